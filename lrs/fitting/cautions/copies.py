"""Rows that come in small groups of near-copies, as repeated measures of one subject do.

Whatever their covariance, independent Gaussian rows point in uniformly random directions once their leading principal
components are scaled to one size. A row's nearest neighbour is then as near as its most opposite row is opposite, and
factors do not change that. Near-copies break the symmetry for the first few neighbours alone.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from lrs.core.frames import listed
from lrs.core.types import Array
from lrs.fitting.cautions.rows import row_labels, spaced_columns

_FEWEST_ROWS, _MOST_ROWS = 20, 1_000
_FEWEST_COMPONENTS, _MOST_COMPONENTS = 6, 100
_LARGEST_GROUP = 8
# How much nearer than opposite the nearest row must be, in standard deviations of a cosine: for half of the rows, and
# for three quarters. Real data with natural clusters of samples reach about 0.6 and 0.1.
_TYPICAL_EXCESS, _COMMON_EXCESS = 0.65, 0.15


def near_copies(values: Array, samples: Sequence[str] | None) -> str | None:
    """A warning if most rows are much closer to a few others than independent rows would be."""
    values = values[:_MOST_ROWS, spaced_columns(values, 200)]
    n = len(values)
    k = min(values.shape[1], n // 3, _MOST_COMPONENTS)
    if n < _FEWEST_ROWS or k < _FEWEST_COMPONENTS:
        return None
    scores = _gaussian_margins(values)
    leading = np.linalg.svd(scores - scores.mean(axis=0), full_matrices=False)[0][:, :k]
    directions = leading / np.maximum(np.linalg.norm(leading, axis=1, keepdims=True), 1e-12)
    cosines = directions @ directions.T
    ordered = np.sort(cosines, axis=1)[:, :-1] * np.sqrt(k / (1 - k / n))
    excess = ordered[:, ::-1] + ordered  # of each row's first, second, ... neighbour
    common, typical = np.quantile(excess[:, 0], [0.25, 0.5])
    further = np.median(excess[:, min(_LARGEST_GROUP - 1, n // 4)])  # skewed factors bring many rows close
    if typical < _TYPICAL_EXCESS or common < _COMMON_EXCESS or further > typical / 4:
        return None
    closest = sorted(divmod(int((cosines - 2 * np.eye(n)).argmax()), n))
    return (
        "The rows may not be independent: most are near-copies of a few others, such as "
        f"{'rows' if samples is None else 'samples'} {listed(row_labels(closest, samples))}. Repeated measures of one "
        "subject, or relatives, give false factors and pairs. If that is what they are, adjust for the subject as a "
        "covariate, or fit one row for each."
    )


def _gaussian_margins(values: Array) -> Array:
    """Normal scores with ties broken at random, or rows would be close for sharing a rare value. NaN gives 0."""
    ranks = np.lexsort((np.random.default_rng(0).random(values.shape), values), axis=0).argsort(axis=0)
    observed = ~np.isnan(values)
    return np.asarray(ndtri(np.where(observed, (ranks + 1) / (observed.sum(axis=0) + 1), 0.5)))
