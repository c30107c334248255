"""From a user's data to a fit: check them, prepare them once, and run the estimator. Internal.

The paper's simulated data need none of the lazy imports.
"""

from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from lrs.core.checks import check_data, check_seed
from lrs.core.entry import Estimator
from lrs.core.errors import explaining_numerical_errors
from lrs.core.fit import Fit
from lrs.core.frames import row_names
from lrs.core.registry import choose_method, find_estimator
from lrs.core.scaling import estimate
from lrs.core.settings import Settings
from lrs.core.types import Array, Progress
lazy from lrs.fitting.adjustment import Adjustment, adjust, check_adjustment
lazy from lrs.fitting.design import make_design
lazy from lrs.fitting.filling import fill_gaps
lazy from lrs.fitting.ranks import score_ranks
lazy from lrs.result.covariates import Design

# `dataclass` evaluates annotations, which would resolve the lazy import; it does not evaluate an alias.
type _Adjustment = Adjustment


@dataclass(frozen=True, eq=False)
class Prepared:
    """The data as the checks, the warnings and the estimator all see them. Arrays are n x q, and NaN is missing."""

    given: Array  # in the user's units
    values: Array  # the same, or their normal scores
    quantiles: Array | None = None  # with `quantile_scores`, the map from one to the other, as in `Fit`
    quantile_scores: Array | None = None
    adjustment: _Adjustment | None = None  # the regression of `values` on the covariates
    variables: tuple[str, ...] = ()
    samples: tuple[str, ...] | None = None

    @property
    def design(self) -> Design | None:
        """The covariates and their terms, if there are any."""
        return None if self.adjustment is None else self.adjustment.design

    @property
    def modelled(self) -> Array:
        """The values whose covariance is estimated."""
        return self.values if self.adjustment is None else self.adjustment.regression.adjusted


def prepare_values(values: Array, settings: Settings, design: Design | None = None) -> Prepared:
    """Put checked values on the margins that `settings` asks for, and regress them on any covariates."""
    data = Prepared(values, values)
    with threadpool_limits(1):
        if settings.margins == "ranks":
            data = Prepared(values, *score_ranks(values, design))
        if design is not None:
            adjustment = adjust(data.values, design, settings.center)
            data = replace(data, adjustment=adjustment)
    return data


def prepare_data(y: Any, method: str, settings: Settings, covariates: Any = None) -> Prepared:
    """Refuse data that the method cannot fit under these settings, and prepare those that it can."""
    values, variables = check_data(y, method, settings)
    design = None
    if covariates is not None:
        design = make_design(covariates, y, len(values), settings.center)
    data = replace(prepare_values(values, settings, design), variables=variables, samples=row_names(y))
    if design is not None:
        check_adjustment(data, find_estimator(method), settings)
    return data


def run_prepared(
    data: Prepared, estimator: Estimator, settings: Settings, seed: np.random.SeedSequence, progress: Progress | None
) -> Fit:
    """Fit under the estimator's own defaults. NaN that `impute` does not fill is the estimator's to model."""
    settings, values = estimator.resolve(settings, data.values.shape[1]), data.modelled
    ours = estimator.module.startswith("lrs.")
    with threadpool_limits(1), explaining_numerical_errors(f"the estimator {estimator.title!r}", ours):
        if settings.impute is not None:
            values = fill_gaps(values, settings, seed)
        if data.adjustment is None:
            whole_rows = estimator.factored or estimator.takes_design or bool(np.isnan(values).any())
            result = estimate(values, estimator.load(), settings, seed, progress, estimator.sampler, whole_rows)
        else:
            result = data.adjustment.estimate(values, estimator, settings, seed, progress)
    sparse = estimator.sparse or result.sparse
    return replace(result, sparse=sparse, quantiles=data.quantiles, quantile_scores=data.quantile_scores)


def fit_prepared(
    data: Prepared,
    method: str,
    settings: Settings,
    seed: int,
    progress: Progress | None = None,
    estimator: Estimator | None = None,
) -> Fit:
    """Run a method, or an `estimator` in its place, and record how the fit was made. It has only its own warnings."""
    method, seed = choose_method(method, len(data.variables)), check_seed(seed)
    estimator = estimator or find_estimator(method)
    settings = estimator.resolve(settings, len(data.variables))
    result = run_prepared(data, estimator, settings, np.random.SeedSequence(seed), progress)
    result = replace(result, method=method, variables=data.variables, settings=estimator.used(settings), seed=seed)
    return import_module(estimator.module).with_names(result) if estimator.names_findings else result


def fit_bare(
    y: Any, method: str, settings: Settings, seed: int, progress: Progress | None = None, covariates: Any = None
) -> Fit:
    """A fit without the warnings about its data. A job that fits simulated data needs no more than this."""
    return fit_prepared(prepare_data(y, method, settings, covariates), method, settings, seed, progress)
