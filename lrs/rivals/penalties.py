"""Choosing the penalties of a graphical lasso by cross-validation, and the fit at the chosen ones."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from lrs.core.fit import Fit, leading_loadings, off_diagonal_support
from lrs.core.folds import Folds
from lrs.core.types import Array, Progress
from lrs.rivals import admm

Point = tuple[float, ...]  # the base-2 logarithm of each penalty

SMALLEST_PENALTY = 2.0**-20  # for correlations; only exactly collinear data ask for less
_STRIDES = (1.0, 0.5, 0.25)  # so a penalty moves by factors of 2, then 1.41, then 1.19
_LEAST_GAIN = 1e-4  # in log density a value: less is the solver's noise
_ROUGH, _FINE = (1e-3, 200), (1e-7, 2_000)  # tolerance and most steps: within cross-validation, and for the result
_LEAST_VARIANCE = 1e-3  # a variable may be all zero in the training rows of a fold
_USUAL_POINTS = 20


def climb(score: Callable[[Point], float], start: Point, moves: Sequence[Point], progress: Progress) -> Point:
    """A point that scores as well as its neighbours, found in ever shorter strides along `moves` and their opposites.

    The grid has no upper edge, since the score is flat once the penalties have removed everything.
    """
    directions = [tuple(sign * each for each in move) for move in moves for sign in (-1, 1)]
    best, best_score, seen = start, score(start), {start}
    for stride in _STRIDES:
        waiting = list(directions)
        while waiting:
            direction = waiting.pop(0)
            point = tuple(at + stride * step for at, step in zip(best, direction, strict=True))
            if point in seen or 2 ** min(point) < SMALLEST_PENALTY:
                continue
            seen.add(point)
            if (value := score(point)) > best_score + _LEAST_GAIN:
                best, best_score, waiting = point, value, [direction, *directions]
            progress(len(seen) / (len(seen) + _USUAL_POINTS))
    return best


class HeldOutScore:
    """The mean held-out log density a value, less a constant, as a function of the penalties."""

    def __init__(self, rows: Array, folds: Folds) -> None:
        self.values = rows.size
        self.held_out = [rows[fold] for fold in folds]
        self.samples = [_second_moments(np.delete(rows, fold, axis=0)) for fold in folds]
        self.starts = [admm.independence(sample) for sample in self.samples]
        self.best = -math.inf

    def __call__(self, point: Point) -> float:
        solutions = [
            _solve(sample, point, start, _ROUGH) for sample, start in zip(self.samples, self.starts, strict=True)
        ]
        total = sum(
            len(rows) * np.linalg.slogdet(solution.precision)[1] - np.sum(rows @ solution.precision * rows)
            for rows, solution in zip(self.held_out, solutions, strict=True)
        )
        score = float(total) / (2 * self.values)
        if score > self.best:  # the next point will be a neighbour of the best one
            self.best, self.starts = score, solutions
        return score


def tuned_fit(rows: Array, folds: Folds, guess: Sequence[float], moves: Sequence[Point], progress: Progress) -> Fit:
    """The fit at the best penalties that `climb` finds from `guess`: one for the graphical lasso, two with latents."""
    scale = np.sqrt(np.mean(rows**2, axis=0))  # the penalties apply to correlations, so units do not matter
    rows = rows / scale
    score = HeldOutScore(rows, folds)
    best = climb(score, tuple(float(round(math.log2(each))) for each in guess), moves, progress)
    solution = _solve(_second_moments(rows), best, score.starts[0], _FINE)
    progress(1.0)

    units = np.outer(scale, scale)
    covariance = _inverse(solution.precision) * units
    # This is the inverse of K within the solver's tolerance, and leaves an L of exactly the rank of H.
    residual = _inverse(solution.precision + solution.hidden) * units
    low_rank = covariance - residual
    notes = []
    if not solution.converged:
        notes.append(f"the graphical lasso had not converged after {_FINE[1]:,} steps")
    if 2 ** min(best) < 2 * SMALLEST_PENALTY:
        notes.append("cross-validation chose the smallest penalty, so some variables are collinear or nearly so")
    return Fit(
        covariance,
        low_rank,
        residual,
        solution.rank,
        leading_loadings(low_rank, solution.rank),
        off_diagonal_support(solution.sparse),
        details={name: 2**power for name, power in zip(("penalty", "rank_penalty"), best, strict=False)},
        warnings=(*notes,),
    )


def _solve(sample: Array, point: Point, start: admm.AdmmSolution, accuracy: tuple[float, int]) -> admm.AdmmSolution:
    rank_penalty = 2 ** point[1] if len(point) > 1 else math.inf
    return admm.solve(sample, 2 ** point[0], rank_penalty, start, *accuracy)


def _second_moments(rows: Array) -> Array:
    moments = rows.T @ rows / len(rows)
    np.fill_diagonal(moments, np.maximum(np.diag(moments), _LEAST_VARIANCE))
    return moments


def _inverse(matrix: Array) -> Array:
    inverse = np.linalg.inv(matrix)
    return (inverse + inverse.T) / 2
