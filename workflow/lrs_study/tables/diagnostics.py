"""The tables of convergence, of final ranks against start ranks, and of cost."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lrs.core.fit import Fit
from lrs_study.design import Cell, EstimatorSpec, Replicate
from lrs_study.tables.formats import MISSING_TEXT, Heading, Panel, Record, ReportTable, format_estimate, format_number
from lrs_study.tables.summary import CELL_KEYS, drop_duplicate_fits, format_point
from lrs_study.tables.titles import get_estimator_title, get_title
lazy from lrs.analysis.diagnostics import MAX_RHAT, MIN_ESS, diagnose

_GROUP_KEYS = ["source", "scenario", "q", "n", "estimator"]

_AUTOMATIC_STARTS = {"default": "default start", "free": "default start, free rank moves"}


def diagnose_fit(source: str, name: str, label: str, replicate: int, fit: Fit) -> dict[str, Any]:
    """Return the row of diagnostics.csv for `fit`, which `source`, `name`, `label` and `replicate` identify."""
    statistics = diagnose(fit.traces)
    limit = 0 if "rank" in fit.settings else min(fit.settings["max_rank"], fit.q - 1)
    starts, ends = fit.details.get("start_ranks", ()), fit.details.get("final_ranks", ())
    return {
        **dict(zip(_GROUP_KEYS, (source, name, fit.q, fit.n, label), strict=True)),
        "replicate": replicate,
        "rank": fit.rank,
        "pairs": fit.pair_count,
        "rank_moves": " ".join(fit.details.get("rank_moves", ())),
        "start_ranks": " ".join(map(str, starts)),
        "final_ranks": " ".join(map(str, ends)),
        "rank_changes": sum(fit.details.get("rank_changes", [np.nan])),
        **({"set_rank": fit.settings["rank"]} if "rank" in fit.settings else {}),
        "draws_at_max_rank": int((fit.traces["rank"] == limit).sum()) if limit else 0,
        **{f"{statistic}_{trace}": value for trace in statistics for statistic, value in statistics[trace].items()},
        **{f"acceptance_{move}": rate for move, rate in fit.details.get("acceptance", {}).items()},
        "warnings": "; ".join(fit.warnings),
    }


def diagnose_cell(cell: Cell, replicates: Iterable[Replicate]) -> pd.DataFrame:
    """Return a row for each fit in `replicates` of `cell`. A point of a sweep is named by its directories."""
    rows: dict[str, list[dict[str, Any]]] = {label: [] for label in cell.estimators}
    for replicate in replicates:
        for label, fit in replicate.fits.items():
            name = cell.scenario + cell.path_suffix + cell.estimators[label].path_suffix
            rows[label].append(diagnose_fit("scenarios", name, label, replicate.number, fit))
    records = [row for label_rows in rows.values() for row in label_rows]
    return pd.DataFrame(records, columns=None if records else [*_GROUP_KEYS, "replicate", "rank_changes"])


def diagnose_dataset(fits: Sequence[Fit], refits: Sequence[Fit], name: str, labels: list[str]) -> pd.DataFrame:
    """Return a row for each of `fits` to the data set `name`, and then for its `refits`, both ordered by `labels`."""
    rows = [diagnose_fit("data sets", name, label, 1, fit) for label, fit in zip(labels, fits, strict=True)]
    for index, fit in enumerate(refits):
        sampler, replicate = divmod(index, len(refits) // len(labels))
        rows.append(diagnose_fit("refits", name, labels[sampler], replicate + 1, fit))
    return pd.DataFrame(rows)


def get_worst_diagnostics(fits: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Return the maximum R-hat and the minimum effective sample size in each row of `fits`, from diagnostics.csv."""
    return fits.filter(regex="^rhat_").max(axis=1), fits.filter(regex="^ess_").min(axis=1)


def _format_overview(fits: pd.DataFrame) -> list[str]:
    rhat, ess = get_worst_diagnostics(fits)
    counts = (
        (rhat > MAX_RHAT),
        (ess < MIN_ESS),
        fits["rank_moves"].fillna("").astype(str).str.contains("local"),
        (fits["rank_changes"] == 0),
        (fits["draws_at_max_rank"] > 0),
    )
    statistics = [
        format_number(rhat.median()),
        format_number(rhat.max()),
        format_number(ess.median(), 0),
        format_number(ess.min(), 0),
    ]
    return [str(len(fits)), *statistics, *(str(flagged.sum()) for flagged in counts)]


def _build_acceptance_panel(data: pd.DataFrame) -> Panel:
    moves = list(data.filter(regex="^acceptance_").columns)
    rates = data.groupby(_GROUP_KEYS, sort=False)[moves].mean().dropna(how="all")
    rows = [
        [
            source.capitalize(),
            *map(str, cell),
            get_estimator_title(label),
            *(format_number(rate, 3) for rate in move_rates),
        ]
        for (source, *cell, label), move_rates in zip(rates.index, rates.to_numpy(), strict=True)
    ]
    names = [move.removeprefix("acceptance_").replace("_", " ").capitalize() for move in moves]
    return Panel("Acceptance rates", ["Source", "Name", "q", "n", "Estimator", *names], rows)


