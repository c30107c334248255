"""Rotating the factors, so that each variable loads on few of them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from lrs.core.errors import InputError, suggest
from lrs.core.fit import Fit
from lrs.core.types import Array

ROTATIONS = ("varimax", "oblimin")
_MOST_EXACT_Q = 2_500  # the exact variances of a factored fit take time in proportion to the square of q
_MOST_STEPS = 1_000
_NUDGE = 1e-3
_DAMPING = 0.1
_TOLERANCE = 1e-6


class Rotation(NamedTuple):
    """Rotated factors, in order of their `shares`, each signed so that its loadings have a positive sum."""

    loadings: Array  # q x k; for correlated factors, the pattern
    matrix: Array  # k x k: the new factors' scores are the old ones times this

    @property
    def correlations(self) -> Array:
        """Of the factors, k x k."""
        return self.matrix.T @ self.matrix

    @property
    def shares(self) -> Array:
        """The share of the standardised variance that falls to each factor."""
        return np.asarray(np.mean(self.loadings * (self.loadings @ self.correlations), axis=0))


def standardised_loadings(fit: Fit) -> Array:
    """The loadings, q x k, in standard deviations of their variables."""
    if not fit.loadings.size:
        return fit.loadings
    return np.asarray(fit.loadings / np.sqrt(np.abs(fit.variances(rough=fit.q > _MOST_EXACT_Q)))[:, None])


def rotated_loadings(fit: Fit, method: str) -> Array:
    """See `Fit.rotated_loadings`."""
    return rotate(standardised_loadings(fit), method).loadings


def rotate(loadings: Array, method: str) -> Rotation:
    """Rotate q x k standardised loadings by one of `ROTATIONS`."""
    if method not in ROTATIONS:
        raise InputError(f"unknown rotation {method!r}; {suggest(str(method), ROTATIONS)}")
    return next(rotation for name, rotation in each_rotation(loadings) if name == method)


def each_rotation(loadings: Array) -> Iterator[tuple[str, Rotation]]:
    """Each of `ROTATIONS` with its name. The second starts from the first."""
    matrix = np.eye(loadings.shape[1])
    for name, improve in zip(ROTATIONS, (_varimax, _oblimin), strict=True):
        if len(matrix) > 1 and loadings.any():
            matrix = improve(loadings, matrix)
        yield name, _arranged(loadings, matrix)


def _arranged(loadings: Array, matrix: Array) -> Rotation:
    rotated = loadings @ np.linalg.inv(matrix).T
    order = np.argsort(-Rotation(rotated, matrix).shares, kind="stable")
    signs = np.where(rotated.sum(axis=0) < 0, -1.0, 1.0)
    return Rotation((rotated * signs)[:, order], (matrix * signs)[:, order])


def _varimax(loadings: Array, start: Array) -> Array:
    """The orthogonal rotation of Kaiser (1958), with his normalisation of the rows."""
    lengths = np.linalg.norm(loadings, axis=1)
    rows = loadings[lengths > 0] / lengths[lengths > 0, None]
    # Nudged, because the start can be a stationary point when the factors mirror each other.
    matrix = np.linalg.qr(start + _NUDGE * np.tri(len(start), k=-1))[0]
    for _ in range(_MOST_STEPS):
        rotated = rows @ matrix
        squares = rotated**2
        gradient = rows.T @ (rotated * (squares - squares.mean(axis=0))) / len(rows)
        # Without a pull towards the last rotation, the steps can swing between two for ever.
        left, _, right = np.linalg.svd(gradient + _DAMPING * np.linalg.norm(gradient, 2) * matrix)
        matrix, last = left @ right, matrix
        if np.abs(matrix - last).max() < _TOLERANCE:
            break
    return matrix


def _oblimin(loadings: Array, start: Array) -> Array:
    """Direct oblimin with gamma = 0 and no normalisation (Jennrich and Sampson 1966). The columns have length one."""
    size = np.sum(np.sum(loadings**2, axis=1) ** 2)

    def criterion(flat: Array) -> tuple[float, Array]:
        lengths = np.linalg.norm(flat.reshape(start.shape), axis=0)
        matrix = flat.reshape(start.shape) / lengths
        inverse = np.linalg.inv(matrix)
        pattern = loadings @ inverse.T
        squares = pattern**2
        slopes = pattern * (squares.sum(axis=1, keepdims=True) - squares)
        products = pattern.T @ slopes / size
        gradient = -4 * (products @ inverse).T
        gradient -= matrix * np.sum(matrix * gradient, axis=0)
        return float(np.trace(products)), (gradient / lengths).ravel()

    limits = {"maxiter": _MOST_STEPS, "ftol": 1e-12, "gtol": 1e-8}
    found = minimize(criterion, start.ravel(), jac=True, method="L-BFGS-B", options=limits).x.reshape(start.shape)
    return np.asarray(found / np.linalg.norm(found, axis=0))
