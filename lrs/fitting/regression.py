"""Taking the effects of covariates out of the data, by least squares. Internal."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from lrs.core.types import Array, Indices, Mask

_RANK_TOLERANCE = 1e-9


class Regression(NamedTuple):
    """Each variable's regression on p terms, over the rows in which it is observed."""

    coefficients: Array  # p x q
    sd: Array  # p x q standard errors; infinite for an effect that a variable's observed rows cannot show
    adjusted: Array  # n x q: the values less the effects, with their mean and their NaN left in
    spare: Array  # the residual degrees of freedom of each variable


def _sizes(design: Array) -> Array:
    sizes = np.abs(design).max(axis=0)
    return np.where(sizes == 0, 1.0, sizes)


def _decomposed(design: Array, center: bool, scale: Array | None = None) -> tuple[Array, Array, Array]:
    """An orthonormal basis of the terms, the map from it to their coefficients, and the share of each that it fixes."""
    scale = _sizes(design) if scale is None else scale
    left, values, right = np.linalg.svd((design - center * design.mean(axis=0)) / scale, full_matrices=False)
    kept = values > _RANK_TOLERANCE * len(design) ** 0.5
    return left[:, kept], right[kept].T / values[kept] / scale[:, None], np.sum(right[kept] ** 2, axis=0)


def basis_of(design: Array, center: bool) -> Array:
    """Orthonormal columns that span the terms, which with `center` lose their means first."""
    return _decomposed(design, center)[0]


def independent_terms(design: Array) -> Mask:
    """As many of the terms as can be told apart."""
    triangle, order = qr(design / _sizes(design), mode="r", pivoting=True)
    rank = np.count_nonzero(np.abs(np.diag(triangle)) > _RANK_TOLERANCE * len(design) ** 0.5)
    return np.isin(np.arange(len(order)), order[:rank])


def _by_rows(observed: Mask, chosen: Mask) -> Iterator[tuple[Mask, Indices]]:
    """The chosen columns with the rows in which they are observed: the complete ones together, and the rest singly."""
    complete = observed.all(axis=0)
    for columns in filter(len, [np.flatnonzero(chosen & complete), *np.flatnonzero(chosen & ~complete)[:, None]]):
        yield observed[:, columns[0]], columns


def without_unseen_effects(coefficients: Array, unseen: Mask, observed: Mask, design: Array, center: bool) -> Array:
    """Of all the p x q coefficients that fit the observed rows as these do, those whose fitted values vary least.

    So a batch in which a variable was never measured gets the average of the others, whichever level is the reference.
    Only variables that have an `unseen` effect, one that their observed rows cannot show, can change.
    """
    coefficients, sizes = coefficients.copy(), _sizes(design)
    for rows, columns in _by_rows(observed, np.asarray(unseen.any(axis=0))):
        scaled = design / sizes
        seen = np.linalg.qr(_decomposed(scaled[rows], center, np.ones(len(sizes)))[1])[0]
        free = np.eye(len(sizes)) - seen @ seen.T  # projects on the changes that no observed row would show
        least = seen @ seen.T @ (coefficients[:, columns] * sizes[:, None])
        basis, to_free, _ = _decomposed(scaled @ free, center, np.ones(len(sizes)))
        coefficients[:, columns] = (least - to_free @ (basis.T @ scaled @ least)) / sizes[:, None]
    return coefficients


def regress(values: Array, design: Array, center: bool) -> Regression:
    """Regress n x q values, in which NaN is missing, on an n x p design, and with `center` on a constant too."""
    observed, q = ~np.isnan(values), values.shape[1]
    coefficients, sd, spare = np.zeros((design.shape[1], q)), np.zeros((design.shape[1], q)), np.zeros(q)
    for rows, columns in _by_rows(observed, np.ones(q, dtype=bool)):
        basis, to_terms, fixed = _decomposed(design[rows], center)
        y = values[np.ix_(np.flatnonzero(rows), columns)]
        y -= center * y.mean(axis=0)
        projections, left = basis.T @ y, len(y) - center - basis.shape[1]
        variances = np.sum((y - basis @ projections) ** 2, axis=0) / max(left, 1)
        errors = np.sqrt(np.outer(np.sum(to_terms**2, axis=1), variances))
        coefficients[:, columns], spare[columns] = to_terms @ projections, left
        sd[:, columns] = np.where(fixed[:, None] > 1 - _RANK_TOLERANCE, errors, np.inf)
    coefficients = without_unseen_effects(coefficients, np.isinf(sd), observed, design, center)
    return Regression(coefficients, sd, values - design @ coefficients, spare)


def project_out(values: Array, design: Array, center: bool) -> Array:
    """Rows with the scatter matrix of the residuals, independent if the n were: one fewer for each term and the mean.

    They are Theil's (1965) BLUS residuals, which generalise `remove_mean`: each stays close to its own row's residual.
    """
    basis = basis_of(design, center)
    if center:
        basis = np.column_stack([basis, np.full(len(values), len(values) ** -0.5)])
        values = values - values.mean(axis=0)
    residuals, kept = values - basis @ (basis.T @ values), len(values) - basis.shape[1]
    left, sizes, right = np.linalg.svd(basis[kept:])
    return np.asarray(residuals[:kept] - basis[:kept] @ (right.T / (1 + sizes) @ left.T @ residuals[kept:]))
