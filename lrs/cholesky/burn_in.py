"""The burn-in, which looks for the mode in which factors and graph each explain what is theirs.

A factor can pass for a dense group of weak pairs, and a group of pairs for a factor, and a chain seldom crosses from
one of these modes to another. Nothing here needs to keep the posterior, since none of its draws are kept.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from lrs.cholesky.chain import CholeskyChain
from lrs.cholesky.likelihood import observed_log_likelihood
from lrs.cholesky.model import Screen
from lrs.cholesky.start import columns_for
from lrs.cholesky.ties import least_degrees_for_weights, with_least_degrees

# The burn-in is cut into equal stages. After each of the first 20 the screen is renewed if the rank has changed, and
# after some of them in any case.
_STAGES, _LAST_SCREEN, _SURE_SCREENS = 25, 20, (1, 7, 13)
_FREE_SPARES = (1, 2, 3, 4, 5, 7, 10)  # how many spare factors may grow in each of the first stages; later, all may
_HELD_SCALE = 0.005
_FIRST_TRUSTED_ROWS, _CAUTIOUS_STAGES, _PILOT_STAGES = 50, 11, 13
_LAST_GROWTH = 18  # the last stage after which spare factors are added
_SCORED_DRAWS = 10
SMALL_Q = 500  # up to here screens and pilots cost little, and the principal components do not show every factor


class _Pilot:
    """A chain in its burn-in.

    With many rows even faint correlations earn an edge, and the graph can take up a factor before it has grown. So a
    pilot at first admits only the pairs that would stand out in 50 rows.
    """

    def __init__(
        self, chain: CholeskyChain, length: int, screen: Screen | None, most_factors: int, first_growth: int = 1
    ) -> None:
        self.chain, self.score, self.screened_rank = chain, -math.inf, -1
        self._most_factors, self._growth_stages = most_factors, range(first_growth, _LAST_GROWTH + 1)
        self._lengths = [len(part) for part in np.array_split(np.arange(length), _STAGES)]
        self._renews, self._cautious = screen is None, length >= _STAGES
        self._trust_rows(0)
        chain.rescreen(screen)

    def run(self, stages: range, advance: Callable[[], None]) -> None:
        chain = self.chain
        for stage in stages:
            ranks, scores = [], []
            for left in reversed(range(self._lengths[stage - 1])):
                self._hold_back_spares(stage)
                chain.step()
                chain.prior = with_least_degrees(chain.prior, least_degrees_for_weights(chain.rows.weights, chain.q))
                ranks.append(chain.clear_factors)
                if stage == _PILOT_STAGES and left < _SCORED_DRAWS:
                    scores.append(_penalised_likelihood(chain))
                advance()
            self._trust_rows(stage)
            if scores:
                self.score = float(np.median(scores))
            if ranks:
                self._adapt(stage, int(np.bincount(ranks[len(ranks) // 2 :]).argmax()))

    def _adapt(self, stage: int, rank: int) -> None:
        """After a stage at this rank, renew the screen and add spare factors, where that is due."""
        chain = self.chain
        is_due = stage in _SURE_SCREENS or chain.q <= SMALL_Q or rank != self.screened_rank
        if self._renews and stage <= _LAST_SCREEN and is_due:
            chain.rescreen()
            self.screened_rank = rank
        lacking = min(self._most_factors, columns_for(rank)) - chain.loadings.factors
        if lacking > 0 and stage in self._growth_stages:
            chain.add_factors(lacking)

    def _trust_rows(self, stage: int) -> None:
        n, few = self.chain.rows.n, min(self.chain.rows.n, _FIRST_TRUSTED_ROWS)
        held = self._cautious and stage < _CAUTIOUS_STAGES
        self.chain.trusted_rows = few * (n / few) ** (stage / _CAUTIOUS_STAGES) ** 2 if held else n

    def _hold_back_spares(self, stage: int) -> None:
        """Let spare factors in one at a time.

        A factor that has not yet been found hides groups of errors from the screen, and other spares would take them.
        """
        if stage <= len(_FREE_SPARES):
            loadings, first = self.chain.loadings, self.chain.start_rank + _FREE_SPARES[stage - 1]
            loadings.scales[first : loadings.factors], loadings.mixing[first:] = _HELD_SCALE, _HELD_SCALE**2


def _penalised_likelihood(chain: CholeskyChain) -> float:
    """Schwarz's criterion. A draw's log likelihood already falls short of the maximum by a half for each parameter.

    The graph is charged for its edges, which join the parents of a child as well. Charged for its parents alone, a
    nearly complete graph would beat the factors that it imitates.
    """
    whitener, rank = chain.whitener(), chain.rank
    edges = ((whitener.T @ whitener).nnz - chain.q) / 2
    parameters = edges + rank * chain.q - rank * (rank - 1) / 2
    log_likelihood = observed_log_likelihood(chain) if chain.q <= SMALL_Q else chain.log_likelihood
    return log_likelihood - parameters * (math.log(chain.rows.n) - 1) / 2


def _rivals(
    first: _Pilot, start: Callable[[bool], CholeskyChain], lean_start: Callable[[int], CholeskyChain] | None
) -> Iterator[tuple[CholeskyChain, int]]:
    """The chains of the further pilots, each with the first stage after which it gets more spare factors.

    A lean pilot gets none until its graph has grown, so that they cannot take the graph's place. At large q it is the
    only rival, and runs only if it has more factors than the first pilot has found.
    """
    strong = first.chain.start_rank
    if first.chain.q > SMALL_Q:
        if lean_start and (lean := lean_start(1)).start_rank > max(strong, first.screened_rank):
            yield lean, _CAUTIOUS_STAGES
        return
    if (generous := start(True)).start_rank > strong:
        yield generous, 1
    if lean_start:
        yield lean_start(1), _CAUTIOUS_STAGES


def burn_in(
    start: Callable[[bool], CholeskyChain],
    length: int,
    screen: Screen | None,
    advance: Callable[[], None],
    most_factors: int = 0,
    lean_start: Callable[[int], CholeskyChain] | None = None,
) -> tuple[CholeskyChain, int | None]:
    """A chain after `length` iterations, each followed by `advance`; and its rank when its screen was last renewed.

    `start(generous)` gives a new chain. With a `screen`, the chain keeps that one. As factors are found, spare ones are
    added, up to `most_factors` in all.

    Several pilots run the first half of the burn-in, and the one that explains the data with the fewest parameters goes
    on. `lean_start(1)` gives the chain of the one that starts without spare factors.
    """
    first_half = range(1, _PILOT_STAGES + 1)
    pilot = _Pilot(start(False), length, screen, most_factors)
    pilot.run(first_half, advance)
    for chain, first_growth in _rivals(pilot, start, lean_start) if screen is None else ():
        rival = _Pilot(chain, length, None, most_factors, first_growth)
        rival.run(first_half, lambda: None)
        pilot = max(pilot, rival, key=lambda each: each.score)
    pilot.run(range(_PILOT_STAGES + 1, _STAGES + 1), advance)
    return pilot.chain, pilot.screened_rank if pilot.screened_rank >= 0 else None
