"""`lrs compare`."""

import math
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from lrs.choice import compare
from lrs.choice.evidence import stage_ends
from lrs.choice.ranking import wants_evidence
from lrs.cli.inputs import check_writable, given_settings, load_annotated, read_options, split_names
from lrs.cli.terminal import complain, duration, progress_bar, say
from lrs.core.checks import check_seed
from lrs.core.errors import FitWarning, InputError
from lrs.core.fitting import prepare_data
from lrs.core.registry import ESTIMATORS, find_estimator
from lrs.core.settings import Settings, parse_settings
from lrs.export.csv_files import write_frame
from lrs.fitting.api import warnings_about
from lrs.fitting.cost import START_UP_SECONDS, expected_seconds
from lrs.presentation.text import aligned

_MODELS = [method for method, estimator in ESTIMATORS.items() if estimator.evidence]
_EVIDENCE_ITERATION = 1.5  # costs this many of a plain chain


def compare_file(
    file: Path,
    methods: list[str] | None,
    choices: dict[str, Any],
    out: Path | None,
    overwrite: bool,
    seed: int,
    flags: dict[str, Any],
) -> None:
    """Score methods on a file. `choices` are the keywords of `lrs.compare` for the evidence, None where not given."""
    methods = list(dict.fromkeys(split_names(methods or []))) or _MODELS
    options, given = read_options(flags), given_settings(flags)
    settings = parse_settings(given)
    check_seed(seed)
    for method in methods:
        find_estimator(method).check(settings)
    if out is not None:
        _check_file(out, file, overwrite)
    frame, _, _, covariates = load_annotated(file, options, methods, settings, flags)
    for method in methods:
        prepared = prepare_data(frame, method, settings, covariates)
    for message in warnings_about(prepared):
        complain("Warning", message)
    choices = {key: value for key, value in choices.items() if value is not None}
    choices["evidence"] = wants_evidence(frame.to_numpy(), methods, choices.get("evidence"))
    say(f"Expected time: {duration(_expected_seconds(methods, frame.shape, settings, choices))}.")

    with progress_bar("Comparing") as progress, warnings.catch_warnings(action="ignore", category=FitWarning):
        table = compare(frame, tuple(methods), seed=seed, covariates=covariates, progress=progress, **choices, **given)
    if out is not None:
        write_frame(out, table)
    ranks = ["These are densities of the normal scores; compare them only among runs with `margins: ranks`."]
    say(
        "", *_report(table), *(ranks if settings.margins == "ranks" else []), *([] if out is None else [f"Wrote {out}"])
    )


def _expected_seconds(methods: list[str], shape: tuple[int, int], settings: Settings, choices: dict[str, Any]) -> float:
    seconds = settings.folds * sum(expected_seconds(method, *shape, settings) - START_UP_SECONDS for method in methods)
    if choices["evidence"]:
        chosen = (compare.__kwdefaults__ or {}) | choices
        draws = _EVIDENCE_ITERATION * chosen["runs"] * chosen["evidence_draws"] * len(stage_ends(*shape))
        one_chain = settings.model_copy(update={"draws": draws, "burn_in": 0, "chains": 1})
        seconds += sum(expected_seconds(method, *shape, one_chain) for method in methods if method in _MODELS)
    return seconds


def _check_file(out: Path, file: Path, overwrite: bool) -> None:
    check_writable(out.parent)
    if out.is_dir() or (out.exists() and file.exists() and out.samefile(file)):
        raise InputError(f"{out} is a folder or the data; give --out the name of a new CSV file")
    if out.exists() and not overwrite:
        raise InputError(f"{out} already exists; choose another --out, or replace it with --overwrite")


def _report(table: pd.DataFrame) -> list[str]:
    rows = [["method", "held-out log density a row", "standard error", "log evidence", "Monte Carlo error"]]
    for row in table.itertuples():
        numbers = (row.cv_log_density, row.cv_se, row.log_evidence, row.evidence_mcse)
        rows.append([row.method, *("-" if math.isnan(number) else f"{number:.2f}" for number in numbers)])
    return [*aligned(rows, text_columns=1), "", "Higher is better. A dash stands where a figure was not computed."]
