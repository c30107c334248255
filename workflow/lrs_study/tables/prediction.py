"""Estimators and models on real data: held-out log densities, marginal likelihoods and repeated splits."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pandas as pd

from lrs_study.tables.formats import MISSING_TEXT, Panel, Record, ReportTable, format_estimate, format_number
from lrs_study.tables.titles import get_estimator_title, get_title
lazy from lrs.rivals.nonlinear_shrinkage import NEAR, breaks_down

RecordNames = Sequence[Sequence[str]]  # the data set and the estimator's label, for each record

_SPLIT_COLUMNS = [
    "split",
    "variables",
    "test_rows",
    "log_density",
    "log_density_per_row",
    "portfolio_variance",
    "seconds",
]
_CASE_KEYS = ["dataset", "n"]


def _group_densities(records: Sequence[Record], names: RecordNames) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield each data set with its held-out rows by estimators. An estimate that is not positive definite has -inf."""
    columns: dict[str, dict[str, list[float]]] = {}
    for (dataset, label), record in zip(names, records, strict=True):
        columns.setdefault(dataset, {})[label] = record["log_density"]
    return ((dataset, pd.DataFrame(densities, dtype=float)) for dataset, densities in columns.items())


def _compute_mean_and_error(values: pd.Series) -> tuple[float, float]:
    """Return the mean of `values` and its standard error, which is NaN for one value or any infinite one."""
    if not values.abs().lt(float("inf")).all():
        return sum(values.tolist()) / len(values), float("nan")
    return values.mean(), values.sem()


def _build_held_out_panel(data: pd.DataFrame) -> Panel:
    rows = [
        [
            *(
                get_title("dataset", row["dataset"]),
                get_estimator_title(row["estimator"]),
                format_estimate(row["log_density"], row["se"]),
            ),
            MISSING_TEXT
            if row["estimator"] == row["rival"]
            else format_estimate(row["difference"], row["difference_se"]),
        ]
        for row in data.to_dict("records")
    ]
    return Panel("", ["Data set", "Estimator", "Log density a row", "Less the best, paired"], rows)


def tabulate_held_out(records: Sequence[Record], names: RecordNames) -> ReportTable:
    """Return the table of each estimator's mean in `records`, and its paired difference from the best on that data set.

    `names` has the data set and the label of each record.
    """
    rows = []
    for dataset, densities in _group_densities(records, names):
        best = max(densities, key=lambda label: _compute_mean_and_error(densities[label])[0])
        for label, values in densities.items():
            rows.append(
                (
                    dataset,
                    label,
                    *_compute_mean_and_error(values),
                    best,
                    *_compute_mean_and_error(values - densities[best]),
                )
            )
    columns = ["dataset", "estimator", "log_density", "se", "rival", "difference", "difference_se"]
    data = pd.DataFrame(rows, columns=columns)
    return ReportTable(data, [_build_held_out_panel(data)])


def _build_model_choice_panel(data: pd.DataFrame) -> Panel:
    rows = [
        [
            *(
                get_title("dataset", row["dataset"]),
                get_estimator_title(row["estimator"]),
                format_estimate(row["cv_log_density"], row["cv_se"]),
            ),
            format_estimate(row["log_evidence"], row["evidence_mcse"]),
        ]
        for row in data.to_dict("records")
    ]
    return Panel("", ["Data set", "Model", "Cross-validated log density a row", "Log marginal likelihood"], rows)


def tabulate_model_choice(records: Sequence[Record], names: RecordNames) -> ReportTable:
    """Return the table of the scores in `records`. `names` has the data set and the label of each record."""
    values = ["cv_log_density", "cv_se", "log_evidence", "evidence_mcse"]
    rows = [(*name, *(record[key] for key in values)) for name, record in zip(names, records, strict=True)]
    data = pd.DataFrame(rows, columns=["dataset", "estimator", *values]).astype(dict.fromkeys(values, float))
    return ReportTable(data, [_build_model_choice_panel(data)])


