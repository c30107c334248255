"""Reading a fit's stored draws, and the factored draws of `bayes-cholesky`. Internal; see `lrs.core.draws`."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from threadpoolctl import threadpool_limits

from lrs.core.draws import Draw, validate_memory
from lrs.core.errors import InputError, suggest
from lrs.core.fit import Fit
from lrs.core.types import Array, Indices
from lrs.result.factored import MAX_DENSE_Q
from lrs.result.matching import positions
from lrs.result.woodbury import FactoredGaussian, chunks, unit_columns

QUANTITIES = ("covariance", "low_rank", "residual", "precision")
_TEMPORARY_BLOCK_COUNT = 4


class FactoredDraw(NamedTuple):
    """A `Draw` with inv(S) = (I - B)' inv(D) (I - B), as in `FactoredFit`. Its size is proportional to q.

    It is float32: any positive D gives a positive definite S, and rounding B changes S far less than rounding S would.
    """

    loadings: NDArray[Any]
    coefficients: NDArray[np.float32]  # with `parents` and `row_offsets`, B in CSR form
    parents: NDArray[np.int32]
    row_offsets: NDArray[np.int32]
    noise: NDArray[np.float32]  # the diagonal of D
    order: NDArray[np.int32]  # in which parents precede their children

    @classmethod
    def from_factors(cls, loadings: Array, regressions: csr_array, noise: Array, order: NDArray[np.integer]) -> Self:
        """Copy the q x k `loadings`, B, the diagonal of D, and the order in which B is triangular."""
        return cls(
            np.array(loadings.T, dtype=np.float32, order="C"),
            regressions.data.astype(np.float32),
            regressions.indices.astype(np.int32),
            regressions.indptr.astype(np.int32),
            noise.astype(np.float32),
            order.astype(np.int32),
        )

    def get_residual_block(self, indices: Indices) -> Array:
        """Return these rows and columns of S."""
        return self._gather_block(self._build_gaussian().residual_columns, indices)

    def get_precision_block(self, indices: Indices) -> Array:
        """Return these rows and columns of the inverse of Sigma."""
        gaussian = self._build_gaussian()
        return self._gather_block(lambda chunk: gaussian.solve(unit_columns(len(self.noise), chunk)), indices)

    def _build_gaussian(self) -> FactoredGaussian:
        q = len(self.noise)
        regressions = csr_array((self.coefficients.astype(float), self.parents, self.row_offsets), shape=(q, q))
        regressions.check_format()  # the indices may come from a file, and scipy trusts them otherwise
        loadings, noise = self.loadings.T.astype(float), self.noise.astype(float)
        return FactoredGaussian(loadings, regressions, noise, self.order.astype(np.intp))

    def _gather_block(self, get_columns: Callable[[Indices], Array], indices: Indices) -> Array:
        """Return rows and columns `indices` of a symmetric matrix, of which only a chunk of columns is held at once."""
        block = np.empty((len(indices), len(indices)))
        for chunk in chunks(len(self.noise), len(indices)):
            block[:, chunk] = get_columns(indices[chunk])[indices]
        return block / 2 + block.T / 2


def get_draws(fit: Fit, quantity: str, variables: Any) -> Array:
    """Implement `Fit.get_draws`."""
    if not isinstance(quantity, str) or quantity not in QUANTITIES:
        raise InputError(f"unknown quantity {quantity!r}; {suggest(str(quantity), QUANTITIES)}")
    if fit.posterior_draws is None:
        raise InputError(f"this fit has no posterior draws, because {_explain_missing_draws(fit)}")
    draws, scale = fit.posterior_draws
    indices = np.arange(fit.q) if variables is None else positions(variables, fit.names)
    size, remedy = len(indices), "pass fewer `variables` to get a block"
    if size > MAX_DENSE_Q:
        raise InputError(f"a draw would be {size:,} x {size:,}, and none is built above {MAX_DENSE_Q:,}; {remedy}")
    byte_count = 8 * (len(draws) + _TEMPORARY_BLOCK_COUNT) * size**2
    validate_memory(byte_count, f"{len(draws):,} draws of {size:,} x {size:,} entries", remedy)
    blocks = np.empty((len(draws), size, size))
    with threadpool_limits(1):
        for block, draw in zip(blocks, draws, strict=True):
            block[:] = _get_block(draw, quantity, indices)
    multipliers = 1 / scale[indices] if quantity == "precision" else scale[indices]
    blocks *= np.outer(multipliers, multipliers)
    return blocks


def _explain_missing_draws(fit: Fit) -> str:
    if fit.settings.get("stored_draws") == 0:
        return "it was made with stored_draws = 0; fit again with a positive stored_draws"
    if fit.traces:
        return "it was stored in a format before 4, which holds none; fit again"
    return f"the method {fit.method!r} is not a sampler; use the method 'auto'"


def _get_block(draw: Draw, quantity: str, indices: Indices) -> Array:
    if quantity == "precision":
        return draw.get_precision_block(indices)
    if quantity == "residual":
        return draw.get_residual_block(indices)
    loadings = draw.loadings[:, indices].astype(float)
    low_rank = loadings.T @ loadings
    return low_rank if quantity == "low_rank" else low_rank + draw.get_residual_block(indices)