def _build_diagnostics_table(data: pd.DataFrame) -> ReportTable:
    """Return a panel for each source of fits in `data`, and one of acceptance rates if the fits record them."""
    headings: list[Heading] = ["Name", "q", "n", "Estimator", "Fits"]
    headings += [("R-hat", "median"), ("R-hat", "largest"), ("ESS", "median"), ("ESS", "least")]
    headings += [
        ("Fits", condition)
        for condition in (f"R-hat > {MAX_RHAT}", f"ESS < {MIN_ESS}", "local moves", "rank fixed", "at max_rank")
    ]
    rows: dict[str, list[list[str]]] = {}
    for (source, *cell, label), fits in data.groupby(_GROUP_KEYS, sort=False):
        rows.setdefault(source, []).append([*map(str, cell), get_estimator_title(label), *_format_overview(fits)])
    panels = [
        *(Panel(source.capitalize(), headings, source_rows) for source, source_rows in rows.items()),
        _build_acceptance_panel(data),
    ]
    return ReportTable(data, [panel for panel in panels if panel.rows])


def tabulate_diagnostics(diagnostics: pd.DataFrame) -> ReportTable:
    """Return the table of `diagnostics`, with a CSV row for each fit and a displayed row for each group of fits."""
    if diagnostics.empty:
        return ReportTable(diagnostics, (), "Every fit failed.")
    data = drop_duplicate_fits(diagnostics).copy()
    data["warnings"] = data.pop("warnings")
    return _build_diagnostics_table(data)


def _classify_start(spec: EstimatorSpec) -> str:
    if spec.settings.start_rank is not None:
        return "set"
    return "free" if spec.settings.rank_moves == "free" else "default"


def list_chain_ranks(cell: Cell, replicates: Iterable[Replicate]) -> pd.DataFrame:
    """Return a row for each chain in `replicates` of `cell`. Its final rank is its most frequent one after burn-in.

    `default_rank` is the rank of the same method on the same data, with the default start.
    """
    defaults = {spec.method: label for label, spec in cell.estimators.items() if _classify_start(spec) == "default"}
    rows = []
    for replicate, truth, fits, _ in replicates:
        for label in fits:
            spec = cell.estimators[label]
            default = fits[defaults[spec.method]].rank if defaults.get(spec.method) in fits else None
            for start, trace in zip(fits[label].details["start_ranks"], fits[label].traces["rank"], strict=True):
                end = int(np.bincount(trace.astype(int)).argmax())
                fit_keys = cell.scenario, cell.q, cell.n, label, replicate
                rows.append((*fit_keys, _classify_start(spec), start, end, truth.rank, default))
    ranks = ["start_rank", "final_rank", "true_rank", "default_rank"]
    return pd.DataFrame(rows, columns=[*CELL_KEYS, "estimator", "replicate", "start", *ranks])


def tabulate_start_ranks(chain_ranks: pd.DataFrame) -> ReportTable:
    """Return the table of `chain_ranks`, with a displayed row for each cell and estimator."""
    rows = []
    for (*cell, label, kind), chains in chain_ranks.groupby([*CELL_KEYS, "estimator", "start"], sort=False):
        final, default = chains["final_rank"], chains["default_rank"]
        same = str((final == default).sum()) if kind != "default" and default.notna().all() else MISSING_TEXT
        start_text = str(chains["start_rank"].iloc[0]) if kind == "set" else _AUTOMATIC_STARTS[kind]
        counts = [str(len(chains)), format_number(final.mean()), str((final == chains["true_rank"]).sum()), same]
        rows.append(
            [get_title("scenario", cell[0]), *map(str, cell[1:]), get_estimator_title(label), start_text, *counts]
        )
    outcomes = ["Mean final rank", "End at the true rank", "End where the default ends"]
    return ReportTable(
        chain_ranks, [Panel("", ["Scenario", "q", "n", "Estimator", "Start rank", "Chains", *outcomes], rows)]
    )


def tabulate_cost(usage: Sequence[Record], groups: Sequence[dict[str, Any]]) -> ReportTable:
    """Return a row for each of `groups`, from the next `fits` records of `usage`.

    A group has the keys `scenario`, `q`, `n`, `estimator`, `fits` and `swept`. Times vary by run, so no other table has
    them.
    """
    records, rows, lines = iter(usage), [], []
    for group in groups:
        group_usage = pd.DataFrame([next(records) for _ in range(group["fits"])])
        work = group_usage["work_seconds"]
        startup = group_usage["startup_seconds"].mean()
        memory = group_usage["peak_megabytes"].max()
        group_keys = {key: group[key] for key in ("scenario", "q", "n", "estimator", "fits")}
        cost = {"cpu_seconds": work.mean(), "mcse": work.sem(), "startup_seconds": startup, "peak_megabytes": memory}
        rows.append(group_keys | cost | group["swept"])
        title = get_title("dataset" if group["q"] is None else "scenario", group["scenario"])
        name = ", ".join([title, *format_point(group["scenario"], group["swept"])])
        sizes = [format_number(group[size], 0) for size in ("q", "n")]
        cost_texts = [format_estimate(work.mean(), work.sem()), format_number(startup), format_number(memory, 0)]
        lines.append([name, *sizes, get_estimator_title(group["estimator"]), str(len(group_usage)), *cost_texts])
    headings = ["Name", "q", "n", "Estimator", "Fits", "CPU seconds a fit", "Start-up", "Most memory (MB)"]
    return ReportTable(pd.DataFrame(rows), [Panel("", headings, lines)])
