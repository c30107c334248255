"""What is kept of one chain's draws."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from lrs.core.draws import DenseDraw, count_stored_draws, get_dense_draw_bytes
from lrs.core.numerics.linalg import invert
from lrs.core.settings import Settings
from lrs.core.types import Array, Mask
from lrs.latent.chain import LatentChain
from lrs.latent.decomposition import Decomposition, compute_loadings, count_dense_factors, decompose, get_comembers
from lrs.latent.prior import MIN_LISTED_SIZE

_SUMMARY_COUNT = 150  # evenly spaced draws of a chain give its means and intervals
_THINNING, _MAX_THINNING = 50, 3  # a draw takes 50 / q iterations: few variables mix slowly, but cost little


class LocalDraw(NamedTuple):
    """The local factors of one group in one draw."""

    loadings: Array  # local factors x q, standardized; zero for a variable that is no member
    in_rank: Mask


class Summary(NamedTuple):
    """What the intervals and the list of local factors need of one group in one draw."""

    partial_correlations: Array  # of the upper triangle
    local_factors: LocalDraw


class Subsample[Item]:
    """Items from evenly spaced draws of a chain whose length may grow."""

    def __init__(self) -> None:
        self.items: list[Item] = []
        self.due: set[int] = set()  # the draws, counted from 1, whose items are still to be appended

    def schedule(self, size: int, draw_count: int, length: int) -> None:
        """Thin the items of the first `draw_count` draws, so that `length` draws give `size` items, or one each."""
        size = min(size, length)
        kept_count = min(size * draw_count // length, len(self.items))
        self.items = [self.items[(i + 1) * len(self.items) // kept_count - 1] for i in range(kept_count)]
        new_count = size - kept_count
        self.due = {draw_count + (i + 1) * (length - draw_count) // new_count for i in range(new_count)}


class Draws:
    """Traces of every draw; and sums, summaries and covariances of evenly spaced ones, on the rows' scale."""

    def __init__(self, chain: LatentChain, settings: Settings) -> None:
        (groups, _, q), self.chain, self._settings = chain.u.shape, chain, settings
        self.rank_limits = (0, settings.max_rank) if settings.rank is None else (settings.rank, settings.rank)
        self.traces: dict[str, list[Any]] = defaultdict(list)  # a value for each draw and group
        self.summaries, self.stored = Subsample[list[Summary]](), Subsample[list[DenseDraw]]()  # for each group
        self.count, self.saturated_count = 0, 0  # all draws, and those that leave no column of U spare
        self.draw_bytes = get_dense_draw_bytes(q, chain.u.shape[1] + 1)
        self.start_ranks = [decompose(chain, g, *self.rank_limits).rank for g in range(groups)]
        self._thinning, self._pairs = min(max(_THINNING // q, 1), _MAX_THINNING), np.triu_indices(q, 1)
        self._sums: dict[tuple[int, str], Array | float] = defaultdict(float)  # each draw counts for its `_spacing`
        self._comember_sums = np.zeros((groups + 1, q, q))  # of pairs that only a local factor joins, or makes differ
        chain.edge_sums[:], chain.accepted = 0.0, 0.0
        self.set_length(settings.draws)

    def set_length(self, length: int) -> None:
        """Prepare for a total of `length` draws."""
        chain_count = self._settings.chains
        stored_count = count_stored_draws(self._settings, chain_count * length, self.draw_bytes)
        self.stored.schedule(math.ceil(stored_count / chain_count), self.count, length)
        self.summaries.schedule(_SUMMARY_COUNT, self.count, length)
        self._spacing = (length - self.count) / len(self.summaries.due)

    def extend(self, count: int) -> None:
        """Run the chain for `count` more draws."""
        for _ in range(count):
            for _ in range(self._thinning):
                self.chain.step()
            parts = [decompose(self.chain, g, *self.rank_limits) for g in range(len(self.chain.rows))]
            supports = self._record_trace(parts)
            self.count += 1
            if self.count in self.summaries.due:
                self.summaries.items.append([self._summarize(g, part, supports[g]) for g, part in enumerate(parts)])
            if self.count in self.stored.due:
                matrices = (self._get_matrices(g, part) for g, part in enumerate(parts))
                self.stored.items.append([DenseDraw.from_matrices(a, sigma - a @ a.T) for a, sigma in matrices])

    def get_mean(self, group: int, name: str) -> Array:
        """Return the mean of one of the quantities that `_summarize` names."""
        return np.asarray(self._sums[group, name]) / self.count

    def get_inclusion(self, group: int) -> Array:
        """Return the q x q probabilities that a pair is not zero in the inverse of this group's S."""
        return self._get_probabilities(self.chain.edge_prior.members[:, group], group)

    def get_differences(self) -> Array:
        """Return the q x q probabilities that a pair differs between the groups."""
        return self._get_probabilities(np.arange(len(self.chain.edge_sums)) > 0, -1)

    def get_acceptance(self) -> float:
        """Return the fraction of the column moves that were accepted."""
        return self.chain.accepted / (self.count * self._thinning)

    def _get_probabilities(self, patterns: Mask, index: int) -> Array:
        sums = self.chain.edge_sums[patterns].sum(axis=0)
        return np.minimum(((sums + sums.T) / (2 * self._thinning) + self._comember_sums[index]) / self.count, 1.0)

    def _record_trace(self, parts: list[Decomposition]) -> list[Mask]:
        """Record the scalars and the pairs of the current draw, and return each group's q x q support."""
        chain, graph, supports = self.chain, self.chain.graph, []
        edges = graph.components >= 0
        for g, part in enumerate(parts):
            present = edges & chain.edge_prior.members[:, g][graph.patterns] if len(parts) > 1 else edges
            supports.append(present | get_comembers(part.members[~part.in_rank]))
            self._comember_sums[g] += supports[g] & ~present
        if len(parts) > 1:
            self._comember_sums[-1] += _get_differing_comembers(parts) & ~(edges & (graph.patterns > 0))
        self.saturated_count += count_dense_factors(chain) == chain.u.shape[1]
        for name, values in {
            "log_likelihood": [rows.log_likelihood for rows in chain.rows],
            "rank": [part.rank for part in parts],
            "edges": [np.count_nonzero(support) // 2 for support in supports],
            "degrees_of_freedom": [rows.degrees_of_freedom for rows in chain.rows],
        }.items():
            self.traces[name].append(values)
        return supports

    def _get_matrices(self, group: int, part: Decomposition) -> tuple[Array, Array]:
        """Return the loadings of L and Sigma."""
        covariance = self.chain.covariance[group]
        scale = math.sqrt(self.chain.rows[group].get_inflation()) / self.chain.units[group]
        return compute_loadings(covariance, part) * scale[:, None], covariance * np.outer(scale, scale)

    def _summarize(self, group: int, part: Decomposition, support: Mask) -> Summary:
        """Add the current draw of `group` to the sums, and return its summary."""
        chain, rows, (loadings, covariance) = self.chain, self.chain.rows[group], self._get_matrices(group, part)
        for name, value in {
            "covariance": covariance,
            "squared covariance": covariance**2,
            "low_rank": loadings @ loadings.T,
            "coefficients": rows.coefficients,
            "squared coefficients": rows.coefficients**2,
            "weights": rows.weights / rows.weights.mean(),
        }.items():
            self._sums[group, name] += self._spacing * value
        precision = chain.precision[group] - chain.u[group].T @ chain.u[group] + part.w.T @ part.w
        scale = np.sqrt(np.diag(precision))
        correlations = np.where(support, -precision / np.outer(scale, scale), 0.0)
        return Summary(correlations[self._pairs].astype(np.float32), _get_local_draw(chain, group, part))


def _get_differing_comembers(parts: list[Decomposition]) -> Mask:
    """Return the pairs that a local factor joins in some groups and not in others.

    One with more than half of the variables is in effect a dense factor, which each group has for itself.
    """
    members = np.array([part.members for part in parts])
    members = members[:, 2 * members.any(axis=0).sum(axis=1) <= members.shape[2]]
    shared = get_comembers(members.all(axis=0))
    return np.asarray(np.any([get_comembers(group_members) for group_members in members], axis=0) & ~shared)


def _get_local_draw(chain: LatentChain, group: int, part: Decomposition) -> LocalDraw:
    """Return the local factors' loadings: their covariance with each member, given the dense and the common factors."""
    listed = part.members.sum(axis=1) >= MIN_LISTED_SIZE
    v, common = chain.local.v[group, 1:][listed], chain.local.v[group, 0]
    if not listed.any():
        return LocalDraw(v, part.in_rank[listed])
    cross = v @ invert(chain.precision[group] + np.outer(common, common))[0]
    scale = np.sqrt(np.outer(1 + np.sum(cross * v, axis=1), np.diag(chain.covariance[group])))
    return LocalDraw((cross / scale * part.members[listed]).astype(np.float32), part.in_rank[listed])
