"""Sentences that qualify a table's numbers, computed from the results."""

from collections.abc import Iterator, Mapping

import pandas as pd

from lrs.core.settings import Settings
from lrs_study.tables.summary import CELL_KEYS, drop_duplicate_fits, list_swept_keys
from lrs_study.tables.titles import get_estimator_title, get_scenario_title

NominalRates = Mapping[str, Mapping[str, float]]  # the nominal false discovery rate, by scenario and estimator
_MIN_COVERAGE = 90  # percent, for intervals of 95%
_MAX_NAMED_SCENARIOS = 5  # scenarios in one sentence


def describe_fixed_ranks(diagnostics: pd.DataFrame | None) -> str:
    """Return how many fits in `diagnostics` had their rank set or never changed it, or "" if none."""
    if diagnostics is None:
        return ""
    fits = drop_duplicate_fits(diagnostics)
    is_set = fits.reindex(columns=["set_rank"])["set_rank"].notna()
    is_stuck = (fits["rank_changes"] == 0) & ~is_set
    findings = (
        (is_set, "the config sets the rank, so it is not an estimate"),
        (is_stuck, "the rank never left its start, so it is the start's choice as much as the posterior's"),
    )
    return " ".join(
        f"In {mask.sum()} of the {len(fits)} Bayesian fits here {text}." for mask, text in findings if mask.any()
    )


def describe_mixed_truths(scores: pd.DataFrame | None) -> str:
    """Return which scenarios in `scores` judge their estimators against different true pairs, or "" if none."""
    if scores is None:
        return ""
    scored, descriptions = scores.dropna(subset="true_pairs"), []
    for scenario, fits in scored.groupby("scenario", sort=False):
        if (
            fits.groupby(["q", "n", "replicate", *list_swept_keys(fits)], dropna=False)["true_pairs"].nunique() > 1
        ).any():
            means = fits.groupby("estimator", sort=False)["true_pairs"].mean()
            counts = [
                f"{count:.0f} for {', '.join(map(get_estimator_title, same.index))}"
                for count, same in means.groupby(means)
            ]
            descriptions.append(f"{get_scenario_title(str(scenario))} ({'; '.join(counts)})")
    if not descriptions:
        return ""
    scenario_text = ", ".join(descriptions[:_MAX_NAMED_SCENARIOS]) + (
        ", and others" if descriptions[_MAX_NAMED_SCENARIOS:] else ""
    )
    return (
        "The metrics of pairs are not comparable between estimators of a sparse covariance and of a sparse precision, "
        f"which are scored against different truths. The mean numbers of true pairs differ in {scenario_text}. "
        "The key graph gives all one truth."
    )


def _format_percent_range(values: pd.Series) -> str:
    low, high = f"{values.min():.0f}", f"{values.max():.0f}"
    return f"{low}%" if low == high else f"{low} to {high}%"


def _describe_ranges(percents: pd.Series, is_flagged: pd.Series) -> str:
    """Return the range of `percents` in each scenario where any of `is_flagged` is true.

    Both are indexed by scenario.
    """
    names = is_flagged.index[is_flagged].unique()
    ranges = [
        f"{_format_percent_range(percents.loc[[name]])} on {get_scenario_title(name)}"
        for name in names[:_MAX_NAMED_SCENARIOS]
    ]
    omitted_count = len(names) - _MAX_NAMED_SCENARIOS
    return ", ".join(ranges) + (f", and likewise on {omitted_count} more" if omitted_count > 0 else "")


def _pivot_by_cell(summary: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return `column` of one estimator's `summary` as cells by metrics, indexed by scenario."""
    # The points of a sweep share their scenario, q and n, and are told apart by their order.
    cells = summary.assign(point=summary.groupby([*CELL_KEYS, "metric"]).cumcount())
    wide = cells.pivot(index=[*CELL_KEYS, "point"], columns="metric", values=column).droplevel(["q", "n", "point"])
    return wide.reindex(columns=["pairs", "fn", "fp", "fdp", "coverage_percent"]).loc[summary["scenario"].unique()]


def _describe_violations(title: str, means: pd.DataFrame, errors: pd.DataFrame, nominal: pd.Series) -> Iterator[str]:
    """Yield a sentence for each way in which the `means` of the sampler `title` are off by over two `errors`."""
    exceeds_fdr = means["fdp"] - 2 * errors["fdp"] > nominal
    has_no_true_pairs = (means["pairs"] - means["fp"] + means["fn"]).abs() < 1e-6
    undercovers = means["coverage_percent"] + 2 * errors["coverage_percent"] < _MIN_COVERAGE
    if ranges := _describe_ranges(100 * means["fdp"], exceeds_fdr & has_no_true_pairs):
        yield f"Where no pair is true, the share of replicates in which {title} selects some is {ranges}."
    if ranges := _describe_ranges(100 * means["fdp"], exceeds_fdr & ~has_no_true_pairs):
        yield f"The false share of the pairs that {title} selects is {ranges}."
    if ranges := _describe_ranges(means["coverage_percent"], undercovers):
        yield f"The 95% intervals of {title} cover {ranges}."


def _resolve_nominal_rates(summary: pd.DataFrame, rates: NominalRates) -> pd.Series:
    """Return the `fdr` of each row of `summary`: that in `rates`, or else the swept one, or else the default."""
    summary = summary.reset_index(drop=True)
    configured = [
        rates.get(scenario, {}).get(label) for scenario, label in summary[["scenario", "estimator"]].to_numpy()
    ]
    swept = summary.reindex(columns=["fdr"])["fdr"].astype(float)
    return pd.Series(configured, dtype=float).fillna(swept).fillna(Settings().fdr)


def _describe_rates(rates: set[float]) -> str:
    if rates == {Settings().fdr}:
        return f"The nominal false discovery rate is {Settings().fdr:.0%} unless the config sets another."
    if len(rates) == 1:
        return f"The nominal false discovery rate is {100 * min(rates):g}%."
    return f"Each fit is judged by its own nominal false discovery rate, {100 * min(rates):g} to {100 * max(rates):g}%."


def describe_miscalibration(summary: pd.DataFrame, rates: NominalRates | None = None) -> str:
    """Return where a sampler in `summary` exceeds its nominal false discovery rate in `rates` or covers under 90%.

    The result is empty if none does.
    """
    summary = summary.assign(nominal=_resolve_nominal_rates(summary, rates or {}).to_numpy())
    sentences: list[str] = []
    nominal_rates: set[float] = set()
    for label, rows in summary.groupby("estimator", sort=False):
        # Only an estimator with probabilities for its pairs promises a rate.
        if (rows["metric"] == "fdp_half").any():
            means, errors, nominal = (_pivot_by_cell(rows, column) for column in ("mean", "mcse", "nominal"))
            sentences += _describe_violations(get_estimator_title(str(label)), means, errors, nominal["fdp"])
            nominal_rates.update(rows["nominal"])
    return " ".join([_describe_rates(nominal_rates), *sentences]) if sentences else ""
