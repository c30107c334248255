"""A fit in a few lines, for a terminal or a notebook."""

from collections.abc import Sequence
from html import escape

import numpy as np

from lrs.analysis.local_factors import format_local_factor_count, list_local_factors
from lrs.analysis.network import edge_numbers, listed_pairs, selects
from lrs.core.fit import Fit
from lrs.core.frames import listed
from lrs.presentation.text import aligned, printable
from lrs.result.pairs import Pairs

_PAIRS_SHOWN = 10
_MAX_LOCAL_FACTORS, _MAX_MEMBERS = 12, 8
_BEST_CALIBRATED = ("bayes-latent", "bayes-cholesky")
_RIVAL_RANK = 0.1  # the least probability at which another rank is mentioned
_HEADERS = {"inclusion": "probability"}


def heading(fit: Fit) -> str:
    """The method and the size of the data."""
    return f"{fit.method or 'A'} fit of n = {fit.n:,} samples and q = {fit.q:,} variables"


def rank_probabilities(fit: Fit) -> dict[int, float]:
    """The share of the draws that had each rank; nothing if the rank was not drawn."""
    if "rank" not in fit.traces or fit.settings.get("rank") is not None:
        return {}
    ranks, counts = np.unique(fit.traces["rank"].astype(int), return_counts=True)
    return dict(zip(ranks.tolist(), (counts / counts.sum()).tolist(), strict=True))


def rank_text(fit: Fit) -> str:
    """The rank, with how sure it is."""
    rank = str(fit.rank) if fit.details.get("estimates_rank", True) else "not given"
    if fit.settings.get("rank") is not None:
        return f"{rank} (fixed)"
    if not (shares := rank_probabilities(fit)):
        return rank
    own = shares.pop(fit.rank, 0.0)
    others = "".join(f"; {other} in {share:.0%}" for other, share in shares.items() if share >= _RIVAL_RANK)
    return f"{rank} (in {own:.0%} of the draws{others})"


def findings(fit: Fit) -> list[str]:
    """A line for the rank, one for the number of pairs, and one for each thing that changes what they mean."""
    lines = [
        f"Rank: {rank_text(fit)}{format_local_factor_count(fit)}",
        f"Pairs selected: {fit.pair_count:,} of {fit.q * (fit.q - 1) // 2:,}",
    ]
    if not fit.has_covariance:
        lines.append("The method gives no covariance.")
    if not selects(fit):
        lines[1] = "The method scores the pairs, and selects none."
    if fit.covariates:
        lines.append(f"Adjusted for: {listed([covariate.name for covariate in fit.covariates], 20)}")
    if fit.quantiles is not None:
        lines.append("Margins: ranks. Covariances, effects and densities are those of each variable's normal scores.")
    return lines


def describe_local_factors(fit: Fit) -> list[str]:
    """Return a line with the members of each local factor. Of many members it names those with the largest loadings."""
    factors, lines = list_local_factors(fit), []
    is_mixed = len({factor["in_rank"] for factor in factors}) > 1
    for number, factor in enumerate(factors[:_MAX_LOCAL_FACTORS], 1):
        strongest = np.sort(np.argsort(-np.abs(factor["loadings"]), kind="stable")[:_MAX_MEMBERS])
        members = ", ".join(fit.names[factor["variables"][index]] for index in strongest)
        if omitted_count := len(factor["variables"]) - len(strongest):
            members += f" and {omitted_count:,} more"
        label = " (in the rank)" if is_mixed and factor["in_rank"] else ""
        lines.append(printable(f"Local factor {number}{label}: {members}"))
    if len(factors) > _MAX_LOCAL_FACTORS:
        lines.append(f"... and {len(factors) - _MAX_LOCAL_FACTORS:,} more, in local_factors.csv or get_local_factors()")
    return lines


def strongest_pairs(fit: Fit) -> list[list[str]]:
    """A header and a row for each of the strongest pairs, as text; nothing if there is no pair to list."""
    pairs = listed_pairs(fit)
    return pair_table(fit, pairs, _PAIRS_SHOWN) if len(pairs.first) else []


def pair_table(fit: Fit, pairs: Pairs, most: int) -> list[list[str]]:
    """A header and a row for each of the first `most` pairs, as text."""
    numbers, names = edge_numbers(fit, pairs), fit.names
    header = ["strongest pairs", "", *(_HEADERS.get(key, key.replace("_", " ")) for key in numbers)]
    shown = zip(pairs.first[:most], pairs.second, *numbers.values(), strict=False)
    return [header, *([names[i], names[j], *(f"{value:.2f}" for value in values)] for i, j, *values in shown)]


def calibration_note(fit: Fit) -> list[str]:
    """A sentence on how far the pairs can be trusted; nothing if there are none, or the method is the best at it."""
    if not fit.pair_count or fit.method in _BEST_CALIBRATED:
        return []
    if ":" in fit.method or not fit.has_covariance:
        return ["lrs does not know this method's error rate, so it cannot say how many of these pairs are false."]
    if fit.factored or fit.inclusion is not None:
        fault = "far more of them can be false than the false discovery rate and the probabilities suggest"
    else:
        fault = "the method does not control how many of them are false"
    return [f"These pairs are not calibrated: {fault}. The default method, auto, is the best calibrated."]


def report(fit: Fit) -> list[str]:
    """The lines that `lrs fit` prints: the rank, the local factors, the strongest pairs and their calibration."""
    pairs = aligned(strongest_pairs(fit), text_columns=2)
    return [*findings(fit), *describe_local_factors(fit), *pairs, *calibration_note(fit)]


def _warnings(fit: Fit) -> list[str]:
    return [f"Warning: {message}" for message in fit.warnings]


def as_text(fit: Fit) -> str:
    """The summary that `print(fit)` shows."""
    return "\n".join(map(printable, [heading(fit), *report(fit), *_warnings(fit)]))


def as_html(fit: Fit) -> str:
    """The summary that a notebook shows."""
    parts = [f"<p><strong>{_escaped(heading(fit))}</strong></p>", *_elements("p", findings(fit))]
    parts += _elements("p", describe_local_factors(fit))
    if rows := strongest_pairs(fit):
        cells = [_elements("th", rows[0]), *(_elements("td", row) for row in rows[1:])]
        parts += ["<table>", *(f"<tr>{''.join(row)}</tr>" for row in cells), "</table>"]
    parts += _elements("p", [*calibration_note(fit), *_warnings(fit)])
    # The classes keep MathJax from reading a name with dollar signs as a formula.
    return "\n".join(['<div class="tex2jax_ignore mathjax_ignore">', *parts, "</div>"])


def _escaped(text: str) -> str:
    return escape(printable(text))


def _elements(tag: str, texts: Sequence[str]) -> list[str]:
    return [f"<{tag}>{_escaped(text)}</{tag}>" for text in texts]
