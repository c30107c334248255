"""The commands and their help. Each imports its work only when it runs."""

import shlex
from pathlib import Path
from typing import Annotated
lazy from importlib import metadata

import typer

from lrs.cli.flags import WithSharedFlags
from lrs.core.registry import ESTIMATORS
lazy from lrs.cli import run as run_command
lazy from lrs.cli.compare import compare_file
lazy from lrs.cli.fit import fit_file
lazy from lrs.cli.groups import compare_file_groups

app = typer.Typer(
    help="Split a covariance matrix into a low-rank part and a sparse part.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

File = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        help="CSV, TSV, space-separated, xlsx, Parquet, npy, mtx, GCT or GEO series matrix; may be gzipped.",
    ),
]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same result.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results.")]
_METHODS = f"{', '.join(ESTIMATORS)}, file.py:function or file.R:function."


def _show_version(asked: bool) -> None:
    if asked:
        print(f"lrs {metadata.version('lrs')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


@app.command(cls=WithSharedFlags)
def fit(
    context: typer.Context,
    file: File,
    method: Annotated[str, typer.Option(metavar="NAME", help=_METHODS)] = "auto",
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Folder for the results. Default: FILE's stem, a dash, the method."),
    ] = None,
    overwrite: Overwrite = False,
    seed: Seed = 0,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what was read and the expected time; stop.")] = False,
    groups: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Find the edges that differ between these groups, with bayes-latent."),
    ] = None,
) -> None:
    """Fit a data file; write labelled matrices, an edge list, a summary figure and a report."""
    flags, command = context.meta["flags"], shlex.join(["lrs", *context.obj]) if context.obj else ""
    if groups is None:
        fit_file(file, method, out, overwrite, seed, dry_run, flags, command)
    else:
        source = context.get_parameter_source("method")
        typed = method if source and source.name != "DEFAULT" else None
        compare_file_groups(file, groups, typed, out, overwrite, seed, dry_run, flags, command)


@app.command(cls=WithSharedFlags)
def compare(
    context: typer.Context,
    file: File,
    methods: Annotated[
        list[str] | None, typer.Option("--methods", "--method", metavar="A,B", help="Default: the three bayes models.")
    ] = None,
    evidence: Annotated[
        bool | None, typer.Option(help="Estimate the log marginal likelihood too. Default: only at small q.")
    ] = None,
    runs: Annotated[int | None, typer.Option(metavar="N", help="Independent estimates of the evidence.")] = None,
    evidence_draws: Annotated[int | None, typer.Option(metavar="N", help="Draws at each step of the evidence.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="CSV", help="Also write the table to this file.")] = None,
    overwrite: Overwrite = False,
    seed: Seed = 0,
) -> None:
    """Compare models on a data file, by cross-validation and by marginal likelihood."""
    choices = {"evidence": evidence, "runs": runs, "evidence_draws": evidence_draws}
    compare_file(file, methods, choices, out, overwrite, seed, context.meta["flags"])


@app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True, "help_option_names": []})
def run(context: typer.Context) -> None:
    """Run the workflow in the current folder. Takes Snakemake's options."""
    # As they were typed: the parser's own list has lost any "--".
    arguments = context.obj[context.obj.index("run") + 1 :]
    raise typer.Exit(run_command.run(arguments))
