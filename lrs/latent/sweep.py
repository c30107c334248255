"""A sweep over the columns of Omega = K - UU' - VV', which extends that of Wang (2015). No scores are drawn.

The unknowns of column j are gamma = 1 / Sigma_jj and y = (x, -u, -v), where x is the column of K off its diagonal, and
u and v are row j of U and V. The sweep keeps B = [I, U, V]' Sigma [I, U, V], and removes variable j from it during that
column. The entries of By that belong to U, less u, are then the z of equation (7). That equation is Gaussian in y but
for one factor, which is near one and decides whether a draw is accepted.
"""

import math
from typing import NamedTuple

import numpy as np

from lrs.core.numerics.compiler import kernel, subroutine
from lrs.core.numerics.distributions import Stream, gig, uniform
from lrs.core.numerics.linalg import aligned_zeros, invert
from lrs.core.numerics.simd import WIDTH, add_multiple, load, multiply_add, padded, repeat, store, total
from lrs.core.types import Array
from lrs.latent.edges import commit_edges, draw_edges, include_edges
from lrs.latent.memberships import (
    Memberships,
    commit_memberships,
    count_member,
    create_memberships,
    draw_memberships,
    include_memberships,
)
from lrs.latent.model import EdgePrior, Graph, LocalFactors, LocalPrior
from lrs.latent.regression import Regression, append, create_regression, draw_terms, fill, shift_term
from lrs.latent.swaps import draw_swaps


class Sweep(NamedTuple):
    """The parameters, which change in place; the statistics of the rows; and the workspace. Groups come first."""

    precision: Array  # P
    u: Array  # U', k x q
    v: Array  # V'
    tau: Array
    scatter: Array  # T
    n: Array
    b: Array
    c_inverse: Array  # of C, which is I plus the rows and columns of B that belong to U
    gamma: Array
    y: Array  # the proposal, groups x positions
    t: Array  # By - (e_j, u, v) for the current y, for the proposal, and for the previous column
    pending: Array  # B still lacks this multiple of the outer product of the previous column's t
    scratch: Array


_CURRENT, _PROPOSED, _PREVIOUS = 0, 1, 2


@subroutine
def _compute_psi(state: Sweep, g: int, a: int) -> float:
    """Return the precision, times gamma, of the Gaussian part of the prior on z."""
    return 1.0 / (state.tau[g, a] * (1.0 + state.u.shape[2] * state.tau[g, a]))


@subroutine
def _solve_c(state: Sweep, g: int, side: int) -> float:
    """Write inv(C) z to `scratch`, and return z' inv(C) z."""
    (_, k, q), quadratic = state.u.shape, 0.0
    for a in range(k):
        entry = 0.0
        for b in range(k):
            entry += state.c_inverse[g, a, b] * state.t[side, g, q + b]
        state.scratch[a] = entry
        quadratic += entry * state.t[side, g, q + a]
    return quadratic


@subroutine
def _update_c(state: Sweep, g: int, side: int, weight: float) -> None:
    """Add `weight` z z' to C."""
    k, factor = state.u.shape[1], weight / (1.0 + weight * _solve_c(state, g, side))
    for a in range(k):
        for b in range(k):
            state.c_inverse[g, a, b] -= factor * state.scratch[a] * state.scratch[b]


@subroutine
def _remove_variable(state: Sweep, g: int, j: int) -> None:
    """Read the current t and gamma of column `j`, and remove that variable from B.

    The same pass over B adds the previous variable, which halves the memory traffic.
    """
    groups, size, width = state.b.shape
    current, previous = g * width, (_PREVIOUS * groups + g) * width
    weight = state.pending[g] * state.t[_PREVIOUS, g, j]
    gamma = state.gamma[g] = 1.0 / (state.b[g, j, j] + weight * state.t[_PREVIOUS, g, j])
    fill(state.t, current, -gamma, state.b, (g * size + j) * width, width)
    add_multiple(state.t, current, -gamma * weight, state.t, previous, width)
    for i in range(size):
        added, removed = repeat(state.pending[g] * state.t[_PREVIOUS, g, i]), repeat(-state.t[_CURRENT, g, i] / gamma)
        row = (g * size + i) * width
        for column in range(0, width, WIDTH):
            entries = multiply_add(added, load(state.t, previous + column), load(state.b, row + column))
            store(state.b, row + column, multiply_add(removed, load(state.t, current + column), entries))
    _update_c(state, g, _CURRENT, -1.0 / gamma)


