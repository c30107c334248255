"""The claims of the paper's text, judged against a study's results, and the statistics of fits that they use."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pandas as pd

from lrs.core.fit import Fit
from lrs.core.types import Array, Mask
from lrs_study.paper import AGREES, DIFFERS, MAX_Z, MODELS, NOT_COMPARABLE
from lrs_study.tables.formats import Panel, ReportTable, format_estimate, format_number
from lrs_study.tables.summary import CELL_KEYS, pivot_by_replicate
from lrs_study.tables.titles import get_estimator_title

Claim = tuple[str, str, str, str]  # subject, what the paper says, what we found, verdict
_CORRELATION_TOLERANCE = 0.05
# The claim, its models, its metric, and the estimators that it puts lower and higher.
_ORDERINGS = (
    ("Bayesian has a lower Frobenius loss than Sample", (1, 2, 3), "frobenius", "bayes", "sample"),
    ("LOREC has a lower Frobenius loss than Sample", (1, 2, 3), "frobenius", "lorec", "sample"),
    ("Bayesian has a lower Frobenius loss than LOREC", (1,), "frobenius", "bayes", "lorec"),
    ("LOREC has a lower Frobenius loss than Bayesian", (2,), "frobenius", "lorec", "bayes"),
    ("Bayesian has fewer false pairs than LOREC", (2, 3), "fp", "bayes", "lorec"),
)


def count_pairs(support: Mask) -> int:
    """Return the number of unordered pairs in the symmetric `support`."""
    return int(np.triu(support, 1).sum())


def format_count(count: int, noun: str) -> str:
    """Return `count` and `noun`, such as `1 edge` or `2 edges`."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def correlate_loadings(bayes: Fit, lorec: Fit) -> list[float]:
    """Return the correlation of the leading loadings of `lorec` with each factor of `bayes`.

    The list is empty if `lorec` has no factor, and a constant factor gives NaN.
    """
    if lorec.rank == 0:
        return []
    with np.errstate(invalid="ignore", divide="ignore"):
        return [float(np.corrcoef(lorec.loadings[:, 0], factor)[0, 1]) for factor in bayes.loadings.T]


def compute_edge_frequencies(refits: Sequence[Fit]) -> Array:
    """Return for each edge the fraction of `refits` that selected it."""
    return np.mean([fit.support for fit in refits], axis=0)


def _get_verdict(holds: bool) -> str:
    return AGREES if holds else DIFFERS


def _mark_incomparable(claim: Claim, data_description: str) -> Claim:
    """Return `claim` as not comparable, because it was checked on `data_description` and not on the paper's data."""
    subject, statement, observation, verdict = claim
    if verdict == NOT_COMPARABLE:
        return claim
    return (
        subject,
        statement,
        f"{observation}; {'holds' if verdict == AGREES else 'fails'} on {data_description}",
        NOT_COMPARABLE,
    )


def _judge_orderings(scores: pd.DataFrame) -> Iterator[Claim]:
    for statement, models, metric, lower, higher in _ORDERINGS:
        model_scores = scores[scores["scenario"].map(MODELS).isin(models)]
        cells = [pivot_by_replicate(fits, metric) for _, fits in model_scores.groupby(CELL_KEYS)]
        differences = [cell[higher] - cell[lower] for cell in cells if {lower, higher} <= set(cell)]
        if differences:
            positive_count = sum(difference.mean() > 0 for difference in differences)
            significant_count = sum(difference.mean() > 2 * difference.sem() for difference in differences)
            cell_count = format_count(len(differences), "cell")
            observation = f"in {positive_count} of {cell_count}, {significant_count} by over two paired errors"
            subject = f"Model {models[0]}" if len(models) == 1 else f"Models {models[0]}-{models[-1]}"
            yield subject, statement, observation, _get_verdict(positive_count == len(differences))


