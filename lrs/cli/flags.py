"""The flags that `lrs fit` and `lrs compare` share. Nothing numerical is imported, so that `--help` is quick."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from lrs.core.registry import ESTIMATORS
from lrs.core.settings import Settings

_CHOOSING = "Choosing data"
_FORMAT = "File format (found from the file unless given)"
_MODEL = "Settings"
_SAMPLES = "Sample annotations"


def _flag(panel: str, text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


def _default(key: str) -> str:
    """A setting's default, and the methods that have another."""
    own = [f"; {each.defaults[key]} for {method}" for method, each in ESTIMATORS.items() if key in each.defaults]
    return f"Default: {Settings.model_fields[key].default}{''.join(own)}."


def _settings(
    draws: Annotated[int | None, _flag(_MODEL, f"Draws kept from each chain. {_default('draws')}", "N")] = None,
    max_draws: Annotated[
        int | None,
        _flag(
            _MODEL,
            "Chains that disagree run on, up to this many draws each. "
            f"Default: {ESTIMATORS['bayes-latent'].defaults['max_draws']} for bayes-latent, fewer beyond 25 variables, "
            "and none if --draws is given.",
            "N",
        ),
    ] = None,
    stored_draws: Annotated[
        int | None, _flag(_MODEL, "Draws of the covariance stored in the fit. Default: 200, or up to 100 MB.", "N")
    ] = None,
    burn_in: Annotated[int | None, _flag(_MODEL, f"Draws discarded first. {_default('burn_in')}", "N")] = None,
    chains: Annotated[int | None, _flag(_MODEL, f"Independent chains. {_default('chains')}", "N")] = None,
    max_rank: Annotated[int | None, _flag(_MODEL, f"The most factors; 0 for none. {_default('max_rank')}", "N")] = None,
    rank: Annotated[int | None, _flag(_MODEL, "A fixed number of factors. Default: estimated.", "N")] = None,
    start_rank: Annotated[int | None, _flag(_MODEL, "The rank to start from. Default: from the data.", "N")] = None,
    fdr: Annotated[float | None, _flag(_MODEL, f"False discovery rate of the pairs. {_default('fdr')}", "RATE")] = None,
    center: Annotated[bool | None, _flag(_MODEL, "Estimate the mean (default), or take it as zero.")] = None,
    standardize: Annotated[bool | None, _flag(_MODEL, "Fit on unit variances and map back (default).")] = None,
    margins: Annotated[
        str | None,
        _flag(_MODEL, f"Use ranks for skewed, ordinal or count data. {_default('margins')}", "gaussian|ranks"),
    ] = None,
    missing: Annotated[
        str | None, _flag(_MODEL, f"What a sampler does with missing values. {_default('missing')}", "refuse|model")
    ] = None,
    impute: Annotated[
        str | None, _flag(_MODEL, "Fill in missing values first, for any method.", "mean|iterative")
    ] = None,
    threads: Annotated[
        int | None, _flag(_MODEL, f"Threads to use; the result is the same. {_default('threads')}", "N")
    ] = None,
    other: Annotated[
        list[str] | None, _flag(_MODEL, "Any other setting; may be repeated.", "KEY=VALUE", "--set")
    ] = None,
) -> dict[str, Any]:
    return locals()


