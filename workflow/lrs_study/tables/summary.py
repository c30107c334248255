"""The scores of each fit, and their means over replicates with Monte Carlo errors."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from lrs_study.design import Cell, Replicate
from lrs_study.metrics import ALL_METRICS, FIT_KEYS, FIXED_COLUMNS, NETWORK_METRICS, OPTIONAL_COLUMNS, score_scenario
from lrs_study.tables.titles import get_key_title

CELL_KEYS = ["scenario", "q", "n"]
_STATISTICS = ["metric", "mean", "sd", "mcse", "replicates"]


def list_swept_keys(table: pd.DataFrame) -> list[str]:
    """Return the columns that sweeps added to `table`, which is metrics.csv or summary.csv."""
    return [column for column in table if column not in (*FIXED_COLUMNS, *_STATISTICS, "note")]


def group_by_cell(scores: pd.DataFrame) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """Yield the keys of each cell, including swept ones, and its rows of `scores`."""
    keys = [*CELL_KEYS, *list_swept_keys(scores)]
    for values, fits in scores.groupby(keys, sort=False, dropna=False):
        yield dict(zip(keys, values, strict=True)), fits


def _compute_statistics(fits: pd.DataFrame) -> Iterator[tuple[str, float, float, float, int]]:
    failed = fits["failures"] if "failures" in fits else pd.Series(np.nan, fits.index)
    finished = fits[failed != 1]
    for metric in ALL_METRICS:
        if metric in fits and (values := finished[metric]).notna().any():
            if metric in NETWORK_METRICS:  # a replicate's graph may be empty, which leaves nothing to rank
                values = values.dropna()
            with np.errstate(invalid="ignore"):  # an infinite loss has no variance
                sd = values.std(skipna=False)
            yield metric, values.mean(skipna=False), sd, sd / np.sqrt(len(values)), len(values)
    if failed.notna().any():
        yield "failures", failed.sum(), np.nan, np.nan, len(fits)


def summarise(scores: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each cell, estimator and metric that `scores` has, in its order.

    Means exclude failed replicates. The metric `failures` has their count in `mean`.
    """
    swept = list_swept_keys(scores)
    keys = [*CELL_KEYS, "estimator", *swept]
    groups = scores.groupby(keys, sort=False, dropna=False)
    rows = [(*values, *statistics) for values, fits in groups for statistics in _compute_statistics(fits)]
    return pd.DataFrame(rows, columns=[*keys, *_STATISTICS])[[*CELL_KEYS, "estimator", *_STATISTICS, *swept]]


def drop_duplicate_fits(diagnostics: pd.DataFrame) -> pd.DataFrame:
    """Return `diagnostics` with one row for a fit that several points of a sweep share."""
    return diagnostics.drop_duplicates() if "replicate" in diagnostics else diagnostics


def pivot_by_replicate(scores: pd.DataFrame, metric: str) -> pd.DataFrame:
    """Return `metric` in one cell's `scores` as replicates by estimators, with NaN for a failure. Rows are paired."""
    return scores.pivot(index="replicate", columns="estimator", values=metric)


def format_swept_value(value: object) -> str:
    """Return a swept `value`, as read from a table, for display."""
    return (
        f"{value:.10g}" if isinstance(value, float) else str(value).lower() if isinstance(value, bool) else str(value)
    )


def format_point(scenario: str, point: Mapping[str, Any]) -> list[str]:
    """Return `KEY = VALUE` for each key of `point` that `scenario` sweeps."""
    return [
        f"{get_key_title(scenario, key)} = {format_swept_value(value)}"
        for key, value in point.items()
        if pd.notna(value)
    ]


def order_score_columns(scores: pd.DataFrame) -> pd.DataFrame:
    """Return `scores` with the columns of metrics.csv, in their order."""
    fixed = [column for column in FIXED_COLUMNS if column in scores or column not in OPTIONAL_COLUMNS]
    return scores.reindex(columns=[*fixed, *sorted(set(scores).difference(FIXED_COLUMNS))])


def score_cell(cell: Cell, replicates: Iterable[Replicate], contaminated: bool) -> pd.DataFrame:
    """Return a row of metrics for each of `replicates` and each estimator of `cell`.

    `contaminated` means that the scenario has missing values or outliers.
    """
    records = []
    for number, truth, fits, failures in replicates:
        for label in cell.estimators:
            record = cell.swept | dict(zip(FIT_KEYS, (cell.scenario, cell.q, cell.n, label, number), strict=True))
            if label in fits:
                record |= score_scenario(fits[label], truth, cell.n, cell.graph, contaminated)
            if cell.on_failure == "count":
                record |= {"failures": int(label in failures), "failure": failures.get(label, "")}
            records.append(record)
    return order_score_columns(pd.DataFrame(records))


def choose_loss_metric(scores: pd.DataFrame) -> str:
    """Return the loss that ranks one scenario's `scores`: that of the correlations if outliers, which rescale, are
    swept.
    """
    has_outliers = any(key.startswith("outliers") and scores[key].notna().any() for key in list_swept_keys(scores))
    return "correlation_frobenius" if has_outliers else "frobenius"


def _compute_paired_ratio(losses: pd.Series, best_losses: pd.Series) -> tuple[float, float]:
    """Return the ratio of the means of `losses` and `best_losses` on shared replicates, and its first-order error."""
    is_paired = losses.notna() & best_losses.notna()
    ratio = losses[is_paired].mean() / best_losses[is_paired].mean()
    with np.errstate(invalid="ignore"):
        return ratio, (losses - ratio * best_losses).sem() / best_losses[is_paired].mean()


def compute_relative_losses(scores: pd.DataFrame) -> pd.DataFrame:
    """Return each estimator's loss over the best (`mean`) and its error (`mcse`) in each cell of one scenario's
    `scores`.
    """
    keys, metric, rows = [*CELL_KEYS, *list_swept_keys(scores)], choose_loss_metric(scores), []
    for values, fits in scores.groupby(keys, sort=False, dropna=False):
        losses = pivot_by_replicate(fits, metric)
        best = losses.mean().fillna(np.inf).idxmin()
        rows += [
            (*values, label, *_compute_paired_ratio(losses[label], losses[best]))
            for label in fits["estimator"].unique()
        ]
    return pd.DataFrame(rows, columns=[*keys, "estimator", "mean", "mcse"])
