"""The constants of the prior. They depend on the size of the data and on nothing else; README.md gives the reasons."""

import math
from itertools import product

import numpy as np
from scipy.special import gammaln

from lrs.core.types import Array
from lrs.latent.model import LARGE, SMALL, UNLISTED, EdgePrior, FactorPrior, LocalPrior

DEGREES_OF_FREEDOM = np.geomspace(2.5, 3_000, 24)  # the values of nu, equation (1)
EVENNESS = np.geomspace(1, 100, 16)  # the values of a, equation (4)
CLUSTERING = np.geomspace(0.25, 8, 11)  # and of b
MIN_LISTED_SIZE = 3  # a local factor with two members is an edge
SLAB_COUNT = 1.0  # of the Dirichlet prior on the slab's weights
_MIN_EDGE = 2.3  # in standard errors
_MAX_EDGE, _EDGE_SIZE_COUNT, _EDGE_VARIATION = 0.6, 4, 0.35
_CROWDING = 2.5
_DEVIATION_SD = 0.2
_MIN_STRENGTH = 0.05  # relative to the strength at which a factor is lost in the noise
_FACTOR_ODDS = 0.002
_MAX_SCALE = 1e7
_MEMBER_VARIATION = 0.3
_COVERAGE = 0.85  # at one, a single local factor would have the prior of an Indian buffet process
_COMMON_ODDS = 0.1
_MIN_LARGE_SIZE, _LARGE_DIVISOR = 4, 6  # a local factor in L has that many members, and more than q over this


def create_edge_prior(q: int, n: float, groups: int = 1) -> EdgePrior:
    """Return the prior on K for `q` variables and `n` rows. It has little mass on edges that `n` rows cannot show."""
    sizes = np.geomspace(min(_MIN_EDGE / math.sqrt(n), _MAX_EDGE / 2), _MAX_EDGE, _EDGE_SIZE_COUNT)
    centres = np.outer(sizes, [-1, 1]).ravel()
    subsets = list(product([True, False], repeat=groups))[:-1]
    shared = [subset for subset in subsets if sum(subset) > 1]
    unequal = np.arange(len(subsets) + len(shared)) >= len(subsets)
    crowding, variances = _CROWDING / (q * (q - 1) / 2), (_EDGE_VARIATION * centres) ** 2
    return EdgePrior(centres, variances, crowding, np.array(subsets + shared), unequal, _DEVIATION_SD**2)


def get_pattern_counts(prior: EdgePrior) -> Array:
    """Return the parameters of the Dirichlet prior on the edges' patterns: most are the same in all groups."""
    unequal_count = int(prior.unequal.sum())
    counts = np.where(prior.unequal, 0.5 / max(unequal_count, 1), 1 / max(len(prior.unequal) - unequal_count - 1, 1))
    counts[0] = 10.0
    return counts


def create_factor_prior(q: int, n: float, fixed_rank: bool) -> FactorPrior:
    """Return the prior on tau. A factor's strength is about q tau, and a spare one fades to far below the noise."""
    noise = math.sqrt(q / n)
    return FactorPrior(_MIN_STRENGTH * noise / q, noise / q, _MAX_SCALE, 1.0 if fixed_rank else _FACTOR_ODDS)


def create_local_prior(
    q: int, edge_prior: EdgePrior, concentration: float = 0.3, penalties: tuple[float, float] = (8.0, 12.0)
) -> LocalPrior:
    """Return the prior on V for `q` variables, with the groups of `edge_prior`.

    `concentration` is the alpha of equation (6), and `penalties` holds its c for local factors in S and in L.
    """
    sizes = np.arange(q + 1)
    log_set_weights = np.append(0.0, math.log(concentration) + gammaln(sizes[1:]) - sizes[1:] * math.log(q))
    log_coverage_weights = np.append(0.0, -np.log1p(-_COVERAGE * sizes[:-1] / q).cumsum())
    large = (sizes >= _MIN_LARGE_SIZE) & (_LARGE_DIVISOR * sizes > q)
    kinds = np.select([large, sizes >= MIN_LISTED_SIZE], [LARGE, SMALL], UNLISTED)
    log_count_weights = np.outer((0.0, *penalties), 0.5**sizes - 1)
    pattern_counts = get_pattern_counts(edge_prior)[~edge_prior.unequal]
    common = FactorPrior(1e-6 / q, 1e-4 / q, 4 / q, _COMMON_ODDS)
    centres = np.maximum(sizes, 2.5) ** -0.5
    return LocalPrior(
        log_set_weights,
        kinds,
        log_count_weights,
        log_coverage_weights,
        centres,
        _MEMBER_VARIATION,
        pattern_counts / pattern_counts.sum(),
        common,
    )
