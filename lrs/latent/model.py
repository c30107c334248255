"""The parts of the prior and of the state that the kernels share. Equations are those of README.md.

Variables are in units in which the diagonal of P is near one, so an entry of P is about minus a partial correlation.
"""

from typing import NamedTuple

from lrs.core.types import Array, Indices, Mask

UNLISTED, SMALL, LARGE = range(3)  # the kinds of local factor: at most an edge, part of S, and part of L


class EdgePrior(NamedTuple):
    """The fixed parts of the prior on K, equations (3) and (4)."""

    centres: Array  # of the slab's normal components
    variances: Array
    crowding: float  # the prior on the number of edges E is exp(-crowding E (E - 1) / 2)
    members: Mask  # patterns x groups: the groups that have the edge. In the first pattern all share it.
    unequal: Mask  # for each pattern, whether its members deviate from the shared value; those patterns come last
    deviation_variance: float


class Graph(NamedTuple):
    """Which pairs are edges, and the hyperparameters that are learned from them."""

    components: Indices  # q x q: an edge's component of the slab, and -1 for no edge
    patterns: Indices  # q x q
    degrees: Indices
    evenness: float  # the a of equation (4), which is small if there are hubs
    clustering: float  # its b, which is above one if edges tend to close triangles
    slab_weights: Array
    pattern_weights: Array


class FactorPrior(NamedTuple):
    """The prior on a factor's scale tau, equation (5): the density of log tau is flat but for one slope."""

    min_scale: float
    slope_start: float
    max_scale: float
    odds: float  # the density beyond the slope over that before it


class LocalPrior(NamedTuple):
    """The fixed parts of the prior on V, equation (6)."""

    log_set_weights: Array  # by size 0 to q: the log prior weight of one set of members
    kinds: Indices  # by size 0 to q: `UNLISTED`, `SMALL` or `LARGE`
    log_count_weights: Array  # kinds x counts: the log prior weight of having this many local factors of a kind
    log_coverage_weights: Array  # by the number 0 to q of variables that are members of any local factor
    centres: Array  # by size 0 to q: the mean absolute value of a member's entry
    variation: float  # an entry's standard deviation over its mean
    pattern_counts: Array  # the initial counts of a column's urn for the patterns that are not `unequal`
    common: FactorPrior  # on the squared mean of the common factor's entries


class LocalFactors(NamedTuple):
    """V', whose first row is the common factor and whose other m rows are local factors, with their memberships."""

    v: Array  # groups x (1 + m) x q
    signs: Indices  # m x q: the sign of a member's prior mean, and 0 for a variable that is no member
    patterns: Indices  # m x q: the groups in which it is a member, as for an edge
    common_means: Array  # for each group, the prior mean of the common factor's entries
