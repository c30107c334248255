"""`lrs fit --groups`. Internal."""

import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from lrs.analysis.comparison import comparison_lines
from lrs.cli.fit import say_cost, say_variables, unused_settings, with_report
from lrs.cli.inputs import adjusted_for, given_settings, load_annotated, read_options
from lrs.cli.results import check_folder, default_folder, move_in, write_summary
from lrs.cli.terminal import complain, progress_bar, say
from lrs.core.checks import check_seed
from lrs.core.errors import FitWarning, InputError, explaining_numerical_errors
from lrs.core.files import staging_folder
from lrs.core.frames import listed
from lrs.core.registry import find_estimator
from lrs.core.settings import parse_settings
from lrs.export.comparison import write_comparison
from lrs.fitting.api import warnings_about
from lrs.fitting.cost import estimate_max_seconds, expected_megabytes, expected_seconds
from lrs.groups.api import compare_groups
from lrs.groups.splitting import METHOD, split


def compare_file_groups(
    file: Path,
    column: str,
    method: str | None,
    out: Path | None,
    overwrite: bool,
    seed: int,
    dry_run: bool,
    flags: dict[str, Any],
    command: str = "",
) -> None:
    """Compare the groups that `column` names, as `fit_file` fits a file. `method` is None unless it was typed."""
    if method not in (None, "auto", METHOD):
        raise InputError(f"--groups compares the groups with {METHOD}, and cannot use {method}; leave out --method")
    if column in adjusted_for(flags):
        raise InputError(f"each group has its own means already, so leave {column!r} out of `adjust`")
    options, given = read_options(flags), given_settings(flags)
    settings = parse_settings(given)
    check_seed(seed)
    find_estimator(METHOD).check(settings)
    folder = out or default_folder(file, "groups")
    if not dry_run:
        check_folder(folder, [file, *filter(None, [flags.get("samples")])], overwrite, grouped=True)
    # Read as for any number of variables: the refusal of too many knows what to advise for groups.
    data = load_annotated(file, options, ["auto"], settings, flags, groups=column)
    groups, q = _labels(data.annotations[column]), len(data.frame.columns)
    prepared, _ = split(data.frame, groups, data.covariates, settings)

    sizes = groups.value_counts().sort_index()
    say(f"Groups: {', '.join(f'{name} ({n:,})' for name, n in sizes.items())}.")
    early = [f"In {name!r}: {each}" for name, own in prepared.items() for each in warnings_about(own)]
    for message in (early := [*early, *unused_settings(METHOD, given)]):
        complain("Warning", message)
    seconds = sum(expected_seconds(METHOD, n, q, settings) for n in sizes)
    max_seconds = sum(estimate_max_seconds(METHOD, n, q, settings) for n in sizes)
    say_cost(seconds, max_seconds, with_report(expected_megabytes(METHOD, len(groups), q, settings), q), compiles=True)
    if dry_run:
        say_variables(tuple(data.frame.columns))
        return

    with progress_bar("Fitting") as progress, warnings.catch_warnings(action="ignore", category=FitWarning):
        result = compare_groups(data.frame, groups, seed=seed, covariates=data.covariates, progress=progress, **given)
    findings, reading = comparison_lines(result), data.record(file, options)
    with (
        staging_folder(folder) as staged,
        explaining_numerical_errors("writing the results"),
        warnings.catch_warnings(action="ignore", category=FitWarning),
    ):
        cautions = [f"Warning: {each}" for each in result.warnings]
        write_summary(staged, [*reading, f"Method: {METHOD} by {column}, seed {seed}", *findings, *cautions])
        others = data.annotations.drop(columns=column)
        write_comparison(
            result,
            staged,
            rows=data.frame,
            groups=groups,
            annotations=others if len(others.columns) else None,
            about=reading[:1] + reading[2:],
            again=command,
        )
        folder = move_in(staged, folder, overwrite, grouped=True)
    say("", *findings, "")
    for message in result.warnings:
        if not any(each.endswith(message) for each in early):
            complain("Warning", message)
    say(f"Wrote differences.csv, report.html and each group's results to {folder}")


def _labels(groups: pd.Series) -> pd.Series:
    if unknown := list(groups.index[groups.isna()]):
        raise InputError(
            f"{groups.name!r} is missing for {listed(unknown)}; fill it in, or use `drop_samples_where: {groups.name}=`"
        )
    return groups
