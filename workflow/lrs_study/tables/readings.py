"""Side studies against the paper's tables: readings, which are guesses at what it left unspecified, and longer chains.

In the configs of readings, a label names a reading, and a scenario is named `model.estimator` or
`model.estimator.anything`.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lrs_study.paper import AGREES, DIFFERS, MAX_Z, MODELS, NOT_COMPARABLE, PAPER_REPLICATES, VALUE_KEYS
from lrs_study.tables.comparison import compare_with_published, compute_z_score, get_stage_values
from lrs_study.tables.diagnostics import get_worst_diagnostics
from lrs_study.tables.formats import Heading, Panel, ReportTable, format_number
from lrs_study.tables.summary import CELL_KEYS
from lrs_study.tables.titles import get_estimator_title

_ESTIMATORS = {"bayes": "bayes", "lorec": "lorec", "hiw": "bayes-hiw"}

RunTables = Mapping[str, pd.DataFrame]  # a published run's tables, by name
_FIT_KEYS = [*CELL_KEYS, "estimator", "replicate"]
# Each column's heading and decimals.
_DISPLAYED_COLUMNS = {
    "rhat": ("R-hat", 2),
    "ess": ("ESS", 0),
    "rank": ("Rank", 0),
    "frobenius": ("Frobenius loss", 2),
    "fn": ("FN", 0),
    "fp": ("FP", 0),
}
_JUDGED_METRICS = ["l1", "frobenius", "rank_correct_percent", "rank", "fn", "fp"]


def judge_readings(summary: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Return the comparison with `published` under each reading in `summary`, which the column `reading` names."""
    names = summary["scenario"].str.extract(r"^(model\d)\.([a-z]+)")
    relabelled = summary.assign(scenario=names[0], estimator=names[1].map(_ESTIMATORS), reading=summary["estimator"])
    return compare_with_published(relabelled.dropna(subset="estimator"), published, {}, tabulated=True)


def is_fitted(values: pd.DataFrame) -> pd.Series:
    """Return whether each of `values` lies in a cell on which the readings were chosen."""
    return (values["q"] == 50) | (values["n"] == 100)


