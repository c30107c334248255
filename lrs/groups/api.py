"""`lrs.compare_groups`: one run of the sampler of `bayes-latent` on all groups together."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from lrs.core.checks import check_seed
from lrs.core.entry import Estimator
from lrs.core.errors import FitWarning
from lrs.core.fit import EstimatorFunction, Fit
from lrs.core.fitting import Prepared, fit_prepared
from lrs.core.progress import silent
from lrs.core.registry import find_estimator
from lrs.core.scaling import prepare_whole
from lrs.core.settings import Settings, parse_settings
from lrs.core.types import Progress
from lrs.fitting.api import with_all_warnings
from lrs.fitting.filling import fill_gaps
from lrs.groups.result import GroupComparison
from lrs.groups.splitting import METHOD, split
from lrs.latent.convergence import find_disputed_pairs, get_dispute_warnings, name_pairs
from lrs.latent.posterior import create_fit, select_pairs
from lrs.latent.sampling import GroupData, sample_posterior


@dataclass(frozen=True)
class _Fitted(Estimator):
    """The method with one group's fit already made, which then takes the usual way back to the data's units."""

    fit: Any = None

    def load(self) -> EstimatorFunction:
        return lambda *_, **__: self.fit


def _prepare_group(data: Prepared, settings: Settings, seed: int) -> GroupData:
    """What the estimator receives for this group alone."""
    values = fill_gaps(data.modelled, settings, np.random.SeedSequence(seed))
    rows, _, scale = prepare_whole(values, settings, coarsen=True)
    if data.adjustment is None or not data.adjustment.terms.any():
        return GroupData(rows)
    return GroupData(rows, **data.adjustment.for_sampler(scale))


def compare_checked(
    y: Any, groups: Any, settings: Settings, seed: int, covariates: Any = None, progress: Progress | None = None
) -> GroupComparison:
    """`compare_groups` under parsed settings. Warnings are recorded but not raised. Internal."""
    estimator, seed = find_estimator(METHOD), check_seed(seed)
    prepared, messages = split(y, groups, covariates, settings)
    resolved, fits = estimator.resolve(settings, len(next(iter(prepared.values())).variables)), dict[str, Fit]()
    with threadpool_limits(1):
        samples = [_prepare_group(data, resolved, seed) for data in prepared.values()]
        draws = sample_posterior(samples, resolved, np.random.SeedSequence(seed), progress or silent)
        for group, (name, data) in enumerate(prepared.items()):
            fitted = _Fitted(**vars(estimator), fit=create_fit(draws, group, resolved).rescaled(samples[group].scale))
            fit = fit_prepared(data, METHOD, settings, seed, estimator=fitted)
            fits[name] = with_all_warnings(fit, data, METHOD, settings)

    by_chain = np.array([chain.get_differences() for chain in draws])
    result = GroupComparison(by_chain.mean(axis=0), select_pairs(by_chain.mean(axis=0), settings.fdr), fits)
    messages += get_dispute_warnings(
        name_pairs(find_disputed_pairs(by_chain), result.names), "differ between the groups"
    )
    for name, fit in fits.items():
        everywhere = [all(text in other.warnings for other in fits.values()) for text in fit.warnings]
        messages += [
            text if common else f"In {name!r}: {text}" for text, common in zip(fit.warnings, everywhere, strict=True)
        ]
    return replace(result, warnings=tuple(dict.fromkeys(messages)))


def compare_groups(
    y: Any,
    groups: Any,
    fdr: float = 0.1,
    seed: int = 0,
    *,
    covariates: Any = None,
    margins: str = "gaussian",
    progress: Progress | None = None,
    **other_settings: Any,
) -> GroupComparison:
    """Find the edges that differ between groups of rows, each of which may have hidden factors of its own.

    Parameters
    ----------
    y
        The data, as for `lrs.fit`, with at most 150 variables. NaN marks a missing value.
    groups
        The group of each row: two to five labels, each with at least 20 rows. A pandas series is matched to `y` by its
        index. Rows are taken to be independent, even if they come in pairs.
    fdr
        The nominal share of false pairs among those that are selected as differing, and among each group's edges.
    seed, covariates, margins, progress, **other_settings
        As for `lrs.fit` with `method="bayes-latent"`. Each group has its own effects and its own normal scores.

    Returns
    -------
    GroupComparison
        Each of its `warnings` is also raised as a `FitWarning`.

    Raises
    ------
    InputError
        If the data, the groups or a setting cannot be used. The message names the cause.
    """
    values = {key: value for key, value in other_settings.items() if value is not None}
    settings = parse_settings({"fdr": fdr, "margins": margins} | values)
    result = compare_checked(y, groups, settings, seed, covariates, progress)
    for message in result.warnings:
        warnings.warn(message, FitWarning, stacklevel=2)
    return result
