"""The graphical lasso at given penalties, with or without latent variables.

For a sample correlation matrix R, the problem of Chandrasekaran, Parrilo and Willsky (2012) is to minimise

    tr(R (K - H)) - log det(K - H) + penalty * sum(|K_ij|, i != j) + rank_penalty * tr(H)

over a sparse K and a positive semidefinite H. An infinite `rank_penalty` makes H zero, which is the graphical lasso.
The solver is the alternating direction method of multipliers (ADMM; Ma, Xue and Zou, 2013), on the constraint that
the precision matrix equals K - H. Its precision matrix is positive definite at every step, however collinear the data.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from lrs.core.types import Array

_MEMORY = 8  # steps that an extrapolation looks back on
_REBALANCE_EVERY = 10


@dataclass(frozen=True)
class AdmmSolution:
    """Where the solver stopped. It is also a start for a problem nearby."""

    precision: Array  # positive definite, and equal to sparse - hidden within the tolerance
    sparse: Array  # K, with exact zeros
    hidden: Array  # H, what the latent variables take from the precision matrix
    rank: int  # of H
    multiplier: Array  # of the constraint; at the optimum, the estimated covariance minus R
    converged: bool = False


def independence(sample: Array) -> AdmmSolution:
    """The solution when the penalties are so large that no variable depends on another."""
    variances = np.diag(sample)
    precision = np.diag(1 / variances)
    return AdmmSolution(precision, precision, np.zeros_like(sample), 0, np.diag(variances) - sample)


def solve(
    sample: Array, penalty: float, rank_penalty: float, start: AdmmSolution, tolerance: float, max_steps: int
) -> AdmmSolution:
    """Step from `start` until a step changes the solution by less than `tolerance`, relative to its size."""
    current = replace(start, multiplier=start.multiplier.clip(-penalty, penalty))
    rho = _balanced_rho(current, penalty)
    point, history = _pack(current, rho), _Anderson()
    for step in range(1, max_steps + 1):
        current = _step(sample, penalty, rank_penalty, point, rho)
        image = _pack(current, rho)
        if np.linalg.norm(image - point) <= tolerance * np.linalg.norm(current.precision):
            return replace(current, converged=True)
        if step % _REBALANCE_EVERY == 0 and not 0.5 < (balanced := _balanced_rho(current, penalty)) / rho < 2:
            rho = balanced
            point, history = _pack(current, rho), _Anderson()
        else:
            point = history.extrapolate(point, image)
    return current


def _balanced_rho(solution: AdmmSolution, penalty: float) -> float:
    """The weight of the constraint that gives the precision matrix and the scaled multiplier like sizes."""
    size = max(float(np.linalg.norm(solution.multiplier)), penalty)
    return size / float(np.linalg.norm(solution.precision))


def _pack(solution: AdmmSolution, rho: float) -> Array:
    return np.stack([solution.sparse - solution.hidden, solution.hidden, solution.multiplier / rho])


def _step(sample: Array, penalty: float, rank_penalty: float, point: Array, rho: float) -> AdmmSolution:
    """Minimise the augmented Lagrangian over the precision matrix, K and H in turn, then move the multiplier."""
    difference, hidden, scaled = point
    values, vectors = np.linalg.eigh(rho * (difference - scaled) - sample)
    root = np.sqrt(values**2 + 4 * rho) + np.abs(values)
    # The positive solution of rho x - 1 / x = value, in the form that does not cancel.
    factor = vectors * np.sqrt(np.where(values > 0, root / (2 * rho), 2 / root))
    precision = factor @ factor.T

    target = precision + hidden + scaled
    shrinkage = target.clip(-penalty / rho, penalty / rho)
    np.fill_diagonal(shrinkage, 0.0)
    sparse = target - shrinkage

    rank = 0
    if math.isfinite(rank_penalty):
        values, vectors = np.linalg.eigh(sparse - precision - scaled)
        kept = values > rank_penalty / rho
        factor = vectors[:, kept] * np.sqrt(values[kept] - rank_penalty / rho)
        hidden, rank = factor @ factor.T, int(kept.sum())
    return AdmmSolution(precision, sparse, hidden, rank, rho * (scaled + precision - sparse + hidden))


class _Anderson:
    """Anderson acceleration (Walker and Ni, 2011): the mixture of recent steps that has the least residual."""

    def __init__(self) -> None:
        self.images: list[Array] = []
        self.residuals: list[Array] = []

    def extrapolate(self, point: Array, image: Array) -> Array:
        """The next point, given that a step took `point` to `image`."""
        residual = (image - point).ravel()
        if len(self.images) > 1 and np.linalg.norm(residual) > 2 * np.linalg.norm(self.residuals[-1]):
            # The last extrapolation did harm, so go back to the plain step that it replaced.
            plain, self.images, self.residuals = self.images[-1], [], []
            return plain
        self.images = [*self.images[-_MEMORY:], image]
        self.residuals = [*self.residuals[-_MEMORY:], residual]
        residuals = np.array(self.residuals)
        gram = residuals @ residuals.T
        weights = np.linalg.solve(gram + 1e-8 * np.diag(np.diag(gram)), np.ones(len(gram)))
        mixture = np.tensordot(weights / weights.sum(), self.images, axes=1)
        return np.asarray(mixture + mixture.transpose(0, 2, 1)) / 2
