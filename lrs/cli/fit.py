"""`lrs fit`."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from lrs.analysis.description import report
from lrs.analysis.network import most_graph_edges
from lrs.cli.inputs import Loaded, given_settings, load_annotated, read_options
from lrs.cli.results import check_folder, default_folder, move_in, write_summary
from lrs.cli.terminal import as_flags, complain, duration, progress_bar, say
from lrs.core.checks import check_seed
from lrs.core.errors import FitWarning, explaining_numerical_errors
from lrs.core.files import staging_folder
from lrs.core.fit import Fit
from lrs.core.fitting import prepare_data
from lrs.core.registry import choose_method, find_estimator
from lrs.core.settings import parse_settings
from lrs.core.storage import save_fit
from lrs.export import holds_matrices, write_outputs
from lrs.fitting.api import fit_with_warnings, warnings_about
from lrs.fitting.cost import estimate_max_seconds, expected_megabytes, expected_seconds

_MOST_NAMES = 50
# Megabytes, from measured peaks: what is still held once a fit has freed its working arrays, and what the figures add.
_LEAST_HELD, _MOST_HELD = 165, 420
_FIGURES, _FIGURES_A_VARIABLE, _MOST_DRAWN = 155, 0.12, 1_000


def fit_file(
    file: Path,
    method: str,
    out: Path | None,
    overwrite: bool,
    seed: int,
    dry_run: bool,
    flags: dict[str, Any],
    command: str = "",
) -> None:
    """Fit a file and write the results. Everything that can be refused is refused before the fit starts.

    `command` is the line that was typed, for the report.
    """
    options, given = read_options(flags), given_settings(flags)
    settings = parse_settings(given)
    check_seed(seed)
    find_estimator(method).check(settings)
    folder = out or default_folder(file, method)
    if not dry_run:
        check_folder(folder, [file, *filter(None, [flags.get("samples")])], overwrite)
    data = load_annotated(file, options, [method], settings, flags)
    n, q = data.frame.shape
    if (chosen := choose_method(method, q)) != method:
        say(f"For {q:,} variables, {method} is {chosen}.")
    prepared = prepare_data(data.frame, chosen, settings, data.covariates)

    for message in (early := (*warnings_about(prepared), *unused_settings(chosen, given))):
        complain("Warning", message)
    megabytes = with_report(expected_megabytes(chosen, n, q, settings), q)
    seconds, max_seconds = expected_seconds(chosen, n, q, settings), estimate_max_seconds(chosen, n, q, settings)
    say_cost(seconds, max_seconds, megabytes, find_estimator(chosen).sampler)
    if dry_run:
        say_variables(prepared.variables)
        return

    with progress_bar("Fitting") as progress, warnings.catch_warnings(action="ignore", category=FitWarning):
        fit = fit_with_warnings(prepared, chosen, settings, seed, progress)
    del prepared  # it may hold several copies of the data
    findings, reading = report(fit), data.record(file, options)
    with staging_folder(folder) as staged, explaining_numerical_errors("writing the results"):
        save_fit(fit, staged / "fit.npz")  # aside, so that the folder never mixes two fits
        cautions = [f"Warning: {each}" for each in fit.warnings]
        write_summary(staged, [*reading, f"Method: {chosen}, seed {seed}", *findings, *cautions])
        _write_for_people(fit, data, staged, reading[:1] + reading[2:], command)
        folder = move_in(staged, folder, overwrite)
    say("", *findings, "")
    for message in fit.warnings:
        if message not in early:
            complain("Warning", message)
    if fit.pair_count > most_graph_edges(fit):
        say(f"edges.graphml holds the {most_graph_edges(fit):,} strongest pairs; edges.csv holds them all.")
    tables = "the matrices, edges.csv" if holds_matrices(fit) else "loadings.csv, scores.csv, edges.csv"
    say(f"Wrote {tables}, summary.png and report.html to {folder}")


def unused_settings(method: str, given: dict[str, Any]) -> list[str]:
    """A warning for each setting that was typed, and that the method does not read. Internal."""
    return [f"{method} does not use {key}." for key in given if key not in find_estimator(method).settings]


def with_report(megabytes: float, q: int) -> float:
    """The command's peak memory, given that of its fit. Internal."""
    held = min(max(megabytes, _LEAST_HELD), _MOST_HELD)
    return max(megabytes, held + _FIGURES + _FIGURES_A_VARIABLE * min(q, _MOST_DRAWN))


def say_cost(seconds: float, max_seconds: float, megabytes: float, compiles: bool) -> None:
    """Print the expected time and memory. Internal."""
    compiling = "; the first use of a sampler also compiles it, for about a minute" * compiles
    limit = f" ({duration(max_seconds)} if the chains disagree)" * (duration(max_seconds) != duration(seconds))
    say(f"Expected time: {duration(seconds)}{limit}, in {megabytes:,.0f} MB{compiling}.")


def say_variables(names: tuple[str, ...]) -> None:
    """Print the variables' names, or the first and the last of many. Internal."""
    shown = names if len(names) <= _MOST_NAMES else (*names[:10], f"... ({len(names) - 13:,} more)", *names[-3:])
    say(f"Variables: {', '.join(shown)}")


def _write_for_people(fit: Fit, data: Loaded, folder: Path, about: list[str], command: str) -> None:
    shown = replace(fit, warnings=tuple(map(as_flags, fit.warnings)))
    annotations = data.annotations if len(data.annotations.columns) else None
    with warnings.catch_warnings(action="ignore", category=FitWarning):  # the fit's own say the same
        write_outputs(
            shown,
            folder,
            graph=True,
            rows=data.frame,
            annotations=annotations,
            findings=True,
            about=about,
            again=command,
        )
