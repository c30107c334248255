"""The log likelihood of the observed values alone, by which the burn-in compares its pilots. Internal.

That of the completed rows would favour a dense graph, whose imputed values merely agree with it.
"""

import math

import numpy as np
from scipy.special import gammaln

from lrs.cholesky.chain import CholeskyChain

_BATCH = 1_000_000  # numbers in the blocks of the precision matrix that are held at once


def observed_log_likelihood(chain: CholeskyChain) -> float:
    """The t log likelihood at the chain's present state. With missing values it forms the q x q precision matrix."""
    rows, count = chain.rows, chain.loadings.factors
    if not len(rows.gaps):
        return chain.log_likelihood
    matrix, whitener = chain.loadings.matrix(), chain.whitener().toarray()
    whitened = whitener @ matrix[:count].T
    inner, projected = np.eye(count) + whitened.T @ whitened, whitener.T @ whitened
    precision = whitener.T @ whitener - projected @ np.linalg.solve(inner, projected.T)
    deviations = (rows.values[:, : rows.n] - matrix[count:].T @ rows.terms).T
    slopes = deviations @ precision
    distances = np.einsum("ij,ij->i", slopes, deviations)
    log_det = rows.n * (np.log(chain.graph.noise).sum() + np.linalg.slogdet(inner)[1])

    missing = rows.missing().T
    sizes = missing.sum(axis=1)
    for size in np.unique(sizes[sizes > 0]):
        alike = np.flatnonzero(sizes == size)
        for batch in np.array_split(alike, min(len(alike), 1 + len(alike) * size**2 // _BATCH)):
            places = np.nonzero(missing[batch])[1].reshape(-1, size)
            blocks, own = precision[places[:, :, None], places[:, None]], slopes[batch[:, None], places]
            distances[batch] -= np.sum(own * np.linalg.solve(blocks, own[..., None])[..., 0], axis=1)
            log_det += np.linalg.slogdet(blocks)[1].sum()

    nu, observed = rows.degrees, chain.q - sizes
    constants = gammaln((nu + observed) / 2) - gammaln(nu / 2) - observed / 2 * math.log(nu * math.pi)
    return float(np.sum(constants - (nu + observed) / 2 * np.log1p(np.maximum(distances, 0) / nu)) - log_det / 2)
