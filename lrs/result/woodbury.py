"""The algebra of a Gaussian whose covariance is F F' + S, where inv(S) has a sparse root. No q x q matrix is dense."""

import math
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve, cholesky
from scipy.sparse.linalg import splu, spsolve_triangular

from lrs.core.types import Array, Indices, Mask
from lrs.result.gaussian import Conditional, Gaussian

_CHUNK = 4_000_000  # the numbers in a block of columns that is worked on at once
_SIMULATED_RESIDUALS = 200


def chunks(q: int, count: int) -> list[slice]:
    """Slices that split `count` columns of length q into blocks of a modest size."""
    width = max(1, _CHUNK // q)
    return [slice(start, min(start + width, count)) for start in range(0, count, width)]


def unit_columns(q: int, indices: Indices) -> Array:
    """These columns of the q x q identity."""
    columns = np.zeros((q, len(indices)))
    columns[indices, np.arange(len(indices))] = 1.0
    return columns


class FactoredGaussian(Gaussian):
    """Sigma = F F' + S with inv(S) = W'W, where W = inv(sqrt(D)) (I - B) is triangular in the given order."""

    def __init__(self, factors: Array, regressions: sparse.csr_array, noise: Array, order: Indices) -> None:
        self._factors, self._noise, self._order = factors, noise, order
        self._differences = sparse.csr_array(sparse.eye_array(len(noise)) - regressions)  # I - B
        self.whitener = sparse.csc_array(sparse.diags_array(noise**-0.5) @ self._differences)  # W

    @cached_property
    def _triangle(self) -> sparse.csr_array:
        ordered = self._differences[self._order][:, self._order]
        indices = (ordered.indices.astype(np.int32), ordered.indptr.astype(np.int32))  # all that SciPy 1.14 takes
        return sparse.csr_array((ordered.data, *indices), shape=ordered.shape)

    def _propagate(self, x: Array, transposed: bool = False) -> Array:
        """inv(I - B) x, or inv(I - B)' x."""
        triangle = self._triangle.T if transposed else self._triangle
        result = np.empty(x.shape)
        result[self._order] = spsolve_triangular(triangle, x[self._order], lower=not transposed, unit_diagonal=True)
        return result

    def residual_columns(self, indices: Indices) -> Array:
        """These columns of S = inv(I - B) D inv(I - B)'."""
        q = len(self._noise)
        columns = np.empty((q, len(indices)))
        for part in chunks(q, len(indices)):
            paths = self._propagate(unit_columns(q, indices[part]), transposed=True)
            columns[:, part] = self._propagate(self._noise[:, None] * paths)
        return columns

    def residual_variances(self) -> Array:
        """The diagonal of S, in time that grows as the square of q."""
        q = len(self._noise)
        blocks = (self._propagate(unit_columns(q, np.arange(q)[part]), transposed=True) for part in chunks(q, q))
        return np.concatenate([self._noise @ paths**2 for paths in blocks])

    def rough_residual_variances(self) -> Array:
        """The diagonal of S in linear time: D, plus the variance that simulated residuals get from their parents."""
        q, generator = len(self._noise), np.random.default_rng(0)
        inherited = np.zeros(q)
        for part in chunks(q, _SIMULATED_RESIDUALS):
            own = np.sqrt(self._noise)[:, None] * generator.standard_normal((q, part.stop - part.start))
            inherited += np.sum((self._propagate(own) - own) ** 2, axis=1)
        return self._noise + inherited / _SIMULATED_RESIDUALS

    def solve(self, x: Array) -> Array:
        return self.condition(x.T, np.zeros(len(x), dtype=bool)).weights.T

    def condition(self, rows: Array, missing: Mask) -> Conditional:
        # Filling the gaps of any x as S alone would makes inv(S) x equal to inv(S_oo) x_o. Woodbury's identity follows.
        both, log_det = np.hstack([rows.T, self._factors]), float(np.log(self._noise).sum())
        if missing.any():
            both[missing] = 0.0
            gaps = self.whitener[:, missing]
            block = splu(sparse.csc_array(gaps.T @ gaps), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
            both[missing] = -block.solve(gaps.T @ (self.whitener @ both))
            log_det += math.fsum(np.log(np.abs(block.U.diagonal())))
        values, factors = np.hsplit(both, [len(rows)])
        white_values, white_factors = np.hsplit(self.whitener @ both, [len(rows)])
        root = cholesky(np.eye(factors.shape[1]) + white_factors.T @ white_factors, lower=True, check_finite=False)
        scores = cho_solve((root, True), white_factors.T @ white_values, check_finite=False)
        filled = values + (self._factors - factors) @ scores
        weights = self.whitener.T @ (white_values - white_factors @ scores)
        return Conditional(
            np.where(missing, filled.T, rows),
            np.where(missing, 0.0, weights.T),
            log_det + 2 * np.log(np.diag(root)).sum(),
        )