def tabulate_split_scores(
    records: Sequence[Record], names: Sequence[Sequence[str | int]], portfolios: Collection[str]
) -> ReportTable:
    """Return a row for each split in `records`, whose data set, n and label are in `names`.

    Only the data sets in `portfolios` keep their portfolio variances.
    """
    frames = {
        tuple(name): pd.DataFrame(record["splits"])[_SPLIT_COLUMNS] for name, record in zip(names, records, strict=True)
    }
    data = pd.concat(frames, names=[*_CASE_KEYS, "estimator"]).reset_index([*_CASE_KEYS, "estimator"])
    data["portfolio_variance"] = data["portfolio_variance"].where(data["dataset"].isin(portfolios))
    return ReportTable(data, ())


def _compare_with_best(scores: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each estimator in the `scores` of one data set at one n."""
    densities, variances = (
        scores.pivot(index="split", columns="estimator", values=name) for name in ("log_density", "portfolio_variance")
    )
    best, min_variance_label, rows = densities.mean().idxmax(), variances.mean().fillna(np.inf).idxmin(), []
    for label, splits in scores.groupby("estimator", sort=False):
        # The error of a ratio of paired means, to first order.
        with np.errstate(invalid="ignore"):
            ratio = variances[label].mean() / variances[min_variance_label].mean()
        ratio_error = (
            _compute_mean_and_error(variances[label] - ratio * variances[min_variance_label])[1]
            / variances[min_variance_label].mean()
        )
        density = _compute_mean_and_error(densities[label])
        difference = _compute_mean_and_error(densities[label] - densities[best])
        sizes, portfolio = (splits["variables"].max(), len(splits)), (variances[label].mean(), ratio, ratio_error)
        rows.append((label, *sizes, *density, best, *difference, *portfolio, splits["seconds"].mean()))
    columns = ["estimator", "q", "splits", "log_density", "se", "rival", "difference", "difference_se"]
    return pd.DataFrame(rows, columns=[*columns, "portfolio_variance", "portfolio_ratio", "ratio_se", "seconds"])


def _describe_breakdown(data: pd.DataFrame) -> str:
    """Return a caveat if `data` has nonlinear shrinkage where it breaks down, or "".

    The mean uses one row of a split.
    """
    rows = data[data["estimator"] == "nonlinear-shrinkage"]
    if not breaks_down(rows["n"] - 1, rows["q"]).any():
        return ""
    return f"Nonlinear shrinkage breaks down where n is within about {NEAR} of q, so those rows of it are no evidence."


def tabulate_splits(scores: pd.DataFrame) -> ReportTable:
    """Return the table of means and paired comparisons over the splits in `scores`, from split_scores.csv."""
    cases = {case: _compare_with_best(case_scores) for case, case_scores in scores.groupby(_CASE_KEYS, sort=False)}
    data = pd.concat(cases, names=_CASE_KEYS).reset_index(_CASE_KEYS)
    densities, portfolios = [], []
    for row in data.to_dict("records"):
        sizes = (str(row[key]) for key in ("n", "q", "splits"))
        row_header = [get_title("dataset", row["dataset"]), *sizes, get_estimator_title(row["estimator"])]
        difference_text = (
            MISSING_TEXT
            if row["estimator"] == row["rival"]
            else format_estimate(row["difference"], row["difference_se"], 3)
        )
        densities.append(
            [
                *row_header,
                format_estimate(row["log_density"], row["se"], 3),
                difference_text,
                format_number(row["seconds"]),
            ]
        )
        if pd.notna(row["portfolio_variance"]):
            ratio = format_estimate(row["portfolio_ratio"], row["ratio_se"] or np.nan)
            portfolios.append([*row_header, f"{row['portfolio_variance']:.2e}", ratio])
    names = ["Data set", "n", "q", "Splits", "Estimator"]
    panels = (
        Panel("Test rows", [*names, "Log density a value", "Less the best, paired", "CPU seconds a fit"], densities),
        Panel(
            "Minimum-variance portfolio", [*names, "Variance on the test rows", "Over the least, paired"], portfolios
        ),
    )
    return ReportTable(data, [panel for panel in panels if panel.rows], _describe_breakdown(data))