def rank_readings(tried: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each reading in `tried`, from `judge_readings`, with each estimator's best first."""
    scores = tried.assign(differ=tried["verdict"] == DIFFERS, squares=tried["z"] ** 2).groupby(["estimator", "reading"])
    counts = scores.agg(
        replicates=("replicates", "min"), numbers=("z", "size"), differ=("differ", "sum"), squares=("squares", "sum")
    )
    return counts.reset_index().sort_values(["estimator", "differ", "squares"], ignore_index=True)


def _format_pair_errors(values: pd.DataFrame, column: str) -> list[str]:
    """Return `FN / FP` from `column` of `values` for each model."""
    pairs = values[values["metric"].isin(["fn", "fp"])].drop_duplicates(VALUE_KEYS).sort_values(["model", "metric"])
    stars = np.where((pairs["verdict"] == DIFFERS) & (column == "ours"), "*", "")
    return list(
        (pairs[column].map(lambda mean: format_number(mean, 1)) + stars).groupby(pairs["model"]).agg(" / ".join)
    )


def tabulate_tried_readings(summary: pd.DataFrame, published: pd.DataFrame) -> ReportTable:
    """Return a panel for each estimator in the `summary` of config/readings-tried.yaml, against `published`."""
    tried, panels = judge_readings(summary, published), []
    for estimator, readings in rank_readings(tried).groupby("estimator"):
        values, rows = tried[tried["estimator"] == estimator], []
        for row in readings.to_dict("records"):
            counts = [str(row["replicates"]), f"{row['differ']} of {row['numbers']}", format_number(row["squares"], 0)]
            rows.append(
                [row["reading"], *counts, *_format_pair_errors(values[values["reading"] == row["reading"]], "ours")]
            )
        rows.append(["the paper", str(PAPER_REPLICATES), "", "", *_format_pair_errors(values, "paper")])
        models = [(f"Model {model}", "FN / FP") for model in sorted(values["model"].unique())]
        headings = ["Reading", "Replicates", "Differ", "Sum of z²"]
        panels.append(Panel(get_estimator_title(str(estimator)), [*headings, *models], rows))
    return ReportTable(tried.drop(columns="paper_note"), panels)


def add_reading_columns(comparison: pd.DataFrame, summary: pd.DataFrame, published: pd.DataFrame) -> pd.DataFrame:
    """Return `comparison` with the `summary` of config/readings.yaml against `published`.

    The verdicts are unchanged.
    """
    names = {"ours": "mean", "ours_mcse": "mcse", "replicates": "replicates", "z": "z", "verdict": "verdict"}
    chosen = judge_readings(summary, published)[[*VALUE_KEYS, "reading", *names]]
    chosen = chosen.rename(columns={old: f"reading_{new}" for old, new in names.items()})
    merged = comparison.merge(chosen, on=VALUE_KEYS, how="left", validate="one_to_one")
    unexplained = (merged["verdict"] == DIFFERS) & (get_stage_values(merged, "verdict", "tabulated") == DIFFERS)
    cause = pd.Series(
        f"possibly the reading {name}: it agrees under that, in {count:g} replicates"
        for name, count in zip(merged["reading"], merged["reading_replicates"], strict=True)
    )
    return merged.assign(why=merged["why"].mask(unexplained & (merged["reading_verdict"] == AGREES), cause))


def tabulate_readings(comparison: pd.DataFrame) -> ReportTable:
    """Return the counts of verdicts that each reading changes in `comparison`, from `add_reading_columns`."""
    values = comparison.dropna(subset="reading")
    before, after = get_stage_values(values, "verdict", "tabulated") == DIFFERS, values["reading_verdict"] == DIFFERS
    counts: dict[str, tuple[Heading, pd.Series]] = {
        "numbers": ("Numbers", values["reading"].notna()),
        "default": (("Differ", "by default"), before),
        "under_reading": (("Differ", "under the reading"), after),
        "mended": ("Mended", before & ~after),
        "broken": ("Broken", ~before & after),
    }
    keys = [
        values["estimator"],
        values["reading"],
        is_fitted(values).map({True: "fitted", False: "test"}).rename("cells"),
    ]
    data = pd.DataFrame({name: flags for name, (_, flags) in counts.items()}).groupby(keys).sum()
    sizes = values["reading_replicates"].astype(int).groupby(keys)
    data.insert(0, "replicates", sizes.agg(lambda values: " and ".join(map(str, sorted(set(values), reverse=True)))))
    data = data.reset_index()
    rows = [[get_estimator_title(estimator), *map(str, rest)] for estimator, *rest in data.itertuples(index=False)]
    headings = ["Estimator", "Reading", "Cells", "Replicates", *(heading for heading, _ in counts.values())]
    return ReportTable(data, [Panel("", headings, rows)])


def _merge_fit_tables(run: RunTables) -> pd.DataFrame:
    rhat, ess = get_worst_diagnostics(run["diagnostics"])
    chains = run["diagnostics"][_FIT_KEYS].assign(rhat=rhat, ess=ess)
    return run["metrics"][[*_FIT_KEYS, *_JUDGED_METRICS]].merge(chains, on=_FIT_KEYS)


def tabulate_long_chains(published: RunTables, longer: RunTables) -> ReportTable:
    """Return a row for each fit in both `published` and `longer`. The columns of `longer` end in `_long`."""
    data = _merge_fit_tables(published).merge(_merge_fit_tables(longer), on=_FIT_KEYS, suffixes=("", "_long"))
    rows = [
        [str(MODELS[fit["scenario"]]), str(fit["q"]), str(fit["n"]), str(fit["replicate"])]
        + [
            f"{format_number(fit[key], decimals)}, {format_number(fit[f'{key}_long'], decimals)}"
            for key, (_, decimals) in _DISPLAYED_COLUMNS.items()
        ]
        for fit in data.to_dict("records")
    ]
    return ReportTable(
        data, [Panel("", ["Model", "q", "n", "Replicate", *(name for name, _ in _DISPLAYED_COLUMNS.values())], rows)]
    )


def compute_shifted_verdicts(comparison: pd.DataFrame, fits: pd.DataFrame) -> pd.DataFrame:
    """Return the judged values of `comparison`, each shifted by the mean change in `fits`, from `tabulate_long_chains`.

    `long_z` is the z-score after that shift, and `flips` is whether the verdict changes.
    """
    changes = fits[[*CELL_KEYS, "estimator"]].assign(
        **{key: fits[f"{key}_long"] - fits[key] for key in _JUDGED_METRICS}
    )
    changes = changes.melt([*CELL_KEYS, "estimator"], var_name="metric", value_name="change")
    change = changes.assign(model=changes["scenario"].map(MODELS)).groupby(VALUE_KEYS, as_index=False)["change"].mean()
    judged = comparison[comparison["verdict"] != NOT_COMPARABLE].merge(change, on=VALUE_KEYS)
    moved = judged.assign(ours=(judged["ours"] + judged["change"]).clip(lower=0))
    judged["long_z"] = [compute_z_score(row) for row in moved.to_dict("records")]
    return judged.assign(flips=(judged["long_z"].abs() > MAX_Z) != (judged["z"].abs() > MAX_Z))
