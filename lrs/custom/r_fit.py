"""One fit by an R function. Internal."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lrs.core.fit import Fit
from lrs.core.settings import Settings
from lrs.core.types import Array, Progress
from lrs.custom.r_call import call_r
from lrs.custom.r_session import RFunction
from lrs.custom.returned import as_fit
from lrs.rivals.components import remove_components


def fit_own(
    function: RFunction, rows: Array, settings: Settings, seed: np.random.SeedSequence, progress: Progress
) -> Fit:
    """The fit of n x q rows by a user's function."""
    result = _call(function, rows, settings.options, seed)
    progress(1.0)
    return result


def fit_rival(
    function: RFunction, rows: Array, settings: Settings, seed: np.random.SeedSequence, progress: Progress
) -> Fit:
    """The fit by a shipped rival, which gets the rows less `components` principal components."""
    options = dict(settings.options)
    rest, loadings = remove_components(rows, options.pop("components", None) or 0)
    scale = np.sqrt(np.mean(rest**2, axis=0)) if settings.standardize and loadings.size else np.ones(rows.shape[1])
    result = _with_factors(_call(function, rest / scale, options, seed).rescaled(scale), loadings)
    progress(1.0)
    return result


def _with_factors(result: Fit, loadings: Array) -> Fit:
    """The removed components go back in as L, so that the covariance is that of the data."""
    if not result.has_covariance or not loadings.size:
        return result
    low_rank, rank = loadings @ loadings.T, loadings.shape[1]
    return replace(result, covariance=low_rank + result.residual, low_rank=low_rank, rank=rank, loadings=loadings)


def _call(function: RFunction, rows: Array, options: Mapping[str, Any], seed: np.random.SeedSequence) -> Fit:
    number = int(seed.generate_state(1)[0] >> 1)  # R's integers have 31 bits
    own_seed = {"seed": number} if "seed" in function.parameters()[1:] else {}
    returned, notes = call_r(function, rows, {**own_seed, **options}, number)
    result = as_fit(returned, f"the result of {function.subject}", rows.shape[1])
    details = result.details | {"r_versions": function.versions()}
    return replace(result, warnings=(*result.warnings, *notes), details=details)
