"""Where a chain starts."""

import math

import numpy as np

from lrs.cholesky.chain import CholeskyChain
from lrs.cholesky.model import GraphScales, Loadings, Prior, RowLatents
from lrs.cholesky.workers import Workers
from lrs.core.numerics.distributions import Random
from lrs.core.numerics.simd import WIDTH
from lrs.core.types import Array

_START_DEGREES = 10.0
_POWER_STEPS = 12
_SPARE_SCALE = 0.05
_OUTLYING = 3.0  # a row whose mean square is above this many times the median one
_FEWEST_COLUMNS, _FEWEST_SPARES = 10, 5
_LEAST_DROP, _DROP_OFFSET = 1.2, 2.0  # the offset keeps a drop among small eigenvalues from counting for much


def columns_for(rank: int) -> int:
    """How many factors, spare ones included, a chain at this rank needs in order to find further ones. Internal."""
    return max(_FEWEST_COLUMNS, rank + max(_FEWEST_SPARES, rank // 3))


def _count_components(values: Array, n: int, q: int, generous: bool, at_drop: int) -> int:
    """How many of these falling eigenvalues a chain starts with: those that no ordinary block of errors could explain.

    From more components, blocks would stay factors. From none, the graph would take up the strong factors. At small q
    a strong factor is no larger than a block can be, so a `generous` start takes all that noise could not explain, and
    one with `at_drop` 1 those before the steepest drop (Ahn and Horenstein 2013).
    """
    noise_edge = (1 + math.sqrt(q / n)) ** 2
    drops = ((values[:-1] + _DROP_OFFSET) / (values[1:] + _DROP_OFFSET))[: min(n, q) // 3]
    if 0 < at_drop <= np.sum(drops > _LEAST_DROP):
        return int(np.argsort(-drops)[at_drop - 1]) + 1
    return int(np.sum(values > (noise_edge if generous else 8 + 1.5 * noise_edge)))


def _strong_scores(weighted: Array, most: int, generous: bool, at_drop: int, generator: np.random.Generator) -> Array:
    """The scores of the leading principal components of the correlations of q x n values."""
    q, n = weighted.shape
    unit = weighted / np.sqrt(np.mean(weighted**2, axis=1, keepdims=True))
    basis = generator.standard_normal((n, min(most + 5, n, q)))
    for _ in range(_POWER_STEPS):
        basis = np.linalg.qr(unit.T @ (unit @ basis))[0]
    _, singular, turn = np.linalg.svd(unit @ basis, full_matrices=False)
    values = singular**2 / n
    count = min(most, _count_components(values, n, q, generous, at_drop))
    scores = np.asarray(math.sqrt(n) * (turn[:count] @ basis.T))
    if n <= q:
        return scores
    # Exact components would leave errors that obey an exact relation. With enough rows the graph finds it, and then
    # neither scores nor missing values can move. So the scores get their spread under Tipping and Bishop's model.
    noise_shares = np.clip((q - values[:count].sum()) / (q - count) / values[:count, None], 0, 1)
    return np.asarray(
        np.sqrt(1 - noise_shares) * scores + np.sqrt(noise_shares) * generator.standard_normal((count, n))
    )


def start_chain(
    data: Array,
    factors: int,
    has_mean: bool,
    prior: Prior,
    random: Random,
    workers: Workers,
    generous: bool = False,
    at_drop: int = 0,
    *,
    covariates: Array | None = None,
    grows: bool = False,
    fixed_rank: bool = False,
) -> CholeskyChain:
    """A chain without a screen, for n x q data whose variances are near one. NaN is a missing value.

    `covariates` is n x p. A chain that `grows` in its burn-in starts with only as many of the `factors` as it needs,
    and with no spare ones if it starts `at_drop`.
    """
    (n, q), generator = data.shape, random.generator
    missing = np.isnan(data.T)
    values = np.zeros((q, -(-n // WIDTH) * WIDTH))
    values[:, :n] = np.where(missing, 0.0, data.T)
    # An outlier gets little weight from the start, or it would become a factor.
    squares = np.sum(values[:, :n] ** 2, axis=0) / np.sum(~missing, axis=0)
    usual = max(float(np.median(squares)), 0.01)
    weights = np.where(squares > _OUTLYING * usual, usual / np.maximum(squares, usual), 1.0)
    weighted = values[:, :n] * np.sqrt(weights)

    scores = _strong_scores(weighted, factors, generous, at_drop, generator)
    if grows:
        factors = min(factors, len(scores) if at_drop else columns_for(len(scores)))
    strong = scores @ weighted.T / n
    if len(strong):  # the first factor has the centre, so it is turned towards the mean of the loadings
        turn = np.linalg.qr(np.column_stack([strong.mean(axis=1), np.eye(len(strong))]))[0].T
        scores, strong = turn @ scores, turn @ strong
    centre = float(strong[0].mean()) if len(strong) else 0.0
    strong[:1] -= centre

    terms = np.vstack([np.ones((int(has_mean), n)), np.zeros((0, n)) if covariates is None else covariates.T])
    scales = np.append(np.full(factors, _SPARE_SCALE), np.full(len(terms), prior.mean_sd))
    standard, design = generator.standard_normal((len(scales), q)), np.zeros((len(scales), values.shape[1]))
    design[:, :n] = generator.standard_normal((len(scales), n))
    scales[: len(strong)] = np.maximum(np.sqrt(np.mean(strong**2, axis=1)), _SPARE_SCALE)
    standard[: len(strong)], design[: len(strong), :n] = strong / scales[: len(strong), None], scores
    standard[factors:], design[factors:, :n] = 0.0, terms * np.sqrt(weights)

    rows = RowLatents(values, np.argwhere(missing).astype(np.int32, order="C"), design, weights, _START_DEGREES, terms)
    loadings = Loadings(standard, scales, centre, scales[:factors] ** 2, _SPARE_SCALE**2)
    graph_scales = GraphScales(
        np.array([1 / q, 1.0, 1.0]), np.array(prior.slab_rates) / prior.slab_shape, noise_shape=1.0, noise_level=0.1
    )
    chain = CholeskyChain(rows, loadings, graph_scales, prior, random, workers)
    chain.start_rank, chain.rank_is_fixed = len(strong), fixed_rank
    return chain
