"""The prior of the graph and of the coefficients, whose hyperparameters are fitted during the burn-in."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, softmax

from lrs.cholesky.network.candidates import Candidates
from lrs.cholesky.network.gibbs import BLOCK, KINDS, OPEN, PairVisits, log_moment_factor
from lrs.cholesky.network.neighbourhoods import Neighbourhoods, Target
from lrs.core.numerics.compiler import kernel
from lrs.core.types import Array, Indices

# An edge's partial correlation has a mean square of about 3 g / n. A narrow slab would mimic the absence of an edge.
_LEAST_SLAB, _LEAST_SLAB_A_ROW, _USUAL_SLAB_A_ROW = 1.5, 0.004, 0.03
_SHAPES = np.geomspace(3, 100, 16)  # below 3, variables whose edges are all weak are taken to have none
_BLOCK_SPREAD = 0.35  # the standard deviation of a coefficient in a block, over its mean
_RIDGE = 0.05  # in rows
_PRIOR_PAIRS = 20.0  # the rates of the pairs that close triangles start from that of open pairs, with this weight


class GraphPrior(NamedTuple):
    """The hyperparameters, as in `Target`."""

    odds: Array
    slab: float
    degree_shape: float

    @classmethod
    def first(cls, q: int, n: float) -> GraphPrior:
        return cls(np.where(np.equal(KINDS, BLOCK), 10.0, 1 / q), _usual_slab(n), _SHAPES[-1])

    @classmethod
    def fitted(cls, target: Target, graph: Neighbourhoods, visits: PairVisits) -> GraphPrior:
        """One step of stochastic EM, given a graph and the pairs' probabilities under the present prior."""
        return cls(_odds(target, graph, visits), _slab(visits, target.n, target.shares), _degree_shape(graph.degrees))

    def target(self, vectors: Array, correlations: Array, observed: Array, n: float, candidates: Candidates) -> Target:
        """What the sampler needs under this prior."""
        centres, ridges = candidates.centres, np.full(len(candidates.keys), _RIDGE / n)
        within = centres != 0
        ridges[within] = candidates.block_noise[within] / (n * (_BLOCK_SPREAD * centres[within]) ** 2)
        pairs = candidates.ends, candidates.shares, candidates.incomplete, centres, ridges
        return Target(vectors, correlations, observed, n, *pairs, self.odds, float(self.slab), float(self.degree_shape))


def _odds(target: Target, graph: Neighbourhoods, visits: PairVisits) -> Array:
    """For each kind, its edges over its absent pairs. The pairs that are not candidates count as absent and open."""
    q, usual = len(graph.degrees), (1 + graph.degrees.mean() / target.degree_shape) ** 2
    edges = np.bincount(visits.kinds, visits.sums, len(KINDS))
    absent = np.bincount(visits.kinds, (1 - visits.sums) * visits.attractions, len(KINDS))
    unlisted = q * (q - 1) / 2 - len(visits.sums)
    open_odds = (edges[OPEN] + 1) / (absent[OPEN] + (unlisted + q) * usual)
    odds = (edges + _PRIOR_PAIRS * open_odds) / (absent + _PRIOR_PAIRS)
    odds[OPEN], odds[BLOCK] = open_odds, (edges[BLOCK] + 1) / (absent[BLOCK] + 1)
    return odds


@kernel
def _slab_log_likelihoods(visits: PairVisits, n: float, shares: Array, slabs: Array) -> Array:
    """For each slab, the expected log likelihood of the edges' partial correlations."""
    sums = np.zeros(len(slabs))
    for pair in range(len(visits.sums)):
        probability, square, share = visits.sums[pair], visits.squares[pair], shares[pair]
        if probability > 0.01 and visits.kinds[pair] != BLOCK:
            for place in range(len(slabs)):
                sums[place] += probability * log_moment_factor(square, share * n, share * slabs[place])
    return sums


def _usual_slab(n: float) -> float:
    return max(_USUAL_SLAB_A_ROW * n, 2 * _LEAST_SLAB)


def _slab(visits: PairVisits, n: float, shares: Array) -> float:
    """The geometric posterior mean of g, under a log-normal prior."""
    slabs = np.geomspace(max(_LEAST_SLAB_A_ROW * n, _LEAST_SLAB), max(n, 10.0), 20)
    log_weights = _slab_log_likelihoods(visits, n, shares, slabs) - np.log(slabs / _usual_slab(n)) ** 2
    return float(np.exp(softmax(log_weights) @ np.log(slabs)))


def _degree_shape(degrees: Indices) -> float:
    """The shape of a negative binomial law for the degrees: a geometric posterior mean."""
    counts, mean, shapes = np.bincount(degrees), degrees.mean(), _SHAPES[:, None]
    raised = np.arange(len(counts)) + shapes
    log_terms = gammaln(raised) - gammaln(shapes) + shapes * np.log(shapes) - raised * np.log(shapes + mean)
    return float(np.exp(softmax(log_terms @ counts) @ np.log(_SHAPES)))
