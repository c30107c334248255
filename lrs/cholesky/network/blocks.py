"""Finding blocks: groups of variables whose correlations are all clear, and about equal in size.

In a block of ten with correlations of 0.6, each partial correlation is 0.1, which 100 rows cannot tell from zero. The
evidence for those edges lies in the block as a whole.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri

from lrs.core.types import Array, Indices, Mask

_MOST_MEMBERS = 64
_FALSE_LINKS = 0.002  # for each variable
_LEVELS = 1.1 ** np.arange(24)  # multiples of the least link, in Fisher's z, at which groups are split
# The log likelihood by which equal correlations must beat the best tree; and the same where most groups of a size do.
_MARGIN, _MARGIN_AMONG_BLOCKS = 3.0, -2.0
_OUTSIDE_LINKS = 0.1  # out of a block, at most, for each pair in it
_TOLERANCE = 0.005  # of their deviance, for each row and member


def _least_link(q: int, n: float) -> float:
    """The Fisher z that a variable's correlations with q independent others seldom pass by chance."""
    return float(-ndtri(_FALSE_LINKS / (2 * q)) / np.sqrt(max(n - 3, 1)))


def _tree_log_det(correlations: Array) -> Array:
    """For a stack of correlation matrices, the log determinant of the best tree's fit (Chow and Liu 1968)."""
    count, size, _ = correlations.shape
    costs, each = np.log1p(-np.minimum(correlations**2, 1 - 1e-9)), np.arange(count)
    reached, nearest, log_det = np.zeros((count, size), bool), costs[:, 0], np.zeros(count)
    reached[:, 0] = True
    for _ in range(size - 1):
        member = np.where(reached, np.inf, nearest).argmin(axis=1)
        log_det += nearest[each, member]
        reached[each, member], nearest = True, np.minimum(nearest, costs[each, member])
    return log_det


def _are_blocks(correlations: Array, common: Array, n: float) -> Mask:
    """Whether one `common` correlation fits each matrix clearly better than a tree, and nearly as well as can be."""
    size = correlations.shape[1]
    log_det = (size - 1) * np.log1p(-common) + np.log1p((size - 1) * common)
    free = size * (size - 1) / 2 - 1
    deviance = (n - (2 * size + 5) / 6) * (log_det - np.linalg.slogdet(correlations)[1])  # Bartlett's factor
    fits = deviance < free + 4 * np.sqrt(2 * free) + _TOLERANCE * n * size
    gains = np.where(fits, n / 2 * (_tree_log_det(correlations) - log_det), -np.inf)
    are_usual = np.sum(gains > _MARGIN) > 2 / 3 * len(gains) + 2
    return gains > (_MARGIN_AMONG_BLOCKS if are_usual else _MARGIN)


def _groups(links: csr_array, most: float) -> Iterator[Indices]:
    """The components that could be blocks: for each size, an array with the members of one in each row."""
    labels = connected_components(links, directed=False)[1]
    sizes, order = np.bincount(labels)[labels], np.argsort(labels, kind="stable")
    for size in np.unique(sizes[(sizes >= 3) & (sizes <= most)]):
        yield order[sizes[order] == size].reshape(-1, size)


def find_blocks(vectors: Array, n: float, nearest: csr_array) -> tuple[Indices, Array, Array]:
    """The pairs within blocks, as pairs x 2; each one's coefficient; and the variance that its block leaves of an end.

    `nearest` holds the sizes of each variable's strongest correlations.
    """
    q = len(vectors)
    taken, found = np.zeros(q, bool), [(np.zeros((0, 2), np.intp), np.zeros(0), np.zeros(0))]
    links, levels = nearest.copy(), np.tanh(_least_link(q, n) * _LEVELS)
    link_counts = (nearest > levels[0]).sum(axis=1)
    for level in levels:
        links.data *= (links.data > level) & ~taken[links.indices]
        links.eliminate_zeros()
        for members in _groups(links, min(_MOST_MEMBERS, n / 2)):
            size, rows = members.shape[1], vectors[members]
            correlations = rows @ rows.transpose(0, 2, 1)
            signs, (first, second) = np.sign(correlations[:, 0]), np.triu_indices(size, 1)
            signs = signs[:, first] * signs[:, second]
            common = np.clip(np.mean(correlations[:, first, second] * signs, axis=1), 0, 1 - 1e-6)
            outside = link_counts[members].sum(axis=1) - (np.abs(correlations) > levels[0]).sum(axis=(1, 2)) + size
            kept = (outside <= _OUTSIDE_LINKS * len(first)) & _are_blocks(correlations, common, n)
            members, common = members[kept], common[kept, None]
            coefficient = common / (1 + (size - 2) * common)
            noise = np.repeat(1 - (size - 1) * coefficient * common, len(first))
            ends = np.stack([members[:, first].ravel(), members[:, second].ravel()], axis=1)
            found.append((ends, (coefficient * signs[kept]).ravel(), noise))
            taken[members] = True
    ends, coefficients, noise = map(np.concatenate, zip(*found, strict=True))
    return ends, coefficients, noise
