"""The paper's models, written from their definition with numpy, scipy and networkx. Nothing here imports lrs."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations, product

import networkx as nx
import numpy as np
from scipy.integrate import quad_vec
from scipy.sparse.csgraph import connected_components
from scipy.special import multigammaln, softmax
from scipy.stats import invwishart


@dataclass(frozen=True)
class Model:
    """A prior. The defaults have finite moments and visit every rank; none is 1, so a lost or swapped one shows."""

    residual: str  # covariance, precision or hiw
    q: int
    max_rank: int
    a_tau: float = 3.0
    b_tau: float = 8.0
    a_pi: float = 3.0
    b_pi: float = 0.7
    a_p: float = 2.0
    b_p: float = 1.5
    a_lambda: float = 6.0
    b_lambda: float = 4.0
    a_rho: float = 1.5
    b_rho: float = 1.2
    hiw_delta: float = 5.0
    hiw_phi: float = 3.0
    xi_max: float = 1.5
    rank: int | None = None  # if it is fixed; it then equals max_rank
    # The variants of `adaptive`:
    spread: tuple[float, float] | None = None  # sqrt(q) m_jk ~ N(mu_k, s_k^2), mu_k ~ N(0, 1), s_k^2 ~ IG(*spread)
    shared_rate: bool = False  # one rho for all pairs
    edge_log_odds: float | None = None  # in place of exp(-|G|^xi)
    log_join: float = 0.0  # with edge_log_odds: each component of the graph costs this much


def transpose(matrices):
    return np.swapaxes(matrices, -1, -2)


def draw_factors(model, count, rng):
    """Every level of the low-rank hierarchy, in the paper's order. Row k of `loadings` is M_k."""
    shape = (count, model.max_rank)
    pi = rng.beta(model.a_pi, model.b_pi, (count, 1))
    p = np.where(rng.random(shape) < pi, rng.beta(model.a_p, model.b_p, shape), 0.0)
    active = rng.random(shape) < (p if model.rank is None else 1.0)
    tau2 = model.b_tau / rng.gamma(model.a_tau, size=shape)
    centre, spread = np.zeros(shape), np.ones(shape)
    if model.spread:
        centre, spread = rng.normal(size=shape), model.spread[1] / rng.gamma(model.spread[0], size=shape)
    loadings = rng.normal(centre[..., None], np.sqrt(spread[..., None]), (*shape, model.q)) / np.sqrt(model.q)
    selection = {"pi": pi[:, 0], "p": p, "active": active}
    return selection | {"tau2": tau2, "centre": centre, "spread": spread, "loadings": loadings}


def draw_lasso(model, count, rng):
    """(matrix, lambda, rho) together from the unconstrained product, kept if the matrix is positive definite."""
    q, upper = model.q, np.triu_indices(model.q, 1)
    batch, kept = min(10 * count, 50_000), []
    while sum(len(part[0]) for part in kept) < count:
        lam = rng.gamma(model.a_lambda, 1 / model.b_lambda, (batch, 1))
        rho = rng.beta(model.a_rho, model.b_rho, (batch, 1 if model.shared_rate else len(upper[0])))
        slab = rng.laplace(0, 1 / lam, (batch, len(upper[0])))
        matrix = np.zeros((batch, q, q))
        matrix[:, *upper] = np.where(rng.random(slab.shape) < rho, slab, 0.0)
        matrix += transpose(matrix) + rng.exponential(2 / lam, (batch, q))[:, None] * np.eye(q)
        for size in range(2, q + 1):  # Sylvester's criterion
            positive = np.linalg.det(matrix[:, :size, :size]) > 0
            matrix, lam, rho = matrix[positive], lam[positive], rho[positive]
        kept.append((matrix, lam[:, 0], rho[:, 0]))
    matrix, lam, rho = (np.concatenate(parts)[:count] for parts in zip(*kept, strict=True))
    residual = matrix if model.residual == "covariance" else np.linalg.inv(matrix)
    return {
        "residual": residual,
        "sparse": matrix,
        "edges": (matrix != 0) & ~np.eye(q, dtype=bool),
        "lam": lam,
        "rho": rho,
    }


@cache
def decomposable_graphs(q):
    """The adjacency matrix of every decomposable graph on q labelled vertices."""
    pairs, graphs = list(combinations(range(q), 2)), []
    for chosen in product([False, True], repeat=len(pairs)):
        graph = nx.empty_graph(q)
        graph.add_edges_from(pair for pair, present in zip(pairs, chosen, strict=True) if present)
        if nx.is_chordal(graph):
            graphs.append(nx.to_numpy_array(graph, dtype=bool, weight=None))
    return np.array(graphs)


def graph_prior(model):
    """The prior probability of each decomposable graph, with xi integrated out."""
    sizes = decomposable_graphs(model.q).sum(axis=(1, 2)) / 2
    if model.edge_log_odds is not None:
        components = np.array([connected_components(graph)[0] for graph in decomposable_graphs(model.q)])
        return softmax(model.edge_log_odds * sizes - model.log_join * components)
    return quad_vec(lambda xi: softmax(-(sizes**xi)), 0, model.xi_max)[0] / model.xi_max


def cliques_and_separators(adjacency):
    """A perfect sequence of cliques, each with its overlap with those before it, from a junction tree."""
    cliques = [frozenset(clique) for clique in nx.find_cliques(nx.from_numpy_array(adjacency))]
    overlaps = nx.empty_graph(cliques)
    overlaps.add_weighted_edges_from((a, b, len(a & b)) for a, b in combinations(cliques, 2))
    seen = set()
    for clique in nx.dfs_preorder_nodes(nx.maximum_spanning_tree(overlaps), cliques[0]):
        yield sorted(clique), sorted(clique & seen)
        seen |= clique


