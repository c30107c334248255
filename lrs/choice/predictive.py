"""How well an estimator predicts rows that it has not seen."""

from typing import Any

import numpy as np

from lrs.core.checks import check_seed, constant_columns
from lrs.core.errors import InputError
from lrs.core.fitting import Prepared, prepare_data, prepare_values, run_prepared
from lrs.core.folds import random_folds
from lrs.core.progress import part_of, silent
from lrs.core.registry import choose_method, find_estimator
from lrs.core.settings import Settings
from lrs.core.types import Array, Progress


def held_out_log_density(
    y: Any, method: str, settings: Settings, seed: int, progress: Progress = silent, covariates: Any = None
) -> Array:
    """The Gaussian log density of each row, in the data's units, under the mean and covariance of the other folds.

    A row is scored on its observed entries, given its `covariates`. With `margins="ranks"` it is the density of the
    row's normal scores among the other folds. The folds depend on the seed alone, so estimators can be compared row by
    row.
    """
    return cross_validate(prepare_data(y, method, settings, covariates), method, settings, seed, progress)


def cross_validate(data: Prepared, method: str, settings: Settings, seed: int, progress: Progress) -> Array:
    """`held_out_log_density` of data that have been checked. Each fold is prepared from its own rows. Internal."""
    values, variables, design = data.given, data.variables, data.design
    estimator = find_estimator(choose_method(method, len(variables)))
    terms = 0 if design is None else design.matrix.shape[1]
    fold_seed, fit_seed = np.random.SeedSequence(check_seed(seed)).spawn(2)
    folds = random_folds(len(values), settings.folds, fold_seed)
    trainings = [np.delete(np.arange(len(values)), held_out) for held_out in folds]
    for training in trainings:
        if len(training) < 2 + settings.center + terms:
            raise InputError(f"{len(values)} rows are too few for cross-validation in {len(folds)} folds")
        estimator.check_rank(settings, len(training) - terms, len(variables))
        if (unseen := np.isnan(values[training]).all(axis=0)).any():
            raise InputError(f"variable {variables[unseen.argmax()]!r} is observed in one fold only; drop it")
        if (constant := constant_columns(values[training])).any():
            raise InputError(f"variable {variables[constant.argmax()]!r} is constant without one fold; drop it")
    densities, settings = np.empty(len(values)), settings.model_copy(update={"stored_draws": 0})
    for index, (held_out, training, stream) in enumerate(
        zip(folds, trainings, fit_seed.spawn(len(folds)), strict=True)
    ):
        report = part_of(progress, index, len(folds))
        fold = prepare_values(values[training], settings, design and design.of_rows(training))
        fit = run_prepared(fold, estimator, settings, stream, report)
        densities[held_out] = fit.log_density(values[held_out], design and design.of_rows(held_out))
    return densities
