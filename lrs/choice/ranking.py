"""`lrs.compare`: a row of scores for each model."""

import math
import warnings
from collections.abc import Sequence
from importlib import import_module
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from lrs.choice.evidence import log_evidence
from lrs.choice.predictive import cross_validate
from lrs.core.checks import check_data, check_method, check_seed
from lrs.core.errors import FitWarning, InputError, explaining_numerical_errors
from lrs.core.fitting import Prepared, prepare_data
from lrs.core.progress import part_of, silent
from lrs.core.registry import ESTIMATORS, find_estimator
from lrs.core.scaling import prepare
from lrs.core.settings import Settings, parse_settings
from lrs.core.types import Array, Progress
from lrs.paper.moves.factors import FactorPrior

MAX_EVIDENCE_Q = 30
_MODELS = tuple(method for method, estimator in ESTIMATORS.items() if estimator.evidence)
_COLUMNS = ("method", "cv_log_density", "cv_se", "log_evidence", "evidence_mcse")


def _evidence(
    data: Prepared,
    method: str,
    settings: Settings,
    runs: int,
    draws: int,
    seed: int,
    progress: Progress,
) -> tuple[float, float]:
    settings = ESTIMATORS[method].resolve(settings)
    rows, scale = prepare(
        data.values, settings, coarsen=True, terms=None if data.design is None else data.design.matrix
    )
    residual_at = import_module(ESTIMATORS[method].module).residual_prior(settings, len(scale))
    model = FactorPrior.from_settings(settings, len(scale)), residual_at
    with threadpool_limits(1), explaining_numerical_errors(f"the evidence of {method}"):
        value, error = log_evidence(rows, *model, runs, draws, np.random.SeedSequence([seed, 1]), progress)
    return value - len(rows) * float(np.log(scale).sum()), error


def wants_evidence(values: Array, methods: Sequence[str], asked: bool | None) -> bool:
    """Whether to estimate the evidence of these values: as `asked`, or else where that is practical."""
    complete = not np.isnan(values).any()
    if asked and not complete and any(find_estimator(method).evidence for method in methods):
        raise InputError(
            "the evidence needs data without gaps; leave it out, or drop the rows that have missing values"
        )
    return complete and values.shape[1] <= MAX_EVIDENCE_Q if asked is None else asked


def compare(
    y: Any,
    methods: Sequence[str] = _MODELS,
    *,
    evidence: bool | None = None,
    runs: int = 4,
    evidence_draws: int = 200,
    seed: int = 0,
    covariates: Any = None,
    progress: Progress | None = None,
    **other_settings: Any,
) -> pd.DataFrame:
    """Score several methods on the same data, to choose between them. Higher scores are better.

    Parameters
    ----------
    y
        An n x q array or data frame, as for `lrs.fit`.
    methods
        The estimators to score. The default is the paper's three models.
    evidence
        Whether to estimate the log marginal likelihood, which only the paper's three models have. By default it is
        estimated for complete data of at most `MAX_EVIDENCE_Q` variables.
    runs, evidence_draws
        The number of independent estimates of the evidence, and the iterations at each of their stages.
    seed
        The same seed gives the same folds and the same result.
    covariates
        As for `lrs.fit`. Evidences can be compared only under the same covariates.
    progress
        A function that is called with the share of the work that is done.
    **other_settings
        Settings of the fits, such as `draws=2000` or `folds=10`. With `margins="ranks"` both scores are those of the
        normal scores, and cannot be compared with those of other margins.

    Returns
    -------
    pandas.DataFrame
        A row for each method. `cv_log_density` is the mean log density of a held-out row's observed entries, and
        `cv_se` is its standard error over rows. `log_evidence` is the log marginal likelihood, and `evidence_mcse` is
        its Monte Carlo error; both are NaN where they were not estimated.

    Examples
    --------
    >>> import lrs
    >>> y = np.random.default_rng(0).normal(size=(30, 3))
    >>> lrs.compare(y, ["sample"]).columns.tolist()
    ['method', 'cv_log_density', 'cv_se', 'log_evidence', 'evidence_mcse']
    """
    settings, seed = parse_settings(other_settings), check_seed(seed)
    methods = [methods] if isinstance(methods, str) else list(methods)
    if not methods:
        raise InputError("methods is empty; name at least one estimator")
    for name, count in (("runs", runs), ("evidence_draws", evidence_draws)):
        if not isinstance(count, Integral) or count < 2:
            raise InputError(f"{name} = {count!r}: expected a whole number, 2 or more")
    for method in methods:
        check_method(method, settings)
        check_data(y, method, settings)
    data = prepare_data(y, methods[0], settings, covariates)
    for message in data.design.warnings if data.design else ():
        warnings.warn(message, FitWarning, stacklevel=2)
    evidence = wants_evidence(data.given, methods, evidence)
    table = []
    for index, method in enumerate(methods):
        report = part_of(progress or silent, index, len(methods))
        stages = 1 + (evidence and find_estimator(method).evidence)
        densities = cross_validate(data, method, settings, seed, part_of(report, 0, stages))
        error = densities.std(ddof=1) / math.sqrt(len(densities)) if np.isfinite(densities).all() else math.nan
        marginal = (math.nan, math.nan)
        if stages == 2:
            marginal = _evidence(data, method, settings, runs, evidence_draws, seed, part_of(report, 1, stages))
        table.append((method, densities.mean(), error, *marginal))
    return pd.DataFrame(table, columns=_COLUMNS)
