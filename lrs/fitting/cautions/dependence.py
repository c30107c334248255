"""Columns that are copies or sums of others, so that the true covariance is singular."""

import math

import numpy as np

from lrs.core.frames import listed
from lrs.core.types import Array
from lrs.fitting.cautions.rounding import rounding_units

_PROPORTIONAL = 1e-9  # the largest 1 - |correlation| of proportional columns
_NEIGHBOURS = 64
_DEPENDENCE_MAX_Q = 500


def dependent_columns(values: Array, variables: tuple[str, ...]) -> str | None:
    """A warning of proportional columns, of rows with a constant sum, or of any other linear dependence."""
    missing = np.isnan(values)
    unit = np.nan_to_num(values - np.nanmean(values, axis=0), copy=False)
    unit /= np.linalg.norm(unit, axis=0)
    observed = len(values) - missing.sum(axis=0)
    # Any two columns of two values are proportional, and among many with three, some are.
    if pairs := [pair for pair in _proportional_pairs(unit) if observed[pair[0]] >= np.clip(len(values), 3, 4)]:
        first, second = (variables[column] for column in pairs[0])
        more = f", and {len(pairs) - 1} more repeat another column" if len(pairs) > 1 else ""
        return (
            f"Columns {first!r} and {second!r} are duplicates or proportional{more}. The true covariance is then "
            "singular, and the fit says little about them; drop the copies."
        )
    complete = values[~missing.any(axis=1)] if missing.any() else values
    if _sums_are_constant(complete):
        if np.abs(complete.sum(axis=1)).max() < 1e-3 * np.abs(complete).mean():
            return (
                "Every row sums to 0, as centred log-ratios do, so the columns are linearly dependent and the true "
                "covariance is singular. Leave out at least one, with `drop_variables` or `top_variance`."
            )
        return (
            f"Every row sums to {np.median(complete.sum(axis=1)):.4g} within rounding, so the columns are linearly "
            "dependent and the true covariance is singular. Drop one, or for proportions take logarithms of ratios."
        )
    if involved := [variables[column] for column in _dependent_set(complete)]:
        return f"Columns {listed(involved)} are linearly dependent, as a total and its parts are; drop one."
    return None


def _proportional_pairs(unit: Array) -> list[tuple[int, int]]:
    """Each column of unit length that repeats another, with that one, in time that is nearly linear in q."""
    n, q = unit.shape
    # Proportional columns project alike on any direction, so they are neighbours once sorted by a projection.
    directions = np.random.default_rng(0).standard_normal((4, n))
    projections = np.abs(directions @ unit) / np.linalg.norm(directions, axis=1, keepdims=True)
    order = np.argsort(projections[0], kind="stable")
    projections = projections[:, order]
    partner = np.full(q, -1)
    for step in range(1, min(q, _NEIGHBOURS)):
        near = (np.abs(projections[:, step:] - projections[:, :-step]) <= math.sqrt(2 * _PROPORTIONAL)).all(axis=0)
        places = np.flatnonzero(near & (partner[order[step:]] < 0))
        left, right = order[places], order[places + step]
        same = np.abs(np.einsum("ij,ij->j", unit[:, left], unit[:, right])) >= 1 - _PROPORTIONAL
        partner[right[same]] = left[same]
    pairs = [sorted((int(column), int(partner[column]))) for column in np.flatnonzero(partner >= 0)]
    return sorted((first, second) for first, second in pairs)


def _sums_are_constant(values: Array) -> bool:
    if len(values) < 5:
        return False
    spread, if_independent = values.sum(axis=1).std(), math.sqrt(values.var(axis=0).sum())
    if spread >= if_independent * (0.2 if len(values) >= 20 else 0.05):
        return False
    return bool(spread <= max(1e-4 * if_independent, np.linalg.norm(rounding_units(values)) / 2))


def _dependent_set(values: Array) -> list[int]:
    """The columns of a combination that is constant, exactly or within the rounding of its terms."""
    n, q = values.shape
    if q >= n - 1 or q > _DEPENDENCE_MAX_Q or not (spread := values.std(axis=0)).all():
        return []
    standard = (values - values.mean(axis=0)) / spread
    eigenvalues, vectors = np.linalg.eigh(standard.T @ standard / n)
    weights = np.abs(vectors[:, 0])
    if eigenvalues[0] < 1e-12 * eigenvalues[-1]:
        return np.flatnonzero(weights > 1e-4).tolist()
    if n < 2 * q + 5 or eigenvalues[0] > 0.003:  # few rows make the smallest eigenvalue small by themselves
        return []
    from_rounding = np.sum((weights * rounding_units(values) / spread) ** 2) / 12
    within_rounding = eigenvalues[0] < max(2 * from_rounding, 1e-10)
    return np.flatnonzero(weights > 0.05 * weights.max()).tolist() if within_rounding else []
