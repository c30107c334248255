"""Covariates that a regression cannot take out in full."""

import numpy as np
from scipy.special import betainc

from lrs.core.frames import listed
from lrs.fitting.regression import basis_of
lazy from lrs.core.fitting import Prepared
lazy from lrs.fitting.adjustment import Adjustment

_DEGREE = 3  # of a polynomial in a covariate's rank, which stands for any smooth effect
_LEAST_SHARE = 0.05  # of a variable's residual variance
_FALSE_ALARMS = 1e-3


def covariate_warnings(data: Prepared) -> tuple[str, ...]:
    """The warnings about how the covariates were read, and about their effects."""
    if data.adjustment is None:
        return ()
    given = data.adjustment, data.variables
    return tuple(filter(None, (*data.adjustment.design.warnings, _unseen_effects(*given), _curved_effects(*given))))


def _unseen_effects(adjustment: Adjustment, variables: tuple[str, ...]) -> str | None:
    """A warning if the rows in which a variable is observed cannot show some effect, as when a batch lacks it."""
    unseen = np.isinf(adjustment.regression.sd)
    if not unseen.any():
        return None
    owners = [covariate.name for covariate in adjustment.design.covariates for _ in covariate.terms]
    names = list(dict.fromkeys(owners[term] for term in np.flatnonzero(unseen.any(axis=1))))
    return (
        f"The effect of {listed(names)} on {listed([variables[j] for j in np.flatnonzero(unseen.any(axis=0))])} is not "
        "identified in full, as when a variable is missing throughout one batch. Rows that cannot show it were given "
        "the average of the others, so the mean and the imputed values rest on that assumption."
    )


def _curved_effects(adjustment: Adjustment, variables: tuple[str, ...]) -> str | None:
    """A warning if what the regression left of several variables still follows a numeric covariate."""
    terms, adjusted, n = adjustment.terms, adjustment.regression.adjusted, len(adjustment.terms)
    owners = [covariate for covariate in adjustment.design.covariates for _ in covariate.terms]
    numeric = [(owner.name, term) for owner, term in zip(owners, terms.T, strict=True) if not owner.levels]
    if not numeric:
        return None
    residuals, linear = np.nan_to_num(adjusted - np.nanmean(adjusted, axis=0)), basis_of(terms, center=True)
    residuals -= linear @ (linear.T @ residuals)
    for name, term in numeric:
        ranks = np.searchsorted(np.sort(term), term) / n - 0.5
        curves = basis_of(ranks[:, None] ** np.arange(1, _DEGREE + 1), center=True)
        left, sizes, _ = np.linalg.svd(curves - linear @ (linear.T @ curves), full_matrices=False)
        added = left[:, sizes > 1e-6]
        spare = adjustment.regression.spare - added.shape[1]
        if not added.size:
            continue
        shares = np.minimum(np.sum((added.T @ residuals) ** 2, axis=0) / np.sum(residuals**2, axis=0), 1.0)
        chances = betainc(np.maximum(spare, 1) / 2, added.shape[1] / 2, 1 - shares)  # the F test
        curved = (spare > 0) & (shares > _LEAST_SHARE) & (chances < _FALSE_ALARMS / (len(variables) * len(numeric)))
        if curved.sum() >= 2:
            return (
                f"The effect of {name!r} on {listed([variables[j] for j in np.flatnonzero(curved)])} is not a straight "
                "line, so what is left of it can pass for a factor or for pairs. Give its logarithm or its square as a "
                "further covariate, or cut it into categories."
            )
    return None
