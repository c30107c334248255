"""Families of graphs for the benchmarks of the network. Each function gives a q x q precision matrix."""

from functools import partial

import networkx as nx
import numpy as np
from scipy.linalg import block_diag, toeplitz


def _weights(graph, rng, signs=(-1, 1)):
    """A symmetric matrix whose entries at the edges are between 0.4 and 1 in size."""
    matrix, (first, second) = np.zeros((len(graph),) * 2), np.transpose(nx.convert_node_labels_to_integers(graph).edges)
    matrix[first, second] = matrix[second, first] = rng.uniform(0.4, 1, len(first)) * rng.choice(signs, len(first))
    return matrix


def _shifted(weights):
    """With the diagonal that makes the least eigenvalue 0.2."""
    return weights + np.eye(len(weights)) * (0.2 - np.linalg.eigvalsh(weights).min())


def _dominant(weights):
    """With a diagonal that just outweighs the rest of its row."""
    return weights + np.diag(0.05 + 1.02 * np.abs(weights).sum(axis=0))


def _directed(q, children, parents, rng):
    """Each child is a regression on its parents, with coefficients between 0.4 and 0.9 in size."""
    whitener = np.eye(q)
    whitener[children, parents] = rng.uniform(0.4, 0.9, len(children)) * rng.choice([-1, 1], len(children))
    return whitener.T @ whitener


def dag(q, rng):
    later, earlier = np.tril_indices(q, -1)
    arcs = rng.random(len(later)) < 2.4 / q
    return _directed(q, later[arcs], earlier[arcs], rng)


def stars(q, rng, size):
    leaves = np.flatnonzero(np.arange(q) % size)
    return _directed(q, leaves, leaves // size * size, rng)


def blocks(q, rng, size, loadings=(0.6**0.5,) * 2):
    """Within a block, the correlation of two variables is the product of their loadings."""
    each = rng.uniform(*loadings, (q // size, size))
    return block_diag(*(np.linalg.inv(np.outer(row, row) + np.diag(1 - row**2)) for row in each))


def band(q, rng, entries):
    return toeplitz(np.pad(entries, (0, q - len(entries))))


def geometric(q, rng):
    return _dominant(_weights(nx.random_geometric_graph(q, (1.5 / q) ** 0.5, seed=rng), rng, [-1]))


def random(q, rng):
    return _shifted(_weights(nx.gnm_random_graph(q, 3 * q // 2, rng), rng))


MAIN = {
    "random": random,
    "scale-free": lambda q, rng: _dominant(_weights(nx.barabasi_albert_graph(q, 2, rng), rng)),
    "lattice": lambda q, rng: _dominant(_weights(nx.grid_2d_graph(q // 10, 10), rng, [-1])),
    "DAG": dag,
    "clusters": lambda q, rng: _shifted(_weights(nx.planted_partition_graph(q // 20, 20, 0.2, 0, rng), rng)),
    "blocks of 5": partial(blocks, size=5),
    "blocks of 10": partial(blocks, size=10),
    "chain": partial(band, entries=[1.36, -0.6]),
    "noise": partial(band, entries=[1.0]),
}
OTHERS = {
    "stars of 10": partial(stars, size=10),
    "stars of 25": partial(stars, size=25),
    "tree": lambda q, rng: _directed(q, np.arange(1, q), rng.integers(np.arange(1, q)), rng),
    "small world": lambda q, rng: _shifted(_weights(nx.watts_strogatz_graph(q, 4, 0.1, rng), rng)),
    "geometric": geometric,
    "AR(2)": partial(band, entries=[1.0, 0.5, 0.25]),
    "unequal blocks": partial(blocks, size=10, loadings=(0.5, 0.9)),
    "heavy tails": random,
    "30% missing": random,
}


def draw(family, q, n, rng):
    """Rows with three factors and residuals of variance one; and the true partial correlations, zero if no edge."""
    order = rng.permutation(q)
    precision = (MAIN | OTHERS)[family](q, rng)[order][:, order]
    residual = np.linalg.inv(precision)
    rows = rng.multivariate_normal(np.zeros(q), residual, n, method="cholesky") / np.sqrt(np.diag(residual))
    rows += rng.normal(size=(n, 3)) @ rng.normal(0, 0.55, (3, q))
    if family == "heavy tails":
        rows /= np.sqrt(rng.chisquare(3, (n, 1)) / 3)
    if family == "30% missing":
        rows[rng.random(rows.shape) < 0.3] = np.nan
    scale = np.sqrt(np.diag(precision))
    return rows, np.eye(q) - precision / np.outer(scale, scale)