@subroutine
def _begin_regression(state: Sweep, regression: Regression, memberships: Memberships, j: int) -> None:
    """Write the Gaussian part of equation (7), with u and the entry of the common factor integrated out."""
    (groups, size, width), (_, k, q) = state.b.shape, state.u.shape
    regression.length[0] = 0
    for g in range(groups):
        regression.h[g] = state.scatter[g, j, j] + 1.0
        for i in range(size):
            regression.r[g, i] = -state.scatter[g, j, i] * (i != j) if i < q else 0.0
            for other in range(groups):
                regression.diagonal[g, other, i] = regression.h[g] * state.b[g, i, i] * (other == g)
        for a in range(size - q):
            loadings = state.u[g, a] if a < k else state.v[g, a - k]
            regression.r[g, q + a] = _dot(loadings, regression.r[g], q)
    for t in range(groups * k):  # the prior on z
        g, a = divmod(t, k)
        for other in range(groups):
            fill(
                regression.changes, (t * groups + other) * width, other == g, state.b, (g * size + q + a) * width, width
            )
        regression.changes[t, g, q + a] += 1.0
        append(regression, -_compute_psi(state, g, a) / state.gamma[g])
    for t in range(groups * (k + 1)):  # the prior on P_jj makes u standard normal
        group, a = divmod(t, k + 1)
        for g in range(groups):
            regression.directions[regression.length[0], g] = g == group
        mean = memberships.factors.common_means[group] * (a == k)
        shift_term(regression, q + a, -mean, (memberships.prior.variation * mean) ** 2 if a == k else 1.0)


@subroutine
def _dot(left: Array, right: Array, length: int) -> float:
    sums, tail = repeat(0.0), length - length % WIDTH
    for i in range(0, tail, WIDTH):
        sums = multiply_add(load(left, i), load(right, i), sums)
    result = total(sums)
    for i in range(tail, length):
        result += left[i] * right[i]
    return result


@subroutine
def _write_proposal(state: Sweep, g: int, j: int) -> None:
    """Compute the t of the proposed y."""
    (groups, size, width), q = state.b.shape, state.u.shape[2]
    fill(state.t, (groups + g) * width, 0.0, state.t, 0, width)
    for i in range(size):
        if state.y[g, i] != 0.0:
            add_multiple(state.t, (groups + g) * width, state.y[g, i], state.b, (g * size + i) * width, width)
            state.t[_PROPOSED, g, i] += state.y[g, i] * (i >= q)
    state.t[_PROPOSED, g, j] = -1.0


@subroutine
def _compute_log_remainder(state: Sweep, g: int, side: int, gamma: float) -> float:
    """Return the logarithm of the last factor of equation (7), which the proposals omit."""
    (_, k, q), gaussian = state.u.shape, 0.0
    for a in range(k):
        gaussian += state.t[side, g, q + a] ** 2 * (1.0 / state.tau[g, a] - _compute_psi(state, g, a))
    return 0.5 * ((q + 1) * math.log1p(_solve_c(state, g, side) / gamma) - gaussian / gamma)


@subroutine
def _write_column(state: Sweep, g: int, j: int) -> None:
    """Write the proposal to U, V and P, at the current gamma."""
    (_, k, q), column, diagonal = state.u.shape, state.precision[g, j], state.gamma[g]
    for i in range(state.b.shape[1]):
        diagonal += state.y[g, i] * (state.t[_PROPOSED, g, i] - state.y[g, i] * (i >= q + k))
    for i in range(q):
        column[i] = state.y[g, i]
    for a in range(k):
        state.u[g, a, j] = -state.y[g, q + a]
    for c in range(state.v.shape[1]):
        entry = state.v[g, c, j] = -state.y[g, q + k + c]
        for i in range(q * (entry != 0.0)):
            column[i] -= entry * state.v[g, c, i]
    column[j] = diagonal
    for i in range(q):
        state.precision[g, i, j] = column[i]


@subroutine
def _restore_variable(stream: Stream, state: Sweep, g: int, j: int, side: int) -> None:
    """Draw gamma given the y of this `side`, and queue the update that returns variable `j` to B."""
    (groups, k, q), width, penalty = state.u.shape, state.b.shape[2], 0.0
    for a in range(k):
        penalty += state.t[side, g, q + a] ** 2 * _compute_psi(state, g, a)
    gamma = gig(stream, 0.5 * (state.n[g] - k) + 1.0, penalty, state.scatter[g, j, j] + 1.0)
    log_ratio = _compute_log_remainder(state, g, side, gamma) - _compute_log_remainder(state, g, side, state.gamma[g])
    if math.log(uniform(stream)) >= log_ratio:
        gamma = state.gamma[g]
    state.precision[g, j, j] += gamma - state.gamma[g]
    _update_c(state, g, side, 1.0 / gamma)
    fill(state.t, (_PREVIOUS * groups + g) * width, 1.0, state.t, (side * groups + g) * width, width)
    state.pending[g] = 1.0 / gamma


