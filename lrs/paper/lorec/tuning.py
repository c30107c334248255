"""LOREC as an estimator: both penalties are chosen by cross-validation on a grid that grows where it is too small."""

from collections.abc import Callable
from math import inf, log, sqrt

import numpy as np
from scipy.linalg import solve_triangular

from lrs.core.fit import Fit, leading_loadings, off_diagonal_support
from lrs.core.folds import Folds, random_folds
from lrs.core.matrices import is_positive_definite
from lrs.core.settings import Settings
from lrs.core.types import Array, Progress
from lrs.paper.lorec.path import Path
from lrs.paper.lorec.solver import minimise

# First value, last value and number of points of each geometric grid, in units of the sampling noise.
_LAM_GRID = (0.3, 2.0, 7)
_DELTA_GRID = (0.18, 2.8, 9)
_STRIDES = {"fine": 1, "coarse": 2}  # the coarse grid has every second value of each penalty
_MAX_EXTENSIONS = 12
_TIE = 1e-6  # a relative gain in loss below this does not extend the grid

Loss = Callable[[Array, Array], float]
Point = tuple[int, int]  # positions on the two grids; those outside the first grid are extensions


def frobenius_loss(estimate: Array, held_out: Array) -> float:
    """The squared distance to the held-out rows' covariance."""
    error = estimate - held_out.T @ held_out / len(held_out)
    return float(np.vdot(error, error))


def likelihood_loss(estimate: Array, held_out: Array) -> float:
    """Minus twice the mean Gaussian log density, up to a constant; infinite unless positive definite."""
    try:
        root = np.linalg.cholesky(estimate)
    except np.linalg.LinAlgError:
        return inf
    whitened = solve_triangular(root, held_out.T, lower=True, check_finite=False)
    return float(2 * np.log(root.diagonal()).sum() + np.sum(whitened**2) / len(held_out))


LOSSES: dict[str, Loss] = {"frobenius": frobenius_loss, "likelihood": likelihood_loss}


def grid_penalties(point: Point, n: int, q: int) -> tuple[float, float]:
    """(lam, delta) for a mean variance of 1. The units are the noise in the top eigenvalue and in the largest entry."""
    lam, delta = (
        first * (last / first) ** (position / (count - 1))
        for position, (first, last, count) in zip(point, (_LAM_GRID, _DELTA_GRID), strict=True)
    )
    return lam * (q / n + 2 * sqrt(q / n)), delta * sqrt(log(max(q, 2)) / n)


def _mean_losses(rows: Array, folds: Folds, points: list[Point], loss: Loss, progress: Progress) -> list[float]:
    totals = np.zeros(len(points))
    for done, fold in enumerate(folds):
        training, held_out = np.delete(rows, fold, axis=0), rows[fold]
        path = Path(training.T @ training / len(training))
        for index, point in enumerate(points):
            totals[index] += loss(path.estimate(*grid_penalties(point, *rows.shape)), held_out)
            progress((done + (index + 1) / len(points)) / len(folds))
    return list(totals / len(folds))


def _winding(lams: list[int], deltas: list[int]) -> list[Point]:
    """The grid from the largest penalties down, in an order where each point is next to the one before."""
    return [(i, j) for turn, i in enumerate(lams[::-1]) for j in (deltas if turn % 2 else deltas[::-1])]


def _best(losses: dict[Point, float]) -> Point:
    """The point of least loss; among equals, the one with the largest penalties."""
    return min(sorted(losses, reverse=True), key=losses.__getitem__)


def _extension(losses: dict[Point, float], stride: int = 1) -> list[Point]:
    """A new line of the grid beyond an edge where the best point lies and the loss still falls; else nothing."""
    i, j = best = _best(losses)
    lams, deltas = (sorted(set(positions)) for positions in zip(*losses, strict=True))
    if losses[best] == inf:
        # Large penalties leave only the diagonal, which is positive definite.
        return [point for point in _winding([*lams, i + stride], [*deltas, j + stride]) if point not in losses]
    for di, dj in ((stride, 0), (0, stride), (-stride, 0), (0, -stride)):
        if (i + di, j + dj) not in losses and losses[i - di, j - dj] - losses[best] > _TIE * abs(losses[best]):
            return _winding([i + di], deltas) if di else _winding(lams, [j + dj])
    return []


def cross_validate(rows: Array, folds: Folds, loss: Loss, progress: Progress, stride: int = 1) -> dict[Point, float]:
    """The mean held-out loss at every point tried, for rows of mean variance 1. Points are `stride` positions apart."""
    points = _winding(list(range(0, _LAM_GRID[2], stride)), list(range(0, _DELTA_GRID[2], stride)))
    losses = dict(zip(points, _mean_losses(rows, folds, points, loss, progress), strict=True))
    for _ in range(_MAX_EXTENSIONS):
        if not (points := _extension(losses, stride)):
            break
        losses.update(zip(points, _mean_losses(rows, folds, points, loss, lambda share: None), strict=True))
    return losses


def fit(rows: Array, settings: Settings, seed: np.random.SeedSequence, progress: Progress) -> Fit:
    """LOREC on all rows, at the penalties with the least `settings.cv_loss` over `settings.folds` random folds."""
    n, q = rows.shape
    variance = float(np.mean(rows**2))
    folds = random_folds(n, settings.folds, seed)
    loss, stride = LOSSES[settings.cv_loss], _STRIDES[settings.cv_grid]
    losses = cross_validate(rows / sqrt(variance), folds, loss, lambda share: progress(0.9 * share), stride)
    lam, delta = (variance * penalty for penalty in grid_penalties(_best(losses), n, q))
    solution = minimise(rows.T @ rows / n, lam, delta)
    covariance = solution.low_rank + solution.sparse
    positive_definite = is_positive_definite(covariance)
    notes = list(solution.warnings)
    if _extension(losses, stride):
        notes.append("cross-validation ended on the edge of its widest grid, so LOREC's penalties may not be the best")
    if not positive_definite:
        notes.append("the LOREC estimate is not positive definite; the Bayesian estimators always are")
    progress(1.0)
    return Fit(
        covariance,
        solution.low_rank,
        solution.sparse,
        solution.rank,
        leading_loadings(solution.low_rank, solution.rank),
        off_diagonal_support(solution.sparse),
        details={"lam": lam, "delta": delta, "folds": len(folds), "positive_definite": positive_definite},
        warnings=tuple(notes),
    )
