"""The published values beside the reproduced ones, judged by a criterion that was fixed before the full run."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lrs_study.paper import AGREES, DIFFERS, MAX_Z, MODELS, NOT_COMPARABLE, PAPER_REPLICATES, RESCALED_CELLS, VALUE_KEYS
from lrs_study.tables.caveats import describe_fixed_ranks
from lrs_study.tables.formats import (
    MISSING_TEXT,
    Panel,
    ReportTable,
    format_estimate,
    format_number,
)
from lrs_study.tables.replicate_counts import get_replicate_notes
from lrs_study.tables.summary import CELL_KEYS
from lrs_study.tables.titles import get_estimator_title

STAGES = ("printed", "tabulated", "reading")  # each departs from the paper's text by more than the one before
_ROUNDING = 0.005  # the paper prints two decimals
_PERCENT_METRIC = "rank_correct_percent"
_METRIC_TITLES = {
    "l1": "L1 loss",
    "frobenius": "Frobenius loss",
    _PERCENT_METRIC: "% true rank",
    "rank": "Rank",
    "fn": "FN",
    "fp": "FP",
}


def add_published_errors(published: pd.DataFrame) -> pd.DataFrame:
    """Return `published`, from paper_tables.csv, with the columns `paper`, `paper_sd` and `paper_mcse`.

    A percentage gets the error of replicates that are each 0 or 100.
    """
    paper = published.rename(columns={"mean": "paper", "sd": "paper_sd"})
    variance = (paper["paper"] * (100 - paper["paper"])).clip(lower=0) * PAPER_REPLICATES / (PAPER_REPLICATES - 1)
    paper["paper_sd"] = paper["paper_sd"].mask(paper["metric"] == _PERCENT_METRIC, np.sqrt(variance))
    return paper.assign(paper_mcse=paper["paper_sd"] / np.sqrt(PAPER_REPLICATES))


def compute_z_score(row: Mapping[str, Any]) -> float:
    """Return the reproduced less the published value of `row`, beyond rounding, in standard errors.

    It is NaN with one replicate.
    """
    difference = row["ours"] - row["paper"]
    error = np.hypot(row["ours_mcse"], row["paper_mcse"])
    if np.isnan(error):
        return np.nan
    if row["metric"] == _PERCENT_METRIC:
        # Pooled, as in the test of two proportions: 20 out of 20 has no variance, but is not a certainty.
        count = row["replicates"]
        pooled = (row["ours"] * count + row["paper"] * PAPER_REPLICATES) / (count + PAPER_REPLICATES)
        error = np.sqrt(pooled * (100 - pooled) * (1 / count + 1 / PAPER_REPLICATES))
    excess = max(abs(difference) - _ROUNDING, 0.0)
    if excess == 0:
        return 0.0
    return float(np.copysign(excess / error if error else np.inf, difference))


def _suggest_cause(row: Mapping[str, Any]) -> str:
    """Return what the paper leaves unspecified that affects the value in `row`."""
    if row["estimator"] == "lorec":
        return "the paper does not give LOREC's tuning loss or grid"
    if row["estimator"] == "sample":
        return "nothing is tuned here, so see the closed form"
    if row["metric"] in ("fn", "fp"):
        return "the paper only cites its selection rule, and its sampler is not available"
    return "the paper does not give its start or its number of candidate factors"


def _judge_value(row: Mapping[str, Any], incomparable_reasons: Mapping[str, str], tabulated: bool) -> tuple[str, str]:
    if row["scenario"] in incomparable_reasons:
        return NOT_COMPARABLE, incomparable_reasons[row["scenario"]]
    if row["metric"] in ("fn", "fp") and (reason := incomparable_reasons.get(f"{row['scenario']}/{row['estimator']}")):
        return NOT_COMPARABLE, reason
    if np.isnan(row["z"]):
        return NOT_COMPARABLE, "one replicate has no Monte Carlo error"
    if abs(row["z"]) > MAX_Z:
        if not tabulated and (row["model"], row["q"]) in RESCALED_CELLS:
            return DIFFERS, "possibly the scale D, which the paper's Sample rows contradict here"
        return DIFFERS, f"cause not established; {_suggest_cause(row)}"
    if row["model"] == 1 and row["metric"] == "fn":
        return AGREES, "zero by construction, as S is diagonal"
    return AGREES, f"within {MAX_Z} errors"


def compare_with_published(
    summary: pd.DataFrame, published: pd.DataFrame, incomparable_reasons: Mapping[str, str], tabulated: bool = False
) -> pd.DataFrame:
    """Return a row, with a verdict, for each value of `published` that `summary` has.

    `incomparable_reasons` says why a scenario cannot be compared, and `tabulated` that the study has the paper's
    implied D.
    """
    reproduced = summary.assign(model=summary["scenario"].map(MODELS)).dropna(subset="model").astype({"model": int})
    reproduced = reproduced.rename(columns={"mean": "ours", "mcse": "ours_mcse"}).drop(columns="sd")
    merged = (
        add_published_errors(published)
        .assign(paper_note=get_replicate_notes)
        .drop(columns="paper_sd")
        .merge(reproduced, on=VALUE_KEYS)
        .sort_values(["table", "model", "q", "n"], kind="stable")
    )
    merged["z"] = [compute_z_score(row) for row in merged.to_dict("records")]
    merged[["verdict", "why"]] = [
        _judge_value(row, incomparable_reasons, tabulated) for row in merged.to_dict("records")
    ]
    merged["paper_note"] = merged.pop("paper_note")
    return merged.drop(columns="scenario").reset_index(drop=True)


def add_tabulated_columns(comparison: pd.DataFrame, tabulated: pd.DataFrame) -> pd.DataFrame:
    """Return `comparison` with the cells of `tabulated`, which were rerun with the D that the Sample rows imply.

    The verdicts are unchanged.
    """
    names = {"ours": "tabulated", "ours_mcse": "tabulated_mcse", "z": "tabulated_z", "verdict": "tabulated_verdict"}
    rerun = tabulated[[*VALUE_KEYS, *names]].rename(columns=names)
    rerun["cause"] = ("not D alone, as it differs with D as tabulated too: " + tabulated["why"]).where(
        tabulated["verdict"] == DIFFERS, "the scale D: it agrees with D as tabulated"
    )
    merged = comparison.merge(rerun[rerun["tabulated_verdict"] != NOT_COMPARABLE], on=VALUE_KEYS, how="left")
    cause = merged.pop("cause")
    return merged.assign(why=merged["why"].mask((merged["verdict"] == DIFFERS) & cause.notna(), cause))


def get_stage_values(comparison: pd.DataFrame, column: str, stage: str) -> pd.Series:
    """Return `column` (`z` or `verdict`) of `comparison` at `stage`: printed, tabulated or reading.

    A value that was not rerun at a stage keeps its result from the stage before.
    """
    values = comparison[column]
    for later in STAGES[1 : STAGES.index(stage) + 1]:
        values = comparison.get(f"{later}_{column}", values).fillna(values)
    return values


def get_stage_titles(comparison: pd.DataFrame) -> dict[str, str]:
    """Return the title of each stage that `comparison` has."""
    titles = dict(zip(STAGES, ("As printed", "D as tabulated", "Under the readings"), strict=True))
    return {stage: title for stage, title in titles.items() if stage == "printed" or f"{stage}_z" in comparison}


def _format_row(row: Mapping[Any, Any]) -> dict[str, str]:
    """Return the displayed cells of `row`, by heading."""
    cells = {"Model": str(row["model"]), "q": str(row["q"]), "n": str(row["n"])}
    cells |= {"Estimator": get_estimator_title(row["estimator"]), "Metric": _METRIC_TITLES[row["metric"]]}
    cells |= {
        "Paper": format_estimate(row["paper"], row["paper_mcse"]),
        "Ours": format_estimate(row["ours"], row["ours_mcse"]),
    }
    cells |= {"z": format_number(row["z"], 1), "Verdict": row["verdict"], "Why": row["why"]}
    if isinstance(note := row.get("paper_note"), str) and note:
        cells["Why"] += f". In the paper, {note}"
    if "tabulated" in row:
        cells["Ours, D as tabulated"] = format_estimate(row["tabulated"], row["tabulated_mcse"])
        cells["z, D as tabulated"] = format_number(row["tabulated_z"], 1)
    if "reading" in row:
        cells["Reading"] = MISSING_TEXT if pd.isna(row["reading"]) else row["reading"]
        cells["Ours, under it"] = format_estimate(row["reading_mean"], row["reading_mcse"])
        cells["Its replicates"] = format_number(row["reading_replicates"], 0)
        cells["z, under it"] = format_number(row["reading_z"], 1)
    return cells


def tabulate_comparison(comparison: pd.DataFrame, diagnostics: pd.DataFrame | None = None) -> ReportTable:
    """Return `comparison` with a panel for each of the paper's tables. `diagnostics` adds the caveat on fixed ranks."""
    panels = []
    for table_number, rows in comparison.groupby("table"):
        lines = [_format_row(row) for row in rows.to_dict("records")]
        panels.append(Panel(f"Table {table_number}", list(lines[0]), [list(line.values()) for line in lines]))
    return ReportTable(comparison, panels, describe_fixed_ranks(diagnostics))