@subroutine
def _draw_column(
    stream: Stream,
    state: Sweep,
    regression: Regression,
    prior: EdgePrior,
    graph: Graph,
    memberships: Memberships,
    j: int,
    r: Array,
    sums: Array,
) -> bool:
    """Draw column `j`, and return whether it was accepted. `r` is workspace for a copy of the regression's."""
    groups, k, _ = state.u.shape
    for g in range(groups):
        _remove_variable(state, g, j)
    count_member(memberships, prior, j, -1)
    _begin_regression(state, regression, memberships, j)
    fill(r, 0, 1.0, regression.r, 0, r.size)
    backwards = uniform(stream) < 0.5  # which makes the scan reversible, as a proposal has to be
    for scan in (True, False):  # the terms are drawn from a second list, which holds the new candidates alone
        fill(regression.r, 0, 1.0, r, 0, r.size)
        regression.length[0] = groups * (2 * k + 1)
        include_edges(regression, prior, graph, j)
        include_memberships(regression, prior, memberships)
        for step in range(3 * scan):
            if step == 2 * backwards:
                draw_edges(stream, regression, prior, graph, j, backwards, sums)
            elif step == 1:
                draw_swaps(stream, regression, prior, graph, memberships, j, backwards)
            else:
                draw_memberships(stream, regression, prior, memberships, backwards)
    draw_terms(stream, regression, groups * k, state.y)
    log_ratio = 0.0
    for g in range(groups):
        _write_proposal(state, g, j)
        log_ratio += _compute_log_remainder(state, g, _PROPOSED, state.gamma[g])
        log_ratio -= _compute_log_remainder(state, g, _CURRENT, state.gamma[g])
    accepted = math.log(uniform(stream)) < log_ratio
    commit_edges(graph, j, accepted)
    if accepted:
        commit_memberships(memberships, j)
    for g in range(groups):
        if accepted:
            _write_column(state, g, j)
        _restore_variable(stream, state, g, j, int(accepted))
    count_member(memberships, prior, j, 1)
    return accepted


@kernel
def _write_b(u: Array, v: Array, covariance: Array, b: Array, c_inverse: Array) -> None:
    (k, q), size = u.shape, len(b)
    loadings = np.empty((size - q, q))
    for a in range(size - q):
        for i in range(q):
            loadings[a, i] = u[a, i] if a < k else v[a - k, i]
    cross = loadings @ covariance
    gram, c = cross @ loadings.T, np.empty((k, k))
    for i in range(size):
        for j in range(i + 1):
            entry = covariance[i, j] if i < q else cross[i - q, j] if j < q else gram[i - q, j - q]
            b[i, j] = b[j, i] = entry
    for i in range(k):
        for j in range(k):
            c[i, j] = gram[i, j] + (i == j)
    c = invert(c)[0]
    for i in range(k):
        for j in range(k):
            c_inverse[i, j] = c[i, j]


@subroutine
def _read_covariance(state: Sweep, g: int, covariance: Array) -> None:
    t = state.t[_PREVIOUS, g]
    for i in range(len(covariance)):
        for j in range(len(covariance)):
            covariance[i, j] = state.b[g, i, j] + state.pending[g] * t[i] * t[j]


@kernel
def sweep_columns(
    stream: Stream,
    precision: Array,
    u: Array,
    covariance: Array,
    tau: Array,
    scatter: Array,
    n: Array,
    prior: EdgePrior,
    graph: Graph,
    local_prior: LocalPrior,
    local: LocalFactors,
    sums: Array,
) -> float:
    """Draw every column of P, U' and V' in place, keep `covariance` equal to Sigma, and return the acceptance rate.

    The arrays are those of `Sweep`. Each visit to a pair adds the probability of each pattern of edge to `sums`. With
    no dense factor every draw is accepted, and those are the exact conditional probabilities.
    """
    groups, k, q = u.shape
    size = q + k + local.v.shape[1]
    width, accepted = padded(size), 0
    b = aligned_zeros(groups * size, width).reshape(groups, size, width)
    y, r = np.zeros((groups, width)), np.zeros((groups, width))
    t = aligned_zeros(3 * groups, width).reshape(3, groups, width)
    c_inverse, gamma, pending = np.empty((groups, k, k)), np.zeros(groups), np.zeros(groups)
    state = Sweep(precision, u, local.v, tau, scatter, n, b, c_inverse, gamma, y, t, pending, np.zeros(k))
    regression = create_regression(b, q, len(prior.members), max(len(prior.centres), 2))
    memberships = create_memberships(local_prior, prior, local, q + k + 1)
    for g in range(groups):
        _write_b(u[g], local.v[g], covariance[g], b[g], c_inverse[g])
    for j in range(q):
        accepted += _draw_column(stream, state, regression, prior, graph, memberships, j, r, sums)
    for g in range(groups):
        _read_covariance(state, g, covariance[g])
    return accepted / q
