"""What `lrs.fit` refuses in its input. Every fit job imports this, so it needs numpy alone."""

from numbers import Integral
from typing import Any

import numpy as np

from lrs.core.draws import count_stored_draws, get_dense_draw_bytes
from lrs.core.errors import InputError
from lrs.core.frames import as_floats, column_names, numbered_names, place, refuse_infinities, shape_of, wrapped
from lrs.core.registry import ESTIMATORS, choose_method, find_estimator
from lrs.core.settings import Settings
from lrs.core.types import Array, Mask
lazy from lrs.fitting.filling import check_filling

MAX_Q = ESTIMATORS["auto"].max_q
MAX_N = 1_000_000
MAX_CELLS = 50_000_000

_LARGEST = 1e140  # a sum of MAX_N squares stays finite, and the square of 1 / _LARGEST keeps its precision
_LARGEST_UNSTANDARDIZED = 1e8  # estimators raise variances to further powers, and set them against fixed priors
_ROUNDING = 1e-15
_TYPICAL_FACTOR_COUNT = 10
_WHITENER_ROW_BYTES = 24  # of a factored draw, for a variable with one parent


def check_seed(seed: Any) -> int:
    """The seed as an `int`. Anything but a whole number, 0 or more, is refused."""
    if isinstance(seed, bool) or not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"seed = {seed!r}: expected a whole number, 0 or more")
    return int(seed)


def check_method(method: str, settings: Settings) -> None:
    """Refuse a registered estimator that cannot run here with these settings. A user's own is checked as it loads."""
    if method in ESTIMATORS:
        ESTIMATORS[method].check(settings)


def check_size(method: str, n: int, q: int, settings: Settings) -> None:
    """Refuse an n or a q that the estimator cannot take."""
    estimator = find_estimator(method)
    if q < 2:
        raise InputError(f"a covariance needs at least 2 variables (columns), and the data have {q}")
    if q > estimator.max_q:
        remedy = "keep fewer" if estimator.factored else "keep fewer, or use `method: auto`"
        raise InputError(f"{method} takes at most {estimator.max_q:,} variables, and the data have {q:,}; {remedy}")
    if n > MAX_N or n * q > MAX_CELLS:
        raise InputError(f"the limits are {MAX_N:,} rows and {MAX_CELLS:,} values, and the data are {n:,} x {q:,}")
    if n < 2 + settings.center:
        raise InputError(f"a fit needs at least {2 + settings.center} samples (rows), and the data have {n}")
    estimator.check_rank(settings, n, q)
    estimate_stored_draw_bytes(method, q, settings)


def estimate_stored_draw_bytes(method: str, q: int, settings: Settings) -> int:
    """Return the expected size of a fit's stored draws. Raise `InputError` if they cannot fit in memory."""
    estimator = find_estimator(choose_method(method, q))
    if "stored_draws" not in estimator.settings:
        return 0
    settings = estimator.resolve(settings)
    factor_count = min(settings.max_rank, _TYPICAL_FACTOR_COUNT) if settings.rank is None else settings.rank
    if estimator.factored:
        draw_bytes = q * (4 * factor_count + _WHITENER_ROW_BYTES)
    else:
        draw_bytes = get_dense_draw_bytes(q, factor_count)
    return draw_bytes * count_stored_draws(settings, settings.chains * settings.draws, draw_bytes)


def _extremes(values: Array) -> tuple[Array, Array]:
    """The least and the greatest observed value of each column."""
    return np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)


def constant_columns(values: Array) -> Mask:
    """Columns whose observed values vary by no more than rounding error."""
    low, high = (extreme / 2 for extreme in _extremes(values))  # halved, so that the range cannot overflow
    return high - low <= _ROUNDING * np.maximum(np.abs(low), np.abs(high))


def check_data(y: Any, method: str, settings: Settings) -> tuple[Array, tuple[str, ...]]:
    """The data as floats, and the variables' names. NaN passes only where the method and settings can take it."""
    y = wrapped(y)
    shape = shape_of(y)
    if len(shape) != 2:
        found = f"shape {shape}" if shape else f"a {type(y).__name__}"
        raise InputError(f"expected an n x q array or DataFrame with a sample in each row, and got {found}")
    check_size(method, shape[0], shape[1], settings)
    variables = column_names(y) or numbered_names(shape[1])
    values = as_floats(y, variables)
    refuse_infinities(values, variables)
    if (missing := np.isnan(values)).any():
        _check_missing(missing, variables, method, settings)
    if (constant := constant_columns(values)).any():
        raise InputError(f"column {variables[constant.argmax()]!r} is constant, so it has no covariance; drop it")
    _check_magnitudes(values, variables, method, settings)
    return values, variables


def _check_missing(missing: Mask, variables: tuple[str, ...], method: str, settings: Settings) -> None:
    estimator = find_estimator(method)
    observed = len(missing) - missing.sum(axis=0)
    if observed.min() < 2:
        count = "only one observed value" if observed.min() else "no observed value"
        raise InputError(f"column {variables[observed.argmin()]!r} has {count}, and the rest is missing; drop it")
    if (empty := missing.all(axis=1)).any():
        raise InputError(f"row {empty.argmax() + 1} has no observed value: all of it is missing; drop it")
    if not estimator.takes_gaps(settings):
        models = ["`missing: model`"] if "missing" in estimator.settings else []
        models += [] if estimator.models_gaps(Settings()) else ["`method: auto`"]
        raise InputError(
            f"{place(variables, *divmod(int(missing.argmax()), len(variables)))} is missing; drop that row or column, "
            f"model the missing values with {' or '.join(models)}, or fill them first with "
            "`impute: iterative`"
        )
    if settings.impute is not None:
        check_filling(settings, len(variables))


def _check_magnitudes(values: Array, variables: tuple[str, ...], method: str, settings: Settings) -> None:
    low, high = _extremes(values)
    largest = np.maximum(high, -low)
    if largest.max() > _LARGEST:
        row, column = divmod(int(np.nanargmax(np.abs(values))), len(variables))
        raise InputError(f"{place(variables, row, column)} is {values[row, column]:.3g}, too large to square; rescale")
    spread = high - low
    if spread.min() < 1 / _LARGEST:
        name = variables[spread.argmin()]
        raise InputError(f"column {name!r} varies by {spread.min():.3g}, too little to square; rescale it")
    if not settings.standardize and method != "sample" and settings.margins == "gaussian":
        size = spread if settings.center else largest
        column = int(np.abs(np.log(size)).argmax())
        if not 1 / _LARGEST_UNSTANDARDIZED <= size[column] <= _LARGEST_UNSTANDARDIZED:
            raise InputError(
                f"column {variables[column]!r} is on a scale of {size[column]:.3g}, too far from 1 for {method} as it "
                "stands; use `standardize: true` or rescale it"
            )