def _build_closed_form_panel(data: pd.DataFrame) -> Panel:
    rows = []
    for row in data.to_dict("records"):
        rows.append([str(row["model"]), str(row["q"]), format_number(row["closed_form"])])
        for source in ("ours", "paper"):
            rows[-1] += [format_estimate(row[source], row[f"{source}_mcse"]), format_number(row[f"{source}_z"], 1)]
    return Panel("", ["Model", "q", "Closed form", "Ours", "z", "Paper", "z"], rows)


def tabulate_closed_form(scores: pd.DataFrame, published: pd.DataFrame) -> ReportTable:
    """Return the table of the sample covariance's RMS Frobenius loss in `scores` and `published`, and its closed form.

    The closed form needs no sampler, so it tests the models themselves.
    """
    paper, records = add_published_errors(published).set_index(VALUE_KEYS), []
    for (scenario, q, n), fits in scores.query("estimator == 'sample'").groupby(CELL_KEYS, sort=False):
        key = MODELS[scenario], q, n, "sample", "frobenius"
        if key not in paper.index:
            continue
        row, squares = paper.loc[key], fits["frobenius"] ** 2
        exact, reproduced = np.sqrt(fits["sample_risk"].mean()), np.sqrt(squares.mean())
        published_loss = np.hypot(row["paper"], row["paper_sd"] * np.sqrt(1 - 1 / PAPER_REPLICATES))
        estimates = {
            "ours": (reproduced, squares.sem() / (2 * reproduced)),
            "paper": (published_loss, row["paper_mcse"]),
        }
        record = {"model": MODELS[scenario], "q": q, "n": n, "closed_form": exact}
        for source, (value, error) in estimates.items():
            record |= {source: value, f"{source}_mcse": error, f"{source}_z": (value - exact) / error}
        records.append(record)
    data = pd.DataFrame(records)
    return ReportTable(data, [_build_closed_form_panel(data)])


