"""A table that config defines: its metrics, with the best estimator of each cell and those tied with it."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lrs_study.metrics import METRIC, PAIR_METRICS
from lrs_study.tables.caveats import describe_mixed_truths
from lrs_study.tables.formats import MISSING_TEXT, Bold, Italic, Panel, ReportTable, format_estimate
from lrs_study.tables.scenarios import MAX_TIE_Z, compute_paired_difference
from lrs_study.tables.summary import (
    CELL_KEYS,
    format_swept_value,
    group_by_cell,
    list_swept_keys,
    pivot_by_replicate,
    summarise,
)
from lrs_study.tables.titles import get_estimator_title, get_key_title, get_scenario_title

_COLUMNS = ["estimator", "metric", "mean", "mcse", "replicates", "best", "difference", "error", "standing"]
_EMPHASIS = {"best": Bold, "level": Italic}
_MAX_EXTRA_DECIMALS = 3


def _rank_cell(fits: pd.DataFrame, means: pd.DataFrame, metric: str) -> Iterator[dict[str, Any]]:
    """Yield each estimator's row of `means`, with its paired difference in `metric` from the best of `fits`."""
    sign = {"lower": -1, "higher": 1, None: np.nan}[METRIC[metric].better]
    merits = sign * means.set_index("estimator")["mean"]
    best = merits.idxmax() if len(merits) > 1 and np.isfinite(merits).any() else None
    for row in means.to_dict("records"):
        if best is not None:
            values = pivot_by_replicate(fits, metric)
            difference, error, _ = compute_paired_difference(values[row["estimator"]], values[best])
            is_level = sign * difference >= -MAX_TIE_Z * error
            standing = "best" if merits[row["estimator"]] == merits[best] else "level" if is_level else "behind"
            row |= {"best": best, "difference": difference, "error": error, "standing": standing}
        yield {str(name): value for name, value in row.items()}


def rank_estimators(scores: pd.DataFrame, metrics: Sequence[str]) -> pd.DataFrame:
    """Return a row for each cell of `scores`, each of `metrics` and each estimator.

    Its `standing` is best, level or behind, if the metric has a direction.
    """
    rows: list[dict[str, Any]] = []
    for _, fits in group_by_cell(scores):
        means = summarise(fits)
        for metric in metrics:
            rows += _rank_cell(fits, means[means["metric"] == metric], metric)
    return pd.DataFrame(rows, columns=[*CELL_KEYS, *_COLUMNS, *list_swept_keys(scores)])


def _choose_decimals(rows: pd.DataFrame, metric: str) -> int:
    """Return the default decimals of `metric`, or as many more as show its median error in `rows`."""
    usual, errors = METRIC[metric].decimals, rows.loc[(rows["metric"] == metric) & (rows["mcse"] > 0), "mcse"]
    needed = -int(np.floor(np.log10(errors.median()))) if len(errors) else usual
    return int(np.clip(needed, usual, usual + _MAX_EXTRA_DECIMALS))


def _format_entry(rows: pd.DataFrame, label: str, metric: str, decimals: int) -> str:
    for row in rows[(rows["estimator"] == label) & (rows["metric"] == metric)].to_dict("records"):
        return _EMPHASIS.get(row["standing"], str)(format_estimate(row["mean"], row["mcse"], decimals))
    return MISSING_TEXT


def _describe_cell(cell_keys: dict[str, Any], shared: Sequence[str]) -> dict[str, str]:
    """Return the text of each of `cell_keys` that is not `shared` by all cells, by heading."""
    scenario = cell_keys["scenario"]
    return {"Scenario": get_scenario_title(scenario)} | {
        get_key_title(scenario, key): format_swept_value(value)
        for key, value in cell_keys.items()
        if key not in ("scenario", *shared) and pd.notna(value)
    }


def _build_panel(scores: pd.DataFrame, metrics: Sequence[str], shared: Sequence[str], labels: Sequence[str]) -> Panel:
    """Return a column per estimator if there is one metric, or else a column per metric and a row per estimator."""
    cells = [
        (_describe_cell(row_header, shared), set(fits["estimator"]), rank_estimators(fits, metrics))
        for row_header, fits in group_by_cell(scores)
    ]
    decimals = {
        metric: _choose_decimals(pd.concat([standings for _, _, standings in cells]), metric) for metric in metrics
    }
    headings = list(dict.fromkeys(heading for texts, _, _ in cells for heading in texts))
    rows: list[list[str]] = []
    breaks = []
    for texts, fitted, standings in cells:
        row_header = [texts.get(heading, "") for heading in headings]
        if len(metrics) == 1:
            rows.append(
                [*row_header, *(_format_entry(standings, label, metrics[0], decimals[metrics[0]]) for label in labels)]
            )
            continue
        breaks += [len(rows)] if rows else []
        for label in filter(fitted.__contains__, labels):
            rows.append(
                [
                    *row_header,
                    get_estimator_title(label),
                    *(_format_entry(standings, label, *metric_format) for metric_format in decimals.items()),
                ]
            )
            row_header = [""] * len(row_header)
    if len(metrics) == 1:
        return Panel(METRIC[metrics[0]].title, [*headings, *map(get_estimator_title, labels)], rows)
    return Panel("", [*headings, "Estimator", *(METRIC[metric].title for metric in metrics)], rows, breaks)


def _build_caption(scores: pd.DataFrame, data: pd.DataFrame, shared: Sequence[str]) -> str:
    low, high = scores.groupby("scenario")["replicate"].max().agg(["min", "max"])
    count = f"{low} to {high} replicates" if low < high else f"{low} replicates" if low > 1 else "one replicate"
    sizes = " at " + " and ".join(f"{size} = {scores[size].iloc[0]}" for size in shared) if shared else ""
    sentences = [f"Means over {count}{sizes}" + (", with Monte Carlo errors in parentheses." if high > 1 else ".")]
    if data["standing"].notna().any():
        sentences.append("The best is in bold, and those within two paired errors of it are in italics.")
    if failed := int(scores["failures"].sum()) if "failures" in scores else 0:
        sentences.append(f"The means leave out the fits that failed, {failed} in all.")
    if data["metric"].isin(PAIR_METRICS).any():
        sentences.append(describe_mixed_truths(scores))
    return " ".join(sentences).strip()


def tabulate_custom(
    scores: pd.DataFrame, name: str, metrics: Sequence[str], estimators: Sequence[str] = ()
) -> ReportTable:
    """Return the table `name` of `metrics` in each cell of `scores`, for `estimators` or, if that is empty, for all."""
    labels = list(estimators or scores["estimator"].unique())
    scores = scores[scores["estimator"].isin(labels)]
    shared = [size for size in ("q", "n") if scores[size].nunique() == 1]
    data, label = rank_estimators(scores, metrics), "tab:" + re.sub(r"[^\w.-]", "-", name, flags=re.ASCII)
    return ReportTable(
        data, [_build_panel(scores, metrics, shared, labels)], _build_caption(scores, data, shared), label
    )
