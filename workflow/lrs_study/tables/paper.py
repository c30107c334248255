"""Tables 1-3 in the paper's layout: a pair of columns for each model."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lrs_study.paper import MODELS, VALUE_KEYS
from lrs_study.tables.caveats import NominalRates, describe_fixed_ranks, describe_miscalibration, describe_mixed_truths
from lrs_study.tables.formats import MISSING_TEXT, Heading, Panel, ReportTable, format_estimate, format_number
from lrs_study.tables.summary import summarise
from lrs_study.tables.titles import get_estimator_title

_LOSSES = {"l1": "L1 norm", "frobenius": "Frobenius"}
_RANK = {"rank_correct_percent": "% correct", "rank": "mean (sd)"}
_SUPPORT = {"fn": "FN", "fp": "FP"}
_LAYOUTS = {
    1: {"Losses of the covariance estimates": _LOSSES},
    2: {"Rank of L": _RANK, "Support of S": _SUPPORT},
    3: {"Number of factors": _RANK, "Graph of the residuals": _SUPPORT},
}


def _choose_row_keys(summary: pd.DataFrame, table_number: int) -> list[str]:
    """Return the paper's row keys, and any others that distinguish the rows of `summary`."""
    paper_keys = ["n"] if table_number == 3 else ["q", "estimator"]
    varying = [size for size in ("q", "n") if summary[size].nunique() > 1]
    varying += ["estimator"] if (summary.groupby("model")["estimator"].nunique() > 1).any() else []
    return [key for key in ("q", "n", "estimator") if key in paper_keys or key in varying] + ["source"] * (
        "source" in summary
    )


def _format_entry(row: pd.Series, model: int, metric: str) -> str:
    mean, sd = (row.get(f"model{model}_{metric}_{statistic}", np.nan) for statistic in ("mean", "sd"))
    if pd.isna(mean):
        return MISSING_TEXT
    return format_number(mean, 0) if metric == "rank_correct_percent" else format_estimate(mean, sd)


def _build_panel(
    title: str, labels: Mapping[str, str], wide: pd.DataFrame, keys: list[str], groups: dict[int, str]
) -> Panel:
    headings: list[Heading] = [key.capitalize() if len(key) > 1 else key for key in keys]
    headings += [(group, label) for group in groups.values() for label in labels.values()]
    rows = [
        [get_estimator_title(str(row[key])) for key in keys]
        + [_format_entry(row, model, metric) for model in groups for metric in labels]
        for _, row in wide.astype(object).iterrows()
    ]
    return Panel(title, headings, rows)


def _format_model_heading(model: int, true_ranks: pd.Series, table_number: int) -> str:
    ranks = true_ranks.unique()
    return f"Model {model} (rank {ranks[0]})" if table_number > 1 and len(ranks) == 1 else f"Model {model}"


def _interleave_published(summary: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Return each row of `summary`, followed by its row of `published` if there is one."""
    reproduced = summary.assign(position=range(len(summary)), source="ours")
    matches = (
        reproduced.drop(columns=["mean", "sd"])
        .merge(published[[*VALUE_KEYS, "mean", "sd"]], on=VALUE_KEYS)
        .assign(source="paper")
    )
    return pd.concat([reproduced, matches]).sort_values("position", kind="stable")


def tabulate_models(
    scores: pd.DataFrame,
    table_number: int,
    diagnostics: pd.DataFrame | None = None,
    published: pd.DataFrame | None = None,
    rates: NominalRates | None = None,
) -> ReportTable:
    """Return Table `table_number` (1 to 3) from the `scores` of its models.

    `diagnostics` and the nominal `rates` add caveats. If `published` is given, its values follow the reproduced ones.
    """
    summary = summarise(scores)
    summary["model"] = summary["scenario"].map(MODELS)
    true_ranks = scores.groupby(scores["scenario"].map(MODELS))["true_rank"]
    groups = {int(model): _format_model_heading(int(model), ranks, table_number) for model, ranks in true_ranks}
    groups = {model: heading for model, heading in groups.items() if model in set(summary["model"])}
    caveats = (
        [describe_fixed_ranks(diagnostics), describe_miscalibration(summary, rates), describe_mixed_truths(scores)]
        if table_number > 1
        else []
    )
    layout = _LAYOUTS[table_number]
    summary = summary[summary["metric"].isin([metric for labels in layout.values() for metric in labels])]
    summary = summary if published is None else _interleave_published(summary, published)
    keys = _choose_row_keys(summary, table_number)

    records: dict[tuple[object, ...], dict[str, object]] = {}
    for row in summary.sort_values("model", kind="stable").to_dict("records"):
        record = records.setdefault(tuple(row[key] for key in keys), {key: row[key] for key in keys})
        record |= {f"model{row['model']}_{row['metric']}_{statistic}": row[statistic] for statistic in ("mean", "sd")}
    sizes = [key for key in keys if key in ("q", "n")]
    wide = pd.DataFrame(records.values()).sort_values(sizes, kind="stable")
    panels = [_build_panel(title, labels, wide, keys, groups) for title, labels in layout.items()]
    return ReportTable(wide, panels, " ".join(filter(None, caveats)))
