"""The moves of the loadings, the mean and their scales.

The scales are drawn twice, given the standard normals and then given the loadings. The first way mixes well for a
factor that the data hardly see, and the second for one that they pin down (Yu and Meng 2011).
"""

import math

import numpy as np
from scipy.linalg import cho_solve

from lrs.cholesky.model import Loadings, Prior, RowLatents
from lrs.cholesky.whitener import Whitener, draw_directions
from lrs.cholesky.workers import BLOCK, Workers
from lrs.core.numerics.compiler import kernel
from lrs.core.numerics.distributions import Random, Stream, gig, normal
from lrs.core.types import Array


def draw_loadings(
    loadings: Loadings,
    rows: RowLatents,
    whitener: Whitener,
    prior: Prior,
    random: Random,
    streams: Stream,
    workers: Workers,
) -> None:
    """Draw the standard normals Z, and then the scales and the centre given Z.

    With X the design times the scales, the rows of Z become independent in the eigenbasis of X X'.
    """
    (width, q), design = loadings.standard.shape, rows.design * loadings.scales[:, None]
    products = design @ design.T
    strengths, basis = np.linalg.eigh(products)
    turned_design = basis.T @ design
    weighted = turned_design * rows.root_weights()
    offset = loadings.centre * (turned_design @ rows.design[0])[:, None]
    targets, turned, whitened = np.empty((width, q)), np.empty((width, q)), np.empty((width, 2, q))

    def project(first: int, stop: int) -> None:
        targets[:, first:stop] = weighted @ rows.values[first:stop].T - offset
        turned[:, first:stop] = basis.T @ loadings.standard[:, first:stop]

    workers.over_variables(project, q)
    given, step = (streams, whitener, turned, targets, strengths, whitened), 1 if q > BLOCK else width
    workers.map(lambda piece: draw_directions(*given, piece * step, (piece + 1) * step), width // step)
    loadings.standard = basis @ turned
    if loadings.factors:
        ones = np.asarray(np.bincount(whitener.rows, whitener.values, q), float)  # W 1
        residuals = basis @ (whitened[:, 1] - strengths[:, None] * whitened[:, 0])
        directions = np.vstack([basis[: loadings.factors] @ whitened[:, 0], ones])
        _draw_scales_given_standard(loadings, directions, residuals, products, prior, random.generator)


def _draw_scales_given_standard(
    loadings: Loadings,
    directions: Array,
    residuals: Array,
    products: Array,
    prior: Prior,
    generator: np.random.Generator,
) -> None:
    """Given Z, the data are a regression on each tau_k and on mu, so the changes of all of them are jointly normal.

    The unknowns are the relative change of each tau_k, and the change of mu in units of tau_1. Each moves one row of C
    along a vector over the variables, and `directions` holds these vectors, whitened. `residuals` is X times the
    whitened errors, and `products` is X X'. Rebuilt from its eigenvalues, that would lose a tiny scale to rounding.
    """
    count, scales = loadings.factors, loadings.scales
    own = [*range(count), 0]
    slope = np.sum(directions * residuals[own], axis=1)
    present = np.append(np.ones(count), loadings.centre / scales[0])
    prior_precision = np.append(scales[:count] ** 2 / loadings.mixing, (scales[0] / prior.centre_sd) ** 2)
    root = np.linalg.cholesky((directions @ directions.T) * products[np.ix_(own, own)] + np.diag(prior_precision))
    noise = root @ generator.standard_normal(count + 1)
    change = cho_solve((root, True), slope - prior_precision * present + noise, check_finite=False)
    loadings.centre += change[count] * scales[0]
    scales[:count] *= 1.0 + change[:count]


@kernel
def _shear(
    stream: Stream, spread: Array, gram: Array, products: Array, scales: Array, centre: float, count: int
) -> Array:
    """Add a multiple of each other row of the design to each factor's scores, and take it out of that row's loadings.

    The likelihood stays the same, so each multiple is normal under the priors. Row k of `spread` writes that row of C,
    less its centre, in terms of vectors whose Gram matrix is `gram` and of which the last is all ones. `products` is
    x x'. Returns the matrix that takes the old design to the new.
    """
    change = np.eye(len(scales))
    for k in range(count):
        whole = spread[k].copy()
        whole[-1] += centre if k == 0 else 0.0
        projected = np.dot(gram, whole)
        length = np.dot(whole, projected)
        for other in range(len(scales)):
            if other != k:
                precision = products[other, other] + length / scales[other] ** 2
                slope = np.dot(spread[other], projected) / scales[other] ** 2 - products[k, other]
                multiple = (slope + math.sqrt(precision) * normal(stream)) / precision
                for m in range(len(whole)):
                    spread[other, m] -= multiple * whole[m]
                for m in range(len(scales)):
                    change[k, m] += multiple * change[other, m]
                    products[k, m] += multiple * products[other, m]
                for m in range(len(scales)):
                    products[m, k] += multiple * products[m, other]
    return change


@kernel
def _draw_each_gig(stream: Stream, orders: Array, chis: Array, psis: Array) -> Array:
    draws = np.empty(len(orders))
    for k in range(len(orders)):
        draws[k] = gig(stream, orders[k], chis[k], psis[k])
    return draws


def reshape_factors(loadings: Loadings, rows: RowLatents, prior: Prior, random: Random) -> None:
    """The moves that leave C'x, and so the likelihood, as it is (Liu and Sabatti 2000).

    At large q, scores and loadings pin each other down, and only such moves cross the ridge between them.
    """
    (width, q), count, generator = loadings.standard.shape, loadings.factors, random.generator
    standard, scales, is_first = loadings.standard, loadings.scales, np.arange(count) == 0
    gram = np.full((width + 1, width + 1), float(q))
    gram[:width, :width] = standard @ standard.T
    gram[width, :width] = gram[:width, width] = standard.sum(axis=1)
    spread, products = np.eye(width, width + 1) * scales[:, None], rows.design @ rows.design.T
    change = _shear(random.stream, spread, gram, products, scales, loadings.centre, count)

    # mu and each tau_k, given the loadings.
    precision = q / scales[0] ** 2 + 1 / prior.centre_sd**2
    slope = spread[0] @ gram[width] / scales[0] ** 2 - loadings.centre / prior.centre_sd**2
    shift = (slope + math.sqrt(precision) * generator.standard_normal()) / precision
    loadings.centre += shift
    spread[0, width] -= shift
    squares = np.einsum("km,km->k", spread @ gram, spread)[:count]
    variances = _draw_each_gig(random.stream, np.full(count, (1 - q) / 2), squares, 1 / loadings.mixing)
    scales[:count] = np.sqrt(variances)
    spread /= scales[:, None]
    loadings.standard = spread[:, :width] @ standard + spread[:, width:]

    # A factor's loadings grow as its scores shrink.
    rates = variances / loadings.mixing + is_first * (loadings.centre / prior.centre_sd) ** 2
    orders = (1.0 + is_first - rows.n) / 2
    growth = np.sqrt(_draw_each_gig(random.stream, orders, np.diag(products)[:count].copy(), rates))
    scales[:count] *= growth
    loadings.centre *= growth[0]
    change[:count] /= growth[:, None]
    rows.design = change @ rows.design

    loadings.mixing = (loadings.global_variance + scales[:count] ** 2) / (2 * generator.standard_exponential(count))
    rate = (1 / prior.global_sd**2 + np.sum(1 / loadings.mixing)) / 2
    loadings.global_variance = generator.standard_gamma((1 + count) / 2) / rate
