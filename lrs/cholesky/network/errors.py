"""From the chain's draws to the correlations of the errors, and to how many rows inform each of them."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lrs.cholesky.error_draws import ErrorDraw, ErrorDraws
from lrs.core.numerics.compiler import kernel
from lrs.core.types import Array, Indices, Mask

_IMPUTATIONS_A_SHARE = 30  # ten, then, if a third of the values are missing
_IMPUTED_ENTRIES = 1_000_000  # at most, over all the imputations that are pooled
_LEAST_STRENGTH = 1e-9
_FEWEST_ROWS = 5  # in which both of a pair were observed
_USUAL_KURTOSIS = 1.6


class Errors(NamedTuple):
    """What the mean and the factors leave of the weighted rows, pooled over the draws."""

    vectors: Array  # q x a multiple of eight: unit vectors whose products are the correlations; the rows come first
    n: float  # their degrees of freedom
    observed: Mask  # q x rows

    def observed_entries(self) -> Array:
        """Like the vectors: one where the value was observed, and else zero. Empty if all were."""
        if self.observed.all():
            return np.zeros((0, 0))
        return self.observed[:, np.arange(self.vectors.shape[1]) % self.observed.shape[1]].astype(float, order="C")


def _hat_root(draw: ErrorDraw, q: int) -> Array:
    """U, such that U U' is the hat matrix of the weighted rows' regression on the scores and the fixed terms.

    The loadings have a normal prior, so a weak factor takes only a part of its direction. Factors that do
    not count in the rank are left in the errors, since they mostly follow groups of edges.
    """
    strengths, basis = np.linalg.eigh(draw.gram)
    kept = (np.arange(draw.factors) >= draw.factors - draw.rank) & (strengths > _LEAST_STRENGTH)
    design = np.vstack([basis[:, kept].T @ draw.design[: draw.factors], draw.design[draw.factors :]])
    ridges = np.append(q / strengths[kept], np.zeros(draw.fixed_terms))
    return np.linalg.solve(np.linalg.cholesky(design @ design.T + np.diag(ridges)), design).T


def _pooled(values: Array, draws: Sequence[ErrorDraw]) -> tuple[Array, float]:
    """Errors whose products are the mean of those of the draws' errors; and the degrees of freedom that they lost.

    That mean is Y M Y' for one n x n matrix M, a diagonal less a matrix of low rank, so its root does the pooling.
    """
    roots = np.sqrt(np.mean([draw.root_weights**2 for draw in draws], axis=0))
    hats = [_hat_root(draw, len(values)) for draw in draws]
    stacked = np.hstack([hat * (draw.root_weights / roots)[:, None] for hat, draw in zip(hats, draws, strict=True)])
    basis, lengths, _ = np.linalg.svd(stacked / len(draws) ** 0.5, full_matrices=False)
    errors = values * roots
    errors -= (errors @ basis) * (1 - np.sqrt(np.maximum(1 - lengths**2, 0.0))) @ basis.T
    return errors, float(np.mean([np.sum(hat**2) for hat in hats]))


def unit_vectors(parts: Sequence[Array]) -> Array:
    """The parts side by side, padded with zeros to a multiple of eight, and with each row scaled to length one."""
    vectors = np.hstack([*parts, np.zeros((len(parts[0]), -sum(part.shape[1] for part in parts) % 8))])
    vectors /= np.maximum(np.sqrt(np.einsum("ji,ji->j", vectors, vectors)), 1e-150)[:, None]
    return vectors


def errors_of(data: Array, draws: Sequence[ErrorDraw]) -> tuple[Array, float]:
    """The pooled q x n errors of some draws, and the degrees of freedom that they lost. The first draw imputes."""
    values = data.copy()
    values[np.isnan(values)] = draws[0].imputed
    return _pooled(values, draws)


def pool(draws: ErrorDraws) -> Errors:
    """The errors of all draws. With missing values, those of several imputations are put side by side.

    Each one adds to the work of the whole stage, so there are few if few values are missing or the data are large.
    """
    observed, places = draws.observed, [place for place, draw in enumerate(draws.draws) if draw.imputed is not None]
    wanted = min(math.ceil(_IMPUTATIONS_A_SHARE * np.mean(~observed)), _IMPUTED_ENTRIES // observed.size, len(places))
    starts = [part[0] for part in np.array_split(places, max(wanted, 1))]
    groups = [draws.draws[start:stop] for start, stop in pairwise([*starts, len(draws.draws)])]
    parts, lost = zip(*(errors_of(draws.values, group) for group in groups), strict=True)
    return Errors(unit_vectors(parts), max(observed.shape[1] - float(np.mean(lost)), 1.0), observed)


class PairFacts(NamedTuple):
    """What the rows say of each of some pairs."""

    observed: Array  # the part of the rows in which both ends were observed
    shares: Array  # the part that informs their correlation; zero if that is next to none
    strengths: Array  # the size of their correlation in those rows


@kernel
def pair_facts(errors: Errors, ends: Indices) -> PairFacts:
    """For the pairs x 2 `ends`.

    The rows count for less if a few of them decide the correlation, as in rare binary variables: the mean of x²y² is
    then far above the 1 + 2r² of normal variables.
    """
    observed, shares, strengths, n = (
        np.zeros(len(ends)),
        np.zeros(len(ends)),
        np.zeros(len(ends)),
        errors.observed.shape[1],
    )
    for pair in range(len(ends)):
        j, k = ends[pair, 0], ends[pair, 1]
        count = first = second = product = fourth = 0.0
        for i in range(n):
            both = 1.0 * (errors.observed[j, i] & errors.observed[k, i])
            x, y = both * errors.vectors[j, i], both * errors.vectors[k, i]
            count += both
            first += x * x
            second += y * y
            product += x * y
            fourth += (x * y) ** 2
        if count >= _FEWEST_ROWS and fourth > 0:
            kurtosis = count * fourth / (first * second + 2 * product**2)
            observed[pair], shares[pair] = count / n, count / n * min(1.0, _USUAL_KURTOSIS / kurtosis)
            strengths[pair] = abs(product) / np.sqrt(first * second)
    return PairFacts(observed, shares, strengths)
