"""The draws that `Fit.get_draws` returns, recorded in memory that is proportional to q."""

import numpy as np

from lrs.cholesky.chain import CholeskyChain
from lrs.cholesky.posterior import get_draw
from lrs.cholesky.widening import towards_diagonal
from lrs.core.draws import DenseDraw, PosteriorDraws, collect_draws, get_dense_draw_bytes, select_draw_indices
from lrs.core.settings import Settings
from lrs.result.draws import FactoredDraw


class DrawRecorder:
    """Evenly spaced draws of all chains, which are added one after another. The first draw's size sets the spacing."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._draw_index = settings, 0
        self._stored_indices: set[int] = set()
        self._draws: list[FactoredDraw] = []

    def add(self, chain: CholeskyChain) -> None:
        """Record the chain's present state if its index is one of those to store."""
        if self._draw_index == 0:
            draw_count, draw_bytes = self._settings.chains * self._settings.draws, _count_bytes(_pack_draw(chain))
            self._stored_indices = set(select_draw_indices(self._settings, draw_count, draw_bytes).tolist())
        if self._draw_index in self._stored_indices:
            self._draws.append(_pack_draw(chain))
        self._draw_index += 1

    def collect_draws(self, shrinkage: float) -> PosteriorDraws | None:
        """Return the draws, with the covariances in each S reduced by the fraction `shrinkage`, as in the estimate.

        Shrinkage makes a draw dense, and a later chain may have more factors, so the limit on size is applied again.
        """
        if not self._draws:
            return None
        if shrinkage:
            q, factor_count = len(self._draws[0].noise), max(len(draw.loadings) for draw in self._draws)
            draw_bytes = get_dense_draw_bytes(q, factor_count)
        else:
            draw_bytes = max(map(_count_bytes, self._draws))
        draws = [self._draws[index] for index in select_draw_indices(self._settings, len(self._draws), draw_bytes)]
        return collect_draws(_shrink_residual(draw, shrinkage) if shrinkage else draw for draw in draws)


def _pack_draw(chain: CholeskyChain) -> FactoredDraw:
    draw = get_draw(chain)
    return FactoredDraw.from_factors(draw.loadings.T, draw.get_regressions(), draw.noise, chain.screen.order)


def _count_bytes(draw: FactoredDraw) -> int:
    return sum(array.nbytes for array in draw)


def _shrink_residual(draw: FactoredDraw, shrinkage: float) -> DenseDraw:
    residual = draw.get_residual_block(np.arange(len(draw.noise)))
    return DenseDraw.from_matrices(draw.loadings.T, towards_diagonal(residual, shrinkage))
