"""`lrs.fit`: check the data, scale them, run an estimator, and map its result back."""

import warnings
from dataclasses import replace
from typing import Any

from lrs.core.checks import check_method
from lrs.core.errors import FitWarning
from lrs.core.fit import Fit
from lrs.core.fitting import Prepared, fit_prepared, prepare_data
from lrs.core.registry import find_estimator
from lrs.core.settings import Settings, parse_settings
from lrs.core.types import Progress
from lrs.fitting.cautions import data_warnings, scale_warnings
from lrs.fitting.cautions.covariates import covariate_warnings
lazy from lrs.analysis.diagnostics import convergence_warnings


def warnings_about(data: Prepared) -> tuple[str, ...]:
    """The warnings about the data and their covariates, which are known before any fit. Internal."""
    ranks, terms = data.quantiles is not None, None if data.design is None else data.design.matrix
    found = data_warnings(data.given, data.variables, data.samples, data.modelled, ranks, terms)
    return (*found, *covariate_warnings(data))


def _with_data_warnings(result: Fit, data: Prepared, settings: Settings) -> Fit:
    found = warnings_about(data)
    if result.has_covariance:
        found += scale_warnings(data.modelled, data.variables, result.variances(rough=True), settings)
    return replace(result, warnings=(*found, *result.warnings))


def fit_checked(
    y: Any, method: str, settings: Settings, seed: int, progress: Progress | None = None, covariates: Any = None
) -> Fit:
    """`fit` without convergence diagnostics, which are slow to import. Warnings are recorded but not raised."""
    data = prepare_data(y, method, settings, covariates)
    return _with_data_warnings(fit_prepared(data, method, settings, seed, progress), data, settings)


def unread_warnings(method: str, settings: Settings) -> tuple[str, ...]:
    """A warning for each setting that was changed and that the method does not read. Internal."""
    return tuple(f"{method} does not use {key}." for key in find_estimator(method).unread(settings))


def fit_with_warnings(
    data: Prepared, method: str, settings: Settings, seed: int, progress: Progress | None = None
) -> Fit:
    """The result of `fit` on prepared data. All its warnings are recorded, and none is raised. Internal."""
    return with_all_warnings(fit_prepared(data, method, settings, seed, progress), data, method, settings)


def with_all_warnings(result: Fit, data: Prepared, method: str, settings: Settings) -> Fit:
    """The estimator's fit, with the warnings about its settings, its data and its chains. Internal."""
    result = _with_data_warnings(result, data, settings)
    found = (*unread_warnings(method, settings), *result.warnings)
    if result.traces:
        found = (*found, *convergence_warnings(result.traces))
    return replace(result, warnings=found)


def fit(
    y: Any,
    method: str = "auto",
    draws: int | None = None,
    burn_in: int | None = None,
    max_rank: int | None = None,
    fdr: float = 0.2,
    center: bool = True,
    standardize: bool = True,
    seed: int = 0,
    *,
    rank: int | None = None,
    covariates: Any = None,
    margins: str = "gaussian",
    progress: Progress | None = None,
    **other_settings: Any,
) -> Fit:
    """Estimate the covariance of the columns of `y`, as a low-rank part plus a sparse part.

    Parameters
    ----------
    y
        The data: an n x q array or data frame (pandas, polars, pyarrow, ...), with a sample in each row. NaN marks a
        missing value. The default method models those; others may need `missing="model"` or `impute`.
    method
        `"auto"` suits data of any size. Otherwise the name of an estimator, such as the paper's `"bayes"`, or your own
        function as `"module:function"`, `"file.py:function"` or `"file.R:function"`.
    draws, burn_in
        The iterations that a sampler keeps, and those that it discards first. None is the method's own default. With
        `draws` unset, the chains of `"auto"` on up to 200 variables run on while they disagree, up to `max_draws`.
    max_rank
        The most factors. None is the method's own default, which is 10 for the paper's models.
    fdr
        The nominal share of false pairs among those that a sampler selects.
    center
        Whether to estimate the mean. If false, the mean is taken to be zero.
    standardize
        Whether to fit on unit variances. The result is in the data's units either way.
    seed
        The same seed gives the same result.
    rank
        A fixed number of factors, for a sampler. None leaves the number to the data.
    covariates
        What is known about each row, such as age or batch: a data frame, series, dict or array of numbers, with
        categories as text. The fit is then that of the covariance given the covariates, and has their `effects`.
        pandas objects are matched to `y` by their index. A missing covariate counts as its average, with a warning.
    margins
        `"ranks"` fits the normal scores of each variable in place of its values: for skewed, ordinal or count data.
    progress
        A function that is called with the share of the work that is done.
    **other_settings
        Any other field of `lrs.core.settings.Settings`, such as `chains=4` or `stored_draws=1000`.

    Returns
    -------
    Fit
        The estimate. Each of its `warnings` is also raised as a `FitWarning`.

    Raises
    ------
    InputError
        If the data or a setting cannot be used. The message names the cause.

    Examples
    --------
    >>> import lrs
    >>> y = [[1.0, 2.0], [2.0, 1.0], [3.0, 5.0], [6.0, 4.0]]
    >>> lrs.fit(y, method="sample").covariance.round(2)
    array([[4.67, 2.33],
           [2.33, 3.33]])
    """
    by_method = {"draws": draws, "burn_in": burn_in, "max_rank": max_rank, "rank": rank}
    given: dict[str, Any] = {key: value for key, value in by_method.items() if value is not None}
    given |= {"fdr": fdr, "center": center, "standardize": standardize, "margins": margins}
    settings = parse_settings(given | other_settings)
    check_method(method, settings)
    result = fit_with_warnings(prepare_data(y, method, settings, covariates), method, settings, seed, progress)
    for message in result.warnings:
        warnings.warn(message, FitWarning, stacklevel=2)
    return result
