"""Signs that data which can be fitted are not what the user meant to fit. Every fit job runs these, on numpy alone."""

from collections.abc import Sequence

import numpy as np

from lrs.core.settings import Settings
from lrs.core.types import Array
from lrs.fitting.cautions.codes import missing_codes
from lrs.fitting.cautions.columns import nearly_constant, repeated_names, skewed_columns, zero_filled
from lrs.fitting.cautions.copies import near_copies
from lrs.fitting.cautions.counts import raw_counts
from lrs.fitting.cautions.dependence import dependent_columns
from lrs.fitting.cautions.families import mixed_families
from lrs.fitting.cautions.orientation import looks_like_covariance, looks_swapped
from lrs.fitting.cautions.outliers import off_scale_rows, outlying_rows
from lrs.fitting.cautions.overlap import unidentified_pairs
from lrs.fitting.cautions.rows import dependent_rows, repeated_rows

_DROWNED = 10  # an estimated variance this many times the observed one


def data_warnings(
    values: Array,
    variables: tuple[str, ...],
    samples: Sequence[str] | None = None,
    fitted: Array | None = None,
    ranks: bool = False,
    terms: Array | None = None,
) -> tuple[str, ...]:
    """Warnings about n x q `values`, in which NaN is a missing value and no column is constant.

    A row is named by its ID in `samples`, or else by its number from 1. `fitted` are the n x q values as the model sees
    them, if covariates or margins change them, and `ranks` says that the margins are ranks: what these mend gets no
    warning. `terms` is the n x p design that was taken out. No q x q matrix is formed above q = 2,000.
    """
    fitted = values if fitted is None else fitted
    codes, zeros = missing_codes(values, variables), zero_filled(values, variables, ranks)
    dependent = dependent_rows(fitted, terms)
    whole_table = looks_like_covariance(values) or looks_swapped(values, variables, samples, dependent is not None)
    # A fault of the whole table, or of a few rows, would set off the later checks too, with advice that misleads.
    cause = mixed_families(values, variables, samples) or whole_table or raw_counts(values, fitted)
    cause = cause or (None if codes else off_scale_rows(values, samples))
    outliers = None if cause or codes else outlying_rows(fitted, variables, samples)
    if outliers and fitted is not values:  # quote the data's own value
        outliers = outlying_rows(values, variables, samples) or outliers
    found = (
        repeated_names(variables),
        codes,
        cause,
        dependent_columns(values, variables),
        nearly_constant(values, variables),
        zeros,
        unidentified_pairs(values, variables),
        repeated_rows(values, samples),
        None if cause else dependent or near_copies(fitted, samples),
        outliers,
        None if cause or codes or zeros or ranks else skewed_columns(fitted, variables),
    )
    return tuple(message for message in found if message)


def scale_warnings(values: Array, variables: tuple[str, ...], covariance: Array, settings: Settings) -> tuple[str, ...]:
    """A prior in the wrong units, or a chain stuck among collinear columns, can drown a variable's own variance.

    `covariance` is the estimate, or just its diagonal.
    """
    observed = np.nanvar(values, axis=0, ddof=1) if settings.center else np.nanmean(values**2, axis=0)
    ratios = (covariance if covariance.ndim == 1 else np.diag(covariance)) / observed
    column = int(ratios.argmax())
    if ratios[column] < _DROWNED:
        return ()
    remedy = "Drop columns that nearly repeat others" if settings.standardize else "Use `standardize: true`"
    return (
        f"The estimated variance of {variables[column]!r} is {ratios[column]:.2g} times its sample variance, so the "
        f"fit is not to be trusted. {remedy}.",
    )
