"""Estimated networks against known ones: their scores, and the points of their curves."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lrs.core.fit import Fit
from lrs_study.design import Cell, Replicate
from lrs_study.known_pairs import KnownPairs
from lrs_study.metrics import METRIC, NETWORK_METRICS, compute_calibration, compute_precision_recall, score_network
from lrs_study.tables.formats import Panel, Record, ReportTable, format_estimate, format_number
from lrs_study.tables.titles import get_estimator_title, get_title

_METRICS = [*NETWORK_METRICS, "true_pairs", "pairs", "fn", "fp", "fdp", "fn_half", "fp_half", "fdp_half"]
_DISPLAYED_METRICS = ("auroc", "pairs", "recall", "fdp", "mcc")


def _compute_curves(fit: Fit, truth: Any, graph: str | None) -> dict[str, float]:
    """Return `precision@k` at the kth recall, and the sums `pairs@k`, `expected@k` and `true@k` in the kth bin."""
    precision = compute_precision_recall(fit, truth, graph)
    curves = ({} if precision is None else {"precision": precision}) | (compute_calibration(fit, truth, graph) or {})
    return {f"{name}@{k}": value for name, values in curves.items() for k, value in enumerate(values)}


def compute_cell_curves(cell: Cell, replicates: Iterable[Replicate]) -> pd.DataFrame:
    """Return a row for each fit in `replicates` of `cell`, with the points of its curves."""
    keys = {"scenario": cell.scenario, "point": json.dumps({"q": cell.q, "n": cell.n} | cell.swept)}
    rows = [
        keys | {"estimator": label} | _compute_curves(fit, replicate.truth, cell.graph)
        for replicate in replicates
        for label, fit in replicate.fits.items()
    ]
    return pd.DataFrame(rows, columns=None if rows else [*keys, "estimator"])


def score_dataset(fits: Sequence[Fit], truth: Record, name: str, labels: list[str]) -> pd.DataFrame:
    """Return a row of metrics and curves for each of `fits` to the data set `name`, in the order of `labels`.

    `truth` is the record of the known pairs that the rule `read_truth` writes.
    """
    known = KnownPairs(truth["q"], np.array(truth["codes"], dtype=np.int64))
    keys = {"dataset": name, "notes": " ".join(truth["notes"])}
    return pd.DataFrame(
        keys | {"estimator": label} | score_network(fit, known) | _compute_curves(fit, known, None)
        for label, fit in zip(labels, fits, strict=True)
    )


def tabulate_networks(scores: pd.DataFrame) -> ReportTable:
    """Return the table of `scores` by data set and estimator, averaged over any draws of hidden factors."""
    groups = scores.reindex(columns=["dataset", "estimator", *_METRICS]).groupby(["dataset", "estimator"], sort=False)
    data = (
        groups.mean()
        .assign(draws=groups.size(), average_precision_mcse=groups["average_precision"].sem())
        .reset_index()
    )
    rows = [
        [
            get_title("dataset", row["dataset"]),
            get_estimator_title(row["estimator"]),
            format_estimate(row["average_precision"], row["average_precision_mcse"], 3),
            format_number(row["true_pairs"], 0),
        ]
        + [format_number(row[metric], METRIC[metric].decimals) for metric in _DISPLAYED_METRICS]
        for row in data.to_dict("records")
    ]
    headings = ["Data set", "Estimator", METRIC["average_precision"].title, "Known pairs"]
    headings += [METRIC[metric].title for metric in _DISPLAYED_METRICS]
    notes = scores.dropna(subset="notes").drop_duplicates("dataset")
    return ReportTable(
        data, [Panel("", headings, rows)], " ".join(notes["dataset"] + ": " + notes["notes"].astype(str))
    )
