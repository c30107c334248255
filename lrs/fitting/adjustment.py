"""Fitting what the covariates leave of the data. Internal."""

from dataclasses import dataclass, replace

import numpy as np

from lrs.core.entry import Estimator
from lrs.core.errors import InputError
from lrs.core.fit import Fit
from lrs.core.progress import silent
from lrs.core.scaling import coarsened, estimate, prepare, prepare_whole
from lrs.core.settings import Settings
from lrs.core.types import Array, Mask, Progress
from lrs.fitting.regression import Regression, independent_terms, regress, without_unseen_effects
from lrs.result.covariates import Design
lazy from lrs.core.fitting import Prepared

_EXPLAINED = 1e-9  # the share of a standard deviation below which the covariates have left only rounding error


@dataclass(frozen=True, eq=False)
class Adjustment:
    """A design, and the least-squares regression of n x q values on it."""

    design: Design
    centres: Array  # of the design's p columns
    terms: Array  # n x p: the design less its centres
    observed: Mask  # n x q
    regression: Regression

    def estimate(
        self,
        adjusted: Array,
        estimator: Estimator,
        settings: Settings,
        seed: np.random.SeedSequence,
        progress: Progress | None,
    ) -> Fit:
        """Fit the regression's `adjusted` values, whose gaps may since have been filled, and record the effects."""
        if estimator.takes_design and self.terms.any():
            result = self._with_drawn_effects(adjusted, estimator, settings, seed, progress)
        else:
            result = self._with_fixed_effects(adjusted, estimator, settings, seed, progress)
        mean = np.asarray(result.mean) - self.centres @ np.asarray(result.coefficients)
        return replace(result, n=len(adjusted), mean=mean, covariates=self.design.covariates)

    def for_sampler(self, scale: Array) -> dict[str, Array]:
        """The `design` and `subtracted` of an estimator that takes them, for rows that were divided by `scale`."""
        (kept, sizes), subtracted = self._drawn_terms(), self.regression.coefficients
        terms = self.terms[:, kept]
        if not kept.all():
            subtracted = np.asarray(np.linalg.lstsq(terms, self.terms @ subtracted)[0])
        return {"design": coarsened(np.ascontiguousarray(terms / sizes.T)), "subtracted": subtracted * sizes / scale}

    def _drawn_terms(self) -> tuple[Mask, Array]:
        """Which terms a sampler gets, and their sizes as a column. It gets all, unless a fold lacks a level."""
        kept = independent_terms(self.terms)
        return kept, np.sqrt(np.mean(self.terms[:, kept] ** 2, axis=0))[:, None]

    def _with_fixed_effects(
        self,
        adjusted: Array,
        estimator: Estimator,
        settings: Settings,
        seed: np.random.SeedSequence,
        progress: Progress | None,
    ) -> Fit:
        function = estimator.load()
        if estimator.factored or estimator.takes_design or np.isnan(adjusted).any():
            # Rows with different missing values cannot be combined, so all are kept, and widened for what was fitted.
            mean = settings.center * np.nanmean(adjusted, axis=0)
            widening = np.sqrt((self.observed.sum(axis=0) - settings.center) / np.maximum(self.regression.spare, 1))
            widened = mean + widening * (adjusted - mean)
            result = estimate(widened, function, settings, seed, progress, estimator.sampler, whole_rows=True)
        else:
            rows, scale = prepare(adjusted, settings, estimator.sampler, self.terms)
            result = function(rows, settings, seed, progress or silent).rescaled(scale)
            result = replace(result, mean=settings.center * adjusted.mean(axis=0))
        return replace(result, coefficients=self.regression.coefficients, coefficient_sd=self.regression.sd)

    def _with_drawn_effects(
        self,
        adjusted: Array,
        estimator: Estimator,
        settings: Settings,
        seed: np.random.SeedSequence,
        progress: Progress | None,
    ) -> Fit:
        """The estimator takes the design, and corrects the effects of least squares with its draws."""
        coefficients, unseen = self.regression.coefficients, np.isinf(self.regression.sd)
        kept, sizes = self._drawn_terms()
        rows, shift, scale = prepare_whole(adjusted, settings, coarsen=estimator.sampler)
        given = self.for_sampler(scale)
        result = estimator.load()(rows, settings, seed, progress or silent, **given).rescaled(scale)
        assert result.mean is not None and result.coefficients is not None and result.coefficient_sd is not None
        drawn, sd = np.zeros(coefficients.shape), np.zeros(coefficients.shape)
        drawn[kept], sd[kept] = result.coefficients / sizes, result.coefficient_sd / sizes
        # An effect that no observed value bears on wanders freely in a chain, and takes the mean with it.
        corrections = without_unseen_effects(drawn, unseen, self.observed, self.terms, settings.center)
        moved = np.mean(self.terms @ (drawn - corrections), axis=0, where=self.observed)
        return replace(
            result,
            mean=shift + result.mean + settings.center * moved,
            coefficients=coefficients + corrections,
            coefficient_sd=np.where(unseen, np.inf, sd),
        )


def adjust(values: Array, design: Design, center: bool) -> Adjustment:
    """Regress n x q values, in which NaN is missing, on a design."""
    centres = center * design.matrix.mean(axis=0)
    if center:  # a fold can lack a level, whose term must then be zero and not rounding error
        centres = np.where(np.ptp(design.matrix, axis=0) == 0, design.matrix[0], centres)
    terms = design.matrix - centres
    return Adjustment(design, centres, terms, ~np.isnan(values), regress(values, terms, center))


def check_adjustment(data: Prepared, estimator: Estimator, settings: Settings) -> None:
    """Refuse covariates that leave nothing of some variable, or too few rows for a fixed rank."""
    assert data.adjustment is not None
    terms, regression, names = data.adjustment.terms, data.adjustment.regression, data.variables
    estimator.check_rank(settings, len(terms) - terms.shape[1], len(names))
    if (few := regression.spare < 1).any():
        raise InputError(f"column {names[few.argmax()]!r} has too few observed values for the covariates; drop it")
    _refuse_explained(data.values, regression, names)
    if data.values is not data.given:  # normal scores would hide that a column is a copy of a covariate
        _refuse_explained(data.given, regress(data.given, terms, settings.center), names)


def _refuse_explained(values: Array, regression: Regression, variables: tuple[str, ...]) -> None:
    left = np.nanstd(regression.adjusted, axis=0) / np.nanstd(values, axis=0)
    if left.min() < _EXPLAINED:
        name = variables[left.argmin()]
        raise InputError(f"column {name!r} follows exactly from the covariates; drop it from the data or from them")
