"""The tables of every scenario: means, and paired differences between estimators."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lrs_study.metrics import ALL_METRICS, METRIC, OPTIONAL_COLUMNS
from lrs_study.tables.caveats import NominalRates, describe_fixed_ranks, describe_miscalibration, describe_mixed_truths
from lrs_study.tables.formats import Bold, Panel, Record, ReportTable, format_estimate
from lrs_study.tables.summary import CELL_KEYS, format_point, group_by_cell, list_swept_keys, pivot_by_replicate
from lrs_study.tables.titles import get_estimator_title, get_title

_PANELS = {
    "Estimate of Sigma": (
        *("frobenius", "l1", "correlation_frobenius"),
        *("positive_definite_percent", "coverage_percent", "failures"),
    ),
    "Rank and support": ("rank_correct_percent", "rank", "fn", "fp", "fdp"),
    "Support at probability above 0.5": ("fn_half", "fp_half", "fdp_half"),
    "Divergence, and the ranking and recovery of the pairs": ("kl", "average_precision", "auroc", "recall", "mcc"),
}
_FAILURES_CAVEAT = "The means leave out the replicates that failed, whose messages are in metrics.csv."

MAX_TIE_Z = 2  # two estimators are level if they differ by no more than this many paired errors


def _build_metric_panels(
    data: pd.DataFrame,
    swept: Sequence[str],
    columns: Mapping[str, Callable[[pd.DataFrame], str]],
    format_entry: Callable[[str, Any], str],
) -> list[Panel]:
    """Return a panel for each kind of metric in `data`, which has a row for each cell, estimator and metric.

    `swept` names the swept keys. `columns` format further columns from the rows of one cell and estimator, and
    `format_entry` formats one of those rows.
    """
    panels, absent = [], set(OPTIONAL_COLUMNS).difference(data["metric"])
    for title, panel_metrics in _PANELS.items():
        metrics, rows = [metric for metric in panel_metrics if metric not in absent], []
        lines = data[data["metric"].isin(metrics)].groupby([*CELL_KEYS, "estimator", *swept], sort=False, dropna=False)
        for (scenario, q, n, label, *point), group in lines:
            name = [get_title("scenario", scenario), *format_point(scenario, dict(zip(swept, point, strict=True)))]
            row_header = [
                ", ".join(name),
                str(q),
                str(n),
                get_estimator_title(label),
                *(format_column(group) for format_column in columns.values()),
            ]
            values = group.set_index("metric").reindex(metrics).to_dict("index")
            rows.append([*row_header, *(format_entry(metric, values[metric]) for metric in metrics)])
        titles = [METRIC[metric].title.removesuffix(" at 0.5") for metric in metrics]  # the panel's title says so
        headings = ["Scenario", "q", "n", "Estimator", *columns, *titles]
        panels += [Panel(title, headings, rows)] if rows else []
    return panels


def _format_finished_count(rows: pd.DataFrame) -> str:
    return str(0 if (rows["metric"] == "failures").all() else rows["replicates"].iloc[0])


def _format_mean(metric: str, row: Record) -> str:
    return format_estimate(row["mean"], row["mcse"], METRIC[metric].decimals)


def tabulate_scenarios(
    summary: pd.DataFrame,
    scores: pd.DataFrame | None,
    diagnostics: pd.DataFrame | None,
    rates: NominalRates | None = None,
) -> ReportTable:
    """Return the table of every metric in `summary`. `scores`, `diagnostics` and the nominal `rates` add caveats."""
    caveats = [
        describe_fixed_ranks(diagnostics),
        describe_miscalibration(summary[summary["metric"] != "failures"], rates),
    ]
    caveats += [describe_mixed_truths(scores)]
    caveats += [_FAILURES_CAVEAT] if summary.query("metric == 'failures'")["mean"].any() else []
    panels = _build_metric_panels(
        summary, list_swept_keys(summary), {"Replicates": _format_finished_count}, _format_mean
    )
    return ReportTable(summary, panels, " ".join(filter(None, caveats)))


def compute_paired_difference(values: pd.Series, baseline: pd.Series) -> tuple[float, float, int]:
    """Return the mean of `values` less `baseline`, its Monte Carlo error, and the count of shared replicates."""
    with np.errstate(invalid="ignore"):  # an infinite loss has no variance
        differences = (values - baseline)[values.notna() & baseline.notna()]
        return differences.mean(skipna=False), differences.sem(skipna=False), len(differences)


def compute_paired_differences(scores: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each cell, estimator and metric of `scores`, against the cell's first estimator."""
    columns, rows = ["estimator", "baseline", "metric", "difference", "error", "replicates"], []
    for cell_keys, fits in group_by_cell(scores):
        baseline, *others = fits["estimator"].unique()
        values = {metric: pivot_by_replicate(fits, metric) for metric in ALL_METRICS if metric in fits}
        for label in others:
            for metric, by_estimator in values.items():
                record = (
                    label,
                    baseline,
                    metric,
                    *compute_paired_difference(by_estimator[label], by_estimator[baseline]),
                )
                rows.append(cell_keys | dict(zip(columns, record, strict=True)))
    data = pd.DataFrame(rows, columns=[*CELL_KEYS, *columns, *list_swept_keys(scores)])
    return data[data["replicates"] > 0].reset_index(drop=True)


def _format_difference(metric: str, row: Record) -> str:
    text = format_estimate(row["difference"], row["error"], METRIC[metric].decimals)
    return Bold(text) if abs(row["difference"]) > MAX_TIE_Z * row["error"] else text


def tabulate_paired(scores: pd.DataFrame) -> ReportTable:
    """Return the table of paired differences in `scores`, in the layout of the table of scenarios."""
    data = compute_paired_differences(scores)
    counts = {
        "Baseline": lambda rows: get_estimator_title(rows["baseline"].iloc[0]),
        "Replicates": lambda rows: str(rows["replicates"].max()),
    }
    return ReportTable(
        data,
        _build_metric_panels(data, list_swept_keys(scores), counts, _format_difference),
        describe_mixed_truths(scores),
    )
