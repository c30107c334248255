"""Posterior draws of the covariance that a fit stores. Internal; users call `Fit.get_draws`.

A sampler asks which of its draws to store, packs each of those as it is made, and passes them to `Fit`::

    indices = select_draw_indices(settings, chain_count * draw_count, get_dense_draw_bytes(q, factor_count))
    draws = []
    ...
    if chain_index * draw_count + draw_index in indices:
        draws.append(DenseDraw.from_matrices(loadings, residual))  # Sigma = loadings @ loadings.T + residual
    ...
    Fit(..., posterior_draws=collect_draws(draws))

The draws are on the scale of the sampler's own `Fit`, and `Fit.rescaled` converts them with the rest. None of this uses
random numbers. `indices` has at most `settings.stored_draws` elements, or 200 by default, and may be empty. A sampler
that does not know its number of draws in advance packs evenly spaced candidates, and selects among those at the end.
"""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from lrs.core.errors import InputError
from lrs.core.memory import get_memory_bytes
from lrs.core.settings import Settings
from lrs.core.types import Array, Indices
lazy from lrs.result.draws import FactoredDraw

DEFAULT_DRAW_COUNT, DEFAULT_MAX_BYTES = 200, 100_000_000
_MAX_MEMORY_FRACTION = 0.5  # saving the draws copies them once


# One draw of Sigma = L + S: a named tuple of arrays, with k x q `loadings` and methods that return blocks.
type Draw = DenseDraw | FactoredDraw


class DenseDraw(NamedTuple):
    """A `Draw` with the lower triangle of S. It is float64, since float32 can make a nearly singular S indefinite."""

    loadings: Array
    residual_triangle: Array

    @classmethod
    def from_matrices(cls, loadings: Array, residual: Array) -> Self:
        """Copy q x k `loadings`, where k may be 0, and the symmetric q x q `residual`."""
        return cls(np.array(loadings.T, dtype=float, order="C"), residual[np.tri(len(residual), dtype=bool)])

    def get_residual_block(self, indices: Indices) -> Array:
        """Return these rows and columns of S."""
        rows, columns = np.maximum.outer(indices, indices), np.minimum.outer(indices, indices)
        return np.asarray(self.residual_triangle[rows * (rows + 1) // 2 + columns])

    def get_precision_block(self, indices: Indices) -> Array:
        """Return these rows and columns of the inverse of Sigma."""
        q = self.loadings.shape[1]
        covariance = self.loadings.T @ self.loadings + self.get_residual_block(np.arange(q))
        # As the product of a factor with itself, the inverse is positive definite whatever the rounding error.
        inverse_factor = np.linalg.solve(np.linalg.cholesky(covariance), np.eye(q)[:, indices])
        return np.asarray(inverse_factor.T @ inverse_factor)


class PosteriorDraws(NamedTuple):
    """Draws on a sampler's scale, chain by chain, and the q multipliers that convert them to the fit's units."""

    draws: tuple[Draw, ...]
    scale: Array

    def rescaled(self, scale: Array) -> Self:
        """Return the same draws for variables that are multiplied by `scale`. The draws are not copied."""
        return self._replace(scale=self.scale * scale)


def collect_draws(draws: Iterable[Draw]) -> PosteriorDraws | None:
    """Return the value of `Fit.posterior_draws` for these draws, which is None if there are none."""
    draws = tuple(draws)
    return PosteriorDraws(draws, np.ones(draws[0].loadings.shape[1])) if draws else None


def get_dense_draw_bytes(q: int, factor_count: int) -> int:
    """Return the size of a `DenseDraw` of q variables with `factor_count` columns of loadings."""
    return 8 * (q * (q + 1) // 2 + q * factor_count)


def count_stored_draws(settings: Settings, draw_count: int, draw_bytes: int) -> int:
    """Return how many of `draw_count` draws, of `draw_bytes` each, are stored under `settings.stored_draws`."""
    if settings.stored_draws is None:
        return min(draw_count, DEFAULT_DRAW_COUNT, max(DEFAULT_MAX_BYTES // draw_bytes, 1))
    stored_count = min(draw_count, settings.stored_draws)
    validate_memory(stored_count * draw_bytes, f"stored_draws = {settings.stored_draws}", "lower it")
    return stored_count


def select_draw_indices(settings: Settings, draw_count: int, draw_bytes: int) -> Indices:
    """Return the increasing, evenly spaced indices of the draws to store, among `draw_count` draws of all chains."""
    stored_count = count_stored_draws(settings, draw_count, draw_bytes)
    return np.arange(1, stored_count + 1) * draw_count // max(stored_count, 1) - 1


def validate_memory(byte_count: int, description: str, remedy: str) -> None:
    """Raise `InputError` if `byte_count` is too large a fraction of the memory that this process may use."""
    if byte_count > _MAX_MEMORY_FRACTION * (memory_bytes := get_memory_bytes()):
        raise InputError(
            f"{description} would take {byte_count / 1e9:,.1f} GB, more than {_MAX_MEMORY_FRACTION:.0%} of the "
            f"{memory_bytes / 1e9:,.1f} GB of memory; {remedy}"
        )