def draw_hiw_precision(adjacency, delta, phi, count, rng):
    """The inverse of S ~ HIW(G, delta, phi), a clique at a time.

    In an inverse Wishart matrix, the law of the new variables given the separator is independent of the separator's
    block. So a fresh draw on each clique adds inv(clique) - inv(separator) to the precision.
    """
    precision = np.zeros((count, *phi.shape))
    for clique, separator in cliques_and_separators(adjacency):
        block = np.zeros_like(precision)
        draws = invwishart.rvs(delta + len(clique) - 1, phi[np.ix_(clique, clique)], count, rng)
        block[:, *np.ix_(clique, clique)] = np.reshape(draws, (count, len(clique), len(clique)))
        for sign, part in ((1, np.ix_(clique, clique)), (-1, np.ix_(separator, separator))):
            precision[:, *part] += sign * np.linalg.inv(block[:, *part])
    return precision


def draw_hiw(model, count, rng):
    graphs = decomposable_graphs(model.q)
    chosen = rng.choice(len(graphs), count, p=graph_prior(model))
    precision, phi = np.empty((count, model.q, model.q)), model.hiw_phi * np.eye(model.q)
    for index, times in zip(*np.unique(chosen, return_counts=True), strict=True):
        precision[chosen == index] = draw_hiw_precision(graphs[index], model.hiw_delta, phi, times, rng)
    return {"residual": np.linalg.inv(precision), "sparse": precision, "edges": graphs[chosen]}


def draw_xi(model, edges, rng):
    """xi given each of a stack of graphs, by rejection from its uniform prior."""
    sizes, own = decomposable_graphs(model.q).sum(axis=(1, 2)) / 2, edges.sum(axis=(1, 2)) / 2
    grid = np.linspace(0, model.xi_max, 200)[:, None]
    bounds = 1.01 * softmax(-(sizes**grid), axis=1).max(axis=0)[np.argmax(sizes == own[:, None], axis=1)]
    xi = np.full(len(own), np.nan)
    while len(waiting := np.flatnonzero(np.isnan(xi))):
        proposals = rng.uniform(0, model.xi_max, len(waiting))
        chances = np.exp(-(own[waiting] ** proposals)) / np.exp(-(sizes ** proposals[:, None])).sum(axis=1)
        xi[waiting] = np.where(rng.random(len(waiting)) * bounds[waiting] < chances, proposals, np.nan)
    return xi


def draw_prior(model, count, rng):
    """`count` independent draws of every parameter, stacked along the first axis."""
    return draw_factors(model, count, rng) | (draw_hiw if model.residual == "hiw" else draw_lasso)(model, count, rng)


def draw_data(draw, n, rng):
    """Data (q x n), for one draw of the parameters or for a stack."""
    scores = np.sqrt(draw["tau2"])[..., None] * rng.normal(size=(*draw["tau2"].shape, n))
    noise = np.linalg.cholesky(draw["residual"]) @ rng.normal(size=(*draw["residual"].shape[:-1], n))
    return transpose(draw["loadings"]) @ (draw["active"][..., None] * scores) + noise


def low_rank(draws):
    return transpose(draws["loadings"]) @ ((draws["active"] * draws["tau2"])[..., None] * draws["loadings"])


def log_likelihood(covariance, rows):
    n, q = rows.shape
    distance = np.sum(np.linalg.inv(covariance) * (rows.T @ rows), axis=(-1, -2))
    return -(n * q * np.log(2 * np.pi) + n * np.linalg.slogdet(covariance)[1] + distance) / 2


def importance_posterior(model, rows, effective_size, rng):
    """Edge and rank probabilities from prior draws weighted by their likelihood, up to this effective size."""
    log_weights, edges, ranks = [], [], []
    while not ranks or 1 / np.sum(softmax(np.concatenate(log_weights)) ** 2) < effective_size:
        assert len(ranks) < 25, "these data are too far from the prior for importance sampling"
        draws = draw_prior(model, 200_000, rng)
        log_weights.append(log_likelihood(low_rank(draws) + draws["residual"], rows))
        edges.append(draws["edges"])
        ranks.append(draws["active"].sum(axis=1))
    weights = softmax(np.concatenate(log_weights))
    return {
        "inclusion": np.einsum("d,dij->ij", weights, np.concatenate(edges)),
        "rank": np.bincount(np.concatenate(ranks), weights, model.max_rank + 1),
    }


def _log_wishart_constant(delta, phi):
    shape = (delta + len(phi) - 1) / 2
    return shape * np.linalg.slogdet(phi / 2)[1] - multigammaln(shape, len(phi)) if len(phi) else 0.0


def graph_posterior(model, rows):
    """The exact probability of each decomposable graph under the HIW model without factors."""
    graphs, phi = decomposable_graphs(model.q), model.hiw_phi * np.eye(model.q)

    def log_evidence(part):
        block = np.ix_(part, part)
        after = _log_wishart_constant(model.hiw_delta + len(rows), (phi + rows.T @ rows)[block])
        return _log_wishart_constant(model.hiw_delta, phi[block]) - after

    evidence = [sum(log_evidence(c) - log_evidence(s) for c, s in cliques_and_separators(graph)) for graph in graphs]
    weights = graph_prior(model) * softmax(evidence)
    return weights / weights.sum()


def enumerated_inclusion(model, rows):
    return np.tensordot(graph_posterior(model, rows), decomposable_graphs(model.q), 1)