def _reading(
    variables: Annotated[
        str | None, _flag(_CHOOSING, "Where the variables are. Default: columns; rows for GEO.", "columns|rows")
    ] = None,
    pivot: Annotated[
        list[str] | None, _flag(_CHOOSING, "Make a long table wide, by these columns.", "SAMPLE,VARIABLE,VALUE")
    ] = None,
    select: Annotated[list[str] | None, _flag(_CHOOSING, "Keep these variables; * is any text.", "A,B")] = None,
    drop_variables: Annotated[list[str] | None, _flag(_CHOOSING, "Drop these variables.", "A,B")] = None,
    rename: Annotated[list[str] | None, _flag(_CHOOSING, "Rename a variable; may be repeated.", "OLD=NEW")] = None,
    select_samples: Annotated[list[str] | None, _flag(_CHOOSING, "Keep these samples; * is any text.", "A,B")] = None,
    drop_samples: Annotated[
        list[str] | None, _flag(_CHOOSING, "Drop samples by ID, or by number if they have none.", "A,B")
    ] = None,
    drop_samples_where: Annotated[
        list[str] | None, _flag(_CHOOSING, "Drop samples by a column or annotation; * is any text.", "FIELD=VALUE")
    ] = None,
    missing_codes: Annotated[
        list[str] | None, _flag(_CHOOSING, "Numbers or words that stand for a missing value.", "-99,ND")
    ] = None,
    drop_incomplete: Annotated[
        str | None, _flag(_CHOOSING, "Drop what has a missing or unusable cell.", "samples|variables")
    ] = None,
    drop_constant: Annotated[bool | None, _flag(_CHOOSING, "Drop constant variables.", None, "--drop-constant")] = None,
    log2: Annotated[bool | None, _flag(_CHOOSING, "Take base-2 logarithms.", None, "--log2")] = None,
    transform: Annotated[
        str | None, _flag(_CHOOSING, "differences or log-returns for series; log-cpm or clr for counts.", "NAME")
    ] = None,
    pseudocount: Annotated[float | None, _flag(_CHOOSING, "Added by log-cpm and clr. Default: 0.5.", "X")] = None,
    dates: Annotated[
        str | None,
        _flag(_CHOOSING, "Sort by dates written day-first, month-first or year-first; or ignore them.", "ORDER"),
    ] = None,
    top_variance: Annotated[int | None, _flag(_CHOOSING, "Keep the N most variable variables.", "N")] = None,
    categorical: Annotated[
        list[str] | None, _flag(_SAMPLES, "Annotations whose numbers are categories, such as batches.", "NAMES")
    ] = None,
    sheet: Annotated[str | None, _flag(_FORMAT, "The sheet of a workbook.", "NAME")] = None,
    table: Annotated[int | None, _flag(_FORMAT, "Which of several tables, counted from 1.", "N")] = None,
    encoding: Annotated[
        str | None, _flag(_FORMAT, "Of every text file, such as cp1252 or utf-16. Default: UTF-8.", "NAME")
    ] = None,
    separator: Annotated[str | None, _flag(_FORMAT, "comma, semicolon, tab, space or a character.", "NAME")] = None,
    decimal: Annotated[str | None, _flag(_FORMAT, "The decimal mark.", "point|comma")] = None,
    skip_rows: Annotated[int | None, _flag(_FORMAT, "The number of lines above the table.", "N")] = None,
    header: Annotated[bool | None, _flag(_FORMAT, "Whether the first row holds names.")] = None,
    row_names: Annotated[bool | None, _flag(_FORMAT, "Whether the first column holds names.")] = None,
    keep: Annotated[list[str] | None, _flag(_FORMAT, "Rows or columns that are not to be set aside.", "A,B")] = None,
) -> dict[str, Any]:
    return locals()


def _annotating(
    samples: Annotated[
        Path | None, _flag(_SAMPLES, "A table that describes the samples, matched by ID.", "FILE")
    ] = None,
    adjust: Annotated[
        list[str] | None, _flag(_SAMPLES, "Adjust for these columns of --samples or of the data file.", "NAMES")
    ] = None,
) -> dict[str, Any]:
    return locals()


def _as_command(function: Callable[..., dict[str, Any]]) -> Any:
    """A command that has the function's flags, and whose callback returns their values by name."""
    app = typer.Typer(add_completion=False)
    app.command()(function)
    return typer.main.get_command(app)


_GROUPS = (_as_command(_settings), _as_command(_reading), _as_command(_annotating))
SETTINGS = {flag.name: flag for flag in _GROUPS[0].params if flag.name != "other"}
READING = {flag.name: flag for flag in _GROUPS[1].params}


class WithSharedFlags(TyperCommand):
    """A command that also takes the shared flags. They arrive in `context.meta["flags"]`, None where not given."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.params += [flag for group in _GROUPS for flag in group.params]

    def invoke(self, ctx: Any) -> Any:
        flags: dict[str, Any] = ctx.meta.setdefault("flags", {})
        for group in _GROUPS:
            flags |= group.callback(**{flag.name: ctx.params.pop(flag.name) for flag in group.params})
        return super().invoke(ctx)
