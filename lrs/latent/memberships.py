"""One variable's memberships of the local factors, as candidates of the regression of its column. Equation (6).

The coefficient of a candidate is minus its entry of V.
"""

import math
from typing import NamedTuple

import numpy as np

from lrs.core.numerics.compiler import kernel, outlined, subroutine
from lrs.core.numerics.distributions import Stream, uniform
from lrs.core.types import Array, Indices
from lrs.latent.model import UNLISTED, EdgePrior, LocalFactors, LocalPrior
from lrs.latent.regression import Regression
from lrs.latent.slab import Slab, compute_probabilities, select_component, shift_candidate


class Memberships(NamedTuple):
    """The sufficient statistics of each local factor's members, and the proposal for one variable."""

    prior: LocalPrior
    factors: LocalFactors
    offset: int  # the position of the first local factor in the regression
    sizes: Indices
    kind_counts: Indices  # the number of local factors of each kind
    coverage: Indices  # the number of variables that are members of any; an array of one, so that it can change
    sign_counts: Indices  # m x 2: the negative and the positive members
    pattern_counts: Indices  # m x patterns
    moments: Array  # m x 2: the sums of sign * entry and of its square
    signs: Indices  # proposed, for each local factor
    patterns: Indices
    proposed_count: Indices  # the memberships that are integrated out of the regression; an array of one
    slab: Slab  # workspace


@subroutine
def count_member(state: Memberships, edge_prior: EdgePrior, j: int, change: int) -> None:
    """Add variable `j` to the statistics of its local factors (`change` 1), or remove it (`change` -1)."""
    covered = False
    for c in range(len(state.sizes)):
        sign, pattern = state.factors.signs[c, j], state.factors.patterns[c, j]
        state.signs[c], state.patterns[c] = sign, pattern
        if sign != 0:
            covered, group = True, 0
            while not edge_prior.members[pattern, group]:
                group += 1
            entry = sign * state.factors.v[group, 1 + c, j]
            state.kind_counts[state.prior.kinds[state.sizes[c]]] -= 1
            state.sizes[c] += change
            state.kind_counts[state.prior.kinds[state.sizes[c]]] += 1
            state.sign_counts[c, int(sign > 0)] += change
            state.pattern_counts[c, pattern] += change
            state.moments[c, 0] += change * entry
            state.moments[c, 1] += change * entry**2
    state.coverage[0] += change * covered


@kernel
def create_memberships(prior: LocalPrior, edge_prior: EdgePrior, factors: LocalFactors, offset: int) -> Memberships:
    """Return the statistics of `factors`, whose first local factor is at position `offset` of the regression."""
    (m, q), pattern_count = factors.signs.shape, len(prior.pattern_counts)
    state = Memberships(
        prior,
        factors,
        offset,
        np.zeros(m, np.intp),
        np.zeros(len(prior.log_count_weights), np.intp),
        np.zeros(1, np.intp),
        np.zeros((m, 2), np.intp),
        np.zeros((m, pattern_count), np.intp),
        np.zeros((m, 2)),
        np.zeros(m, np.intp),
        np.zeros(m, np.intp),
        np.zeros(1, np.intp),
        Slab(np.empty(2), np.empty(2), np.empty(2), np.empty(pattern_count)),
    )
    state.kind_counts[UNLISTED] = m
    for j in range(q):
        count_member(state, edge_prior, j, 1)
    return state


@subroutine
def shift_membership(regression: Regression, edge_prior: EdgePrior, state: Memberships, c: int, sign: int) -> None:
    """Integrate out the entry for local factor `c` (`sign` 1), or set it back to zero (`sign` -1)."""
    state.proposed_count[0] += sign
    centre = state.prior.centres[state.sizes[c] + 1]
    mean, variance = -state.signs[c] * centre, (state.prior.variation * centre) ** 2
    shift_candidate(regression, edge_prior, state.offset + c, state.patterns[c], mean, variance, sign)


@subroutine
def compute_joining_odds(state: Memberships, c: int) -> float:
    """Return the prior odds of joining local factor `c`. One more member also changes the prior of the others."""
    prior, size = state.prior, state.sizes[c]
    log_odds = prior.log_set_weights[size + 1] - prior.log_set_weights[size]
    if state.proposed_count[0] == 0:
        log_odds += prior.log_coverage_weights[state.coverage[0] + 1] - prior.log_coverage_weights[state.coverage[0]]
    old_kind, new_kind = prior.kinds[size], prior.kinds[size + 1]
    if old_kind != new_kind:
        for kind, change in ((old_kind, -1), (new_kind, 1)):
            count = state.kind_counts[kind]
            for other in range(len(state.sizes)):  # the other proposed memberships count too
                if other != c and state.signs[other] != 0:
                    count += int(prior.kinds[state.sizes[other] + 1] == kind) - int(
                        prior.kinds[state.sizes[other]] == kind
                    )
            log_odds += prior.log_count_weights[kind, count + change] - prior.log_count_weights[kind, count]
    old, new = 1.0 / prior.centres[size], 1.0 / prior.centres[size + 1]
    misfit = state.moments[c, 1] * (new**2 - old**2) - 2.0 * state.moments[c, 0] * (new - old)
    return math.exp(log_odds + size * math.log(new / old) - 0.5 * misfit / prior.variation**2)


@subroutine
def write_membership_slab(state: Memberships, c: int) -> None:
    """Write the prior of a new member's entry for local factor `c` to `state.slab`."""
    prior, slab, size, total = state.prior, state.slab, state.sizes[c], 0.0
    for side in range(2):
        slab.centres[side] = (1 - 2 * side) * prior.centres[size + 1]
        slab.variances[side] = (prior.variation * prior.centres[size + 1]) ** 2
        slab.weights[side] = (state.sign_counts[c, side] + 0.5) / (size + 1)
    for count in prior.pattern_counts:
        total += count
    for pattern, count in enumerate(prior.pattern_counts):
        slab.pattern_weights[pattern] = (state.pattern_counts[c, pattern] + count) / (size + total)


@subroutine
def include_memberships(regression: Regression, edge_prior: EdgePrior, state: Memberships) -> None:
    """Integrate out the entries of all proposed memberships."""
    state.proposed_count[0] = 0
    for c in range(len(state.sizes)):
        if state.signs[c] != 0:
            shift_membership(regression, edge_prior, state, c, 1)


@outlined
def draw_memberships(
    stream: Stream, regression: Regression, edge_prior: EdgePrior, state: Memberships, backwards: bool
) -> None:
    """Draw each proposed membership in turn, given the other candidates."""
    m = len(state.sizes)
    for step in range(2 * m):  # each membership is removed, and is then drawn
        c, sign = m - 1 - step // 2 if backwards else step // 2, 2 * (step % 2) - 1
        if sign > 0:
            write_membership_slab(state, c)
            compute_probabilities(
                regression, edge_prior, state.slab, state.offset + c, compute_joining_odds(state, c), 1.0
            )
            state.patterns[c], side = select_component(regression, state.slab, uniform(stream))
            state.signs[c] = 2 * side - 1 if side >= 0 else 0
        if state.signs[c] != 0:
            shift_membership(regression, edge_prior, state, c, sign)


@subroutine
def commit_memberships(state: Memberships, j: int) -> None:
    """Make the proposed memberships those of variable `j`."""
    for c in range(len(state.sizes)):
        state.factors.signs[c, j], state.factors.patterns[c, j] = state.signs[c], state.patterns[c]
