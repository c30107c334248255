"""What a fit says of new rows. `Fit` documents these functions as its methods. Internal."""

from typing import Any

import numpy as np

from lrs.core.errors import InputError
from lrs.core.fit import Fit
from lrs.core.frames import is_pandas, shape_of
from lrs.core.types import Array
from lrs.result.covariates import design_for
from lrs.result.margins import from_normal_scores, normal_scores
from lrs.result.matching import NewRows


def log_density(fit: Fit, rows: Any, covariates: Any) -> Any:
    given, deviations, _ = _deviations(fit, rows, covariates)
    densities = fit._gaussian.log_density(deviations)
    return float(densities[0]) if given.single else densities


def impute(fit: Fit, rows: Any, covariates: Any) -> Any:
    given, deviations, means = _deviations(fit, rows, covariates)
    values, missing, gaussian = given.values.copy(), np.isnan(given.values), fit._gaussian
    if (incomplete := missing.any(axis=1)).any():
        filled = gaussian.complete(deviations[incomplete])[0] + means[incomplete]
        if fit.quantiles is not None:
            filled = from_normal_scores(filled, fit.quantiles, fit.quantile_scores)
        values[missing] = filled[missing[incomplete]]
    return given.with_values(values)


def scores(fit: Fit, rows: Any, covariates: Any) -> Array:
    given, deviations, _ = _deviations(fit, rows, covariates)
    found, gaussian = np.zeros((len(deviations), 0)), fit._gaussian
    if fit.loadings.size:
        found = gaussian.complete(deviations)[1] @ fit.loadings
    return found[0] if given.single else found


def solve(fit: Fit, x: Any) -> Array:
    shape = shape_of(x)
    if not is_pandas(x) and (len(shape) not in (1, 2) or shape[0] != fit.q):
        raise InputError(f"x must have a row for each of the {fit.q:,} variables, and has shape {shape}")
    given = NewRows.matched(x.T if is_pandas(x) else np.asanyarray(x).T, fit.names)
    if np.isnan(given.values).any():
        raise InputError("x has a missing value; every entry must be a number")
    solution = fit._gaussian.solve(given.values.T)
    return solution[:, 0] if given.single else solution


def _deviations(fit: Fit, rows: Any, covariates: Any) -> tuple[NewRows, Array, Array]:
    """The rows, and on the scale that was fitted, their n x q deviations from their means and those means."""
    given = NewRows.matched(rows, fit.names)
    values = given.values if fit.quantiles is None else normal_scores(given.values, fit.quantiles, fit.quantile_scores)
    means = np.broadcast_to(0.0 if fit.mean is None else fit.mean, values.shape)
    design = design_for(fit.covariates, covariates, rows, len(values))
    if design is not None and fit.coefficients is not None:
        means = means + design.matrix @ fit.coefficients
    return given, values - means, means
