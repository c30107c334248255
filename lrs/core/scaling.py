"""From the user's data to the rows that estimators see, and back to the user's units."""

from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from lrs.core.centring import remove_mean
from lrs.core.fit import EstimatorFunction, Fit
from lrs.core.progress import silent
from lrs.core.settings import Settings
from lrs.core.types import Array, Progress
lazy from lrs.fitting.regression import project_out


def prepare(
    values: Array, settings: Settings, coarsen: bool = False, terms: Array | None = None
) -> tuple[Array, Array]:
    """The rows to fit, with the mean and any n x p `terms` projected out, and the scale of each column."""
    if terms is not None:
        rows = project_out(values, terms, settings.center)
    else:
        rows = remove_mean(values) if settings.center else values
    if not settings.standardize:
        return np.array(rows, order="C"), np.ones(rows.shape[1])
    scale = np.sqrt(np.mean(rows**2, axis=0))
    rows = np.ascontiguousarray(rows / scale)
    return (coarsened(rows) if coarsen else rows), scale


def prepare_whole(values: Array, settings: Settings, coarsen: bool = False) -> tuple[Array, Array, Array]:
    """All n rows with their NaN, and the shift and the scale of each column, which come from its observed values."""
    q = values.shape[1]
    shift = np.nanmean(values, axis=0) if settings.center else np.zeros(q)
    rows = np.ascontiguousarray(values - shift)
    if not settings.standardize:
        return rows, shift, np.ones(q)
    observed = np.count_nonzero(~np.isnan(rows), axis=0)
    scale = np.sqrt(np.nansum(rows**2, axis=0) / (observed - settings.center))
    rows /= scale
    return (coarsened(rows) if coarsen else rows), shift, scale


def coarsened(rows: Array) -> Array:
    """A chain magnifies rounding error. Seven decimals hide it, so that a change of units gives the very same draws."""
    return np.round(rows, 7) + 0.0


def estimate(
    values: Array,
    function: EstimatorFunction,
    settings: Settings,
    seed: np.random.SeedSequence,
    progress: Progress | None,
    sampler: bool,
    whole_rows: bool = False,
) -> Fit:
    """Run an estimator's function on prepared rows and give its result in the units of `values`.

    The function gets rows of mean zero. With `whole_rows` it gets those of `prepare_whole`, and reports their mean.
    """
    if whole_rows:
        rows, mean, scale = prepare_whole(values, settings, coarsen=sampler)
    else:
        rows, scale = prepare(values, settings, coarsen=sampler)
        mean = values.mean(axis=0) if settings.center else np.zeros(len(scale))
    # Threads would change the order of sums, and with it the draws.
    with threadpool_limits(1):
        result = function(rows, settings, seed, progress or silent)
    if whole_rows and result.mean is not None:
        mean = mean + scale * result.mean
    return replace(result.rescaled(scale), n=len(values), mean=mean)
