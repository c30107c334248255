"""The setting `impute`: filling the missing values before an estimator sees the data."""

import warnings
from importlib.util import find_spec

import numpy as np
lazy from sklearn.exceptions import ConvergenceWarning
lazy from sklearn.impute import IterativeImputer

from lrs.core.errors import InputError
from lrs.core.settings import Settings
from lrs.core.types import Array

MAX_ITERATIVE_Q = 1_000  # every round regresses each variable on all the others


def check_filling(settings: Settings, q: int) -> None:
    """Refuse an `impute` that cannot run here, or not on q variables."""
    if settings.impute != "iterative":
        return
    if q > MAX_ITERATIVE_Q:
        raise InputError(
            f"`impute: iterative` takes at most {MAX_ITERATIVE_Q:,} variables, and the data have {q:,}; "
            "use `impute: mean`, or leave the missing values to `method: auto`"
        )
    if find_spec("sklearn") is None:
        raise InputError("`impute: iterative` needs the `peers` extra; run `pip install scikit-learn`")


def fill_gaps(values: Array, settings: Settings, seed: np.random.SeedSequence) -> Array:
    """The values with each NaN filled as `settings.impute` asks; the same array if there is nothing to do."""
    if settings.impute is None or not (missing := np.isnan(values)).any():
        return values
    guesses = np.nanmean(values, axis=0)
    if settings.impute == "iterative":
        scale = np.nanstd(values, axis=0)  # the imputer's ridge penalty would otherwise depend on the units
        guesses = guesses + scale * _regress_in_turn((values - guesses) / scale, seed)
    return np.where(missing, guesses, values)


def _regress_in_turn(values: Array, seed: np.random.SeedSequence) -> Array:
    imputer = IterativeImputer(skip_complete=True, random_state=int(seed.generate_state(1)[0]))
    # Its ten rounds seldom meet its own tolerance, and are what its users get.
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return np.asarray(imputer.fit_transform(values))
