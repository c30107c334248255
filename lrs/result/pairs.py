"""The pairs that a fit selected, and how strong each is."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from lrs.core.types import Array, Indices
lazy from lrs.core.fit import Fit
lazy from lrs.result.factored import FactoredFit

_PARTIAL = "residual partial correlation"


def correlation(matrix: Array) -> Array:
    """A covariance as correlations. A variance that is not positive, which LOREC can give, leaves NaN."""
    variances = np.diag(matrix)
    scale = np.sqrt(np.where(variances > 0, variances, np.nan))
    return matrix / np.outer(scale, scale)


def entries(matrix: Any, first: Indices, second: Indices) -> Array:
    """The entries of a dense or sparse matrix at these pairs."""
    return np.asarray(matrix[first, second], dtype=np.float64).ravel() if len(first) else np.zeros(0)


@dataclass(frozen=True, eq=False)
class Pairs:
    """The pairs of the support, the strongest first."""

    measure: str
    strength: Any  # q x q; sparse, and filled only at the pairs, for a factored fit
    first: Indices
    second: Indices
    inclusion: Array | None = None  # of each pair
    interval: tuple[Array, Array] | None = None  # the lower and upper 95% limits of each strength

    @property
    def values(self) -> Array:
        """The strength of each pair."""
        return entries(self.strength, self.first, self.second)

    def numbers(self) -> dict[str, Array]:
        """The numeric columns of an edge list, by name."""
        columns = {self.measure.replace(" ", "_"): self.values}
        if self.inclusion is not None:
            columns["inclusion"] = self.inclusion
        if self.interval is not None:
            columns["lower"], columns["upper"] = self.interval
        return columns


def selected_pairs(fit: Fit) -> Pairs:
    """A fit's pairs. An edge of a graph is measured by its partial correlation, and any other by its correlation."""
    inclusion: Any
    limits = None if fit.pair_lower is None else (fit.pair_lower, fit.pair_upper)
    if fit.factored:
        fit = cast("FactoredFit", fit)
        measure, strength, inclusion = _PARTIAL, fit.partial_correlations(), fit.pair_inclusion
        first, second = fit.pair_support.nonzero()
    else:
        (measure, strength), inclusion = _dense_strength(fit), fit.inclusion
        first, second = np.nonzero(np.triu(fit.support, 1))
    order = np.argsort(-np.abs(entries(strength, first, second)), kind="stable")
    first, second = first[order], second[order]
    probabilities = None if inclusion is None else entries(inclusion, first, second)
    interval = None if limits is None else (entries(limits[0], first, second), entries(limits[1], first, second))
    return Pairs(measure, strength, first, second, probabilities, interval)


def _dense_strength(fit: Fit) -> tuple[str, Array]:
    if fit.pair_strength is not None:
        return _PARTIAL, fit.pair_strength
    strength = correlation(fit.residual)
    if fit.sparse == "precision":
        return _PARTIAL, -correlation(np.asarray(np.linalg.pinv(strength, hermitian=True), dtype=np.float64))
    return ("correlation" if fit.sparse is None and not fit.low_rank.any() else "residual correlation"), strength