def _judge_ceu(fits: Sequence[Fit]) -> Iterator[Claim]:
    subject = "CEU genes"
    for title, fit, rank in zip(("Bayesian", "LOREC"), fits, (2, 1), strict=True):
        yield subject, f"The {title} rank is {rank}", f"rank {fit.rank}", _get_verdict(fit.rank == rank)
    correlations = sorted(np.abs(correlate_loadings(*fits)), reverse=True)
    for factor_name, published, reproduced in (("One", 0.98, correlations[:1]), ("The other", 0.12, correlations[1:])):
        statement = f"{factor_name} Bayesian factor's loadings have correlation {published} with LOREC's"
        observation = (
            f"{', '.join(map(format_number, reproduced))} in absolute value" if reproduced else "no such factor"
        )
        if len(reproduced) == 1:
            yield (
                subject,
                statement,
                observation,
                _get_verdict(abs(reproduced[0] - published) <= _CORRELATION_TOLERANCE),
            )
        else:
            yield subject, statement, f"{observation}; our rank is not the paper's", NOT_COMPARABLE


def _judge_pathway(fits: Sequence[Fit], hiw_refits: Sequence[Fit], lasso_refits: Sequence[Fit]) -> Iterator[Claim]:
    subject = "ER pathway"
    for statement, fit, rank in zip(("HIW finds one factor", "Lasso finds no factor"), fits, (1, 0), strict=True):
        yield subject, statement, format_count(fit.rank, "factor"), _get_verdict(fit.rank == rank)
    majorities = [compute_edge_frequencies(refits) > 0.5 for refits in (hiw_refits, lasso_refits)]
    graphs = {"": [fit.support for fit in fits], " in the simulation": majorities}
    for qualifier, pair in graphs.items():
        hiw_count, lasso_count = map(count_pairs, pair)
        yield (
            subject,
            f"HIW's graph is the sparser{qualifier}",
            f"{hiw_count} edges against {lasso_count}",
            _get_verdict(hiw_count < lasso_count),
        )


def _judge_wide_graphs(scores: pd.DataFrame) -> Iterator[Claim]:
    for (scenario, q, label), fits in scores.dropna(subset="pairs").groupby(["scenario", "q", "estimator"], sort=False):
        sizes = dict(list(fits.groupby("n")))
        if 2 * min(sizes) > q:
            continue
        selected_texts = [
            f"{format_estimate(size_fits['pairs'].mean(), size_fits['pairs'].sem(), 1)} at n = {n}"
            for n, size_fits in sizes.items()
        ]
        deficit = sizes[min(sizes)].eval("true_pairs - pairs")
        edge_count = fits["true_pairs"].mean()
        observation = f"{get_estimator_title(label)} selects {', '.join(selected_texts)}"
        observation += f"; the graph has {edge_count:g} edges"
        verdict = _get_verdict(deficit.mean() > MAX_Z * deficit.sem()) if len(deficit) > 1 else NOT_COMPARABLE
        yield f"{scenario}, q = {q}", "Graphs are too sparse when q is far above n", observation, verdict


def build_claims_panel(data: pd.DataFrame) -> Panel:
    """Return the panel of `data`, from claims.csv."""
    rows = data[["subject", "claim", "found", "verdict"]].to_numpy().tolist()
    return Panel("", ["Subject", "The paper says", "We find", "Verdict"], rows)


def tabulate_claims(
    models: pd.DataFrame | None,
    wide: pd.DataFrame | None,
    ceu: Sequence[Fit],
    pathway: Sequence[Fit],
    hiw_refits: Sequence[Fit],
    lasso_refits: Sequence[Fit],
    replaced: Collection[str],
) -> ReportTable:
    """Return the table of the claims that can be judged from these results, any of which may be absent.

    `models` and `wide` are scores. `ceu` has the Bayesian and LOREC fits, and `pathway` the HIW and lasso fits, whose
    refits follow. `replaced` names the data sets whose data config has changed.
    """
    claims = [
        *(() if models is None else _judge_orderings(models)),
        *(() if wide is None else _judge_wide_graphs(wide)),
    ]
    if ceu:
        claims += [_mark_incomparable(claim, "other data") if "ceu" in replaced else claim for claim in _judge_ceu(ceu)]
    if pathway:
        data = "other data" if "er_pathway" in replaced else "the stand-in data"
        claims += [_mark_incomparable(claim, data) for claim in _judge_pathway(pathway, hiw_refits, lasso_refits)]
    table = pd.DataFrame(claims, columns=["subject", "claim", "found", "verdict"])
    return ReportTable(table, [build_claims_panel(table)])