def build_headline_panel(comparison: pd.DataFrame) -> Panel:
    """Return the counts of agreeing values in `comparison`, by kind and stage.

    Values that are not comparable, or that are zero by construction, are excluded.
    """
    trivial = (comparison["model"] == 1) & (comparison["metric"] == "fn")
    judged = comparison[(comparison["verdict"] != NOT_COMPARABLE) & ~trivial]
    losses, pairs = judged["metric"].isin(["l1", "frobenius"]), judged["metric"].isin(["fn", "fp"])
    bayesian = judged["estimator"].str.startswith("bayes")
    kinds = {
        "Losses, Bayesian": losses & bayesian,
        "Losses, LOREC and Sample": losses & ~bayesian,
        "Missed and false pairs, Bayesian": pairs & bayesian,
        "Missed and false pairs, LOREC": pairs & ~bayesian,
        "Ranks (two numbers a cell)": ~losses & ~pairs,
        "All": losses | ~losses,
    }
    agreements = [get_stage_values(judged, "verdict", stage) == AGREES for stage in get_stage_titles(comparison)]
    rows = [
        [kind, str(mask.sum()), *(str(agrees[mask].sum()) for agrees in agreements)] for kind, mask in kinds.items()
    ]
    return Panel(
        "", ["Kind of number", "Count", *(("Agree", title) for title in get_stage_titles(comparison).values())], rows
    )
