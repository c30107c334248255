"""Quick approximate solutions for a sequence of nearby penalties, which is all that cross-validation needs."""

from itertools import islice

import numpy as np
from scipy.linalg import qr

from lrs.core.types import Array
from lrs.paper.lorec.solver import descend, misfit

_STEP_TOLERANCE = 0.01  # of the smaller of lam and q delta, which bound the spectrum of the misfit
_MAX_ITERATIONS = 200
_SPARE_VECTORS = 5


class Path:
    """Solves for one covariance. Each solution starts from the last one, and so does each eigendecomposition."""

    def __init__(self, covariance: Array) -> None:
        self._covariance = covariance
        self._low_rank = np.zeros_like(covariance)
        self._leading = np.eye(len(covariance))

    def estimate(self, lam: float, delta: float) -> Array:
        """L + S at these penalties."""
        iterates = descend(self._covariance, lam, delta, self._low_rank, self._ritz_pairs_above)
        tolerance = _STEP_TOLERANCE * min(lam, len(self._covariance) * delta)
        for low_rank, _, step in islice(iterates, _MAX_ITERATIONS):
            self._low_rank = low_rank
            if step <= tolerance:
                break
        return self._covariance - misfit(self._covariance, self._low_rank, delta)

    def _ritz_pairs_above(self, matrix: Array, threshold: float) -> tuple[Array, Array]:
        """One Rayleigh-Ritz step on the last leading vectors and their images: O(q^2 rank) in place of O(q^3).

        The spare vectors follow the eigenvalues just below the threshold, so that the rank can grow.
        """
        if 2 * self._leading.shape[1] >= len(matrix):
            values, vectors = np.linalg.eigh(matrix)
        else:
            basis = qr(np.hstack([self._leading, matrix @ self._leading]), mode="economic", check_finite=False)[0]
            values, rotation = np.linalg.eigh(basis.T @ (matrix @ basis))
            vectors = basis @ rotation
        above = values > threshold
        self._leading = vectors[:, -(np.count_nonzero(above) + _SPARE_VECTORS) :]
        return values[above], vectors[:, above]
