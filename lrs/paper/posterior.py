"""Running sums over draws, and the fit that they give."""

from collections import defaultdict
from typing import Any

import numpy as np

from lrs.core.draws import DenseDraw, collect_draws
from lrs.core.fit import Fit, leading_loadings
from lrs.core.numerics.sums import accumulate
from lrs.core.selection import within_fdr
from lrs.core.types import Array, Indices, Mask
from lrs.paper.chain import PaperChain


def fdr_support(inclusion: Array, fdr: float) -> Mask:
    """The pairs that `within_fdr` selects from a symmetric matrix of probabilities."""
    rows, columns = np.triu_indices(len(inclusion), 1)
    chosen = within_fdr(inclusion[rows, columns], fdr)
    support = np.zeros(inclusion.shape, dtype=bool)
    support[rows[chosen], columns[chosen]] = True
    return support | support.T


class Summary:
    """Posterior means over any number of chains, with scalar traces and the draws at `stored_indices`."""

    def __init__(self, q: int, chains: int, draws: int, stored_indices: Indices) -> None:
        self._stored_indices, self._stored_draws = set(stored_indices.tolist()), list[DenseDraw]()
        self._sums = np.zeros((4, q, q))
        self._means: Array | None = None  # their sum, where the chain draws the mean
        self._count, self._draws = 0, draws
        self.traces: dict[str, Array] = defaultdict(lambda: np.empty((chains, draws)))

    def add(self, chain: PaperChain) -> None:
        """Record the current state. Chains are recorded one after another."""
        loadings, residual = chain.loadings(), chain.residual
        pairs, leading = accumulate(self._sums, loadings, residual.covariance, residual.pattern())
        position, traces = divmod(self._count, self._draws), self.traces
        traces["log_likelihood"][position] = chain.log_likelihood()
        traces["rank"][position] = len(loadings)
        traces["leading_eigenvalue"][position] = leading
        traces["pairs"][position] = pairs
        for name, value in residual.scalars().items():
            traces[name][position] = value
        if chain.gaps:
            self._means = chain.gaps.average + (0.0 if self._means is None else self._means)
        if self._count in self._stored_indices:
            self._stored_draws.append(DenseDraw.from_matrices(loadings.T, residual.covariance))
        self._count += 1

    def to_fit(self, fdr: float, details: dict[str, Any], warnings: tuple[str, ...]) -> Fit:
        """The posterior means, the most frequent rank, and the pairs that the rule for this `fdr` selects."""
        low_rank, residual, squares, inclusion = ((part + np.tril(part, -1).T) / self._count for part in self._sums)
        covariance = low_rank + residual
        ranks = self.traces["rank"].astype(int)
        counts = np.bincount(ranks.ravel())
        rank = int(counts.argmax())
        return Fit(
            covariance,
            low_rank,
            residual,
            rank,
            leading_loadings(low_rank, rank),
            fdr_support(inclusion, fdr),
            inclusion,
            np.sqrt(np.maximum(squares - covariance**2, 0.0)),
            dict(self.traces),
            details | {"final_ranks": ranks[:, -1].tolist(), "rank_probabilities": (counts / self._count).tolist()},
            warnings,
            mean=None if self._means is None else self._means / self._count,
            posterior_draws=collect_draws(self._stored_draws),
        )
