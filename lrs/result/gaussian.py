"""The algebra of a Gaussian of mean zero, for rows that may have missing values."""

import math
import warnings
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, cholesky

from lrs.core.errors import FitWarning, InputError, explaining_numerical_errors
from lrs.core.types import Array, Indices, Mask
from lrs.result.density import conditional_log_densities

_SINGULAR = 1e-12  # a variance, as a share of a variable's own or of the largest, that is only rounding error


class Conditional(NamedTuple):
    """What follows from the observed entries, y_o, of rows that miss the same variables."""

    filled: Array  # the rows, with the conditional mean for each missing value
    weights: Array  # inv(Sigma_oo) y_o, with zero for each missing value
    log_det: float  # of Sigma_oo


def by_pattern(rows: Array) -> Iterator[tuple[Indices, Mask]]:
    """Each group of rows that miss the same variables, and which variables those are."""
    missing, groups = np.isnan(rows), defaultdict(list)
    for index, pattern in enumerate(missing):
        groups[pattern.tobytes()].append(index)
    for members in groups.values():
        yield np.array(members), missing[members[0]]


class Gaussian(ABC):
    """N(0, Sigma). A subclass says how to solve with Sigma and how to condition on one pattern of missing values."""

    @abstractmethod
    def solve(self, x: Array) -> Array:
        """inv(Sigma) x, for x of q x k."""

    @abstractmethod
    def condition(self, rows: Array, missing: Mask) -> Conditional:
        """Condition on rows that hold zero in the variables that are `missing`."""

    def log_density(self, rows: Array) -> Array:
        """The log density of the observed entries of each row; zero for a row that has none."""
        densities = np.zeros(len(rows))
        with explaining_numerical_errors("the density of these rows"):
            for members, missing in by_pattern(rows):
                if not missing.all():
                    densities[members] = self._log_density(np.where(missing, 0.0, rows[members]), missing)
        return densities

    def _log_density(self, rows: Array, missing: Mask) -> Array:
        _, weights, log_det = self.condition(rows, missing)
        constant = log_det + np.count_nonzero(~missing) * math.log(2 * math.pi)
        return np.asarray(-0.5 * (np.sum(rows * weights, axis=1) + constant))

    def complete(self, rows: Array) -> tuple[Array, Array]:
        """The `filled` rows and the `weights` of `Conditional`, for rows with any missing values."""
        filled, weights = np.zeros(rows.shape), np.zeros(rows.shape)
        with explaining_numerical_errors("conditioning on these rows"):
            for members, missing in by_pattern(rows):
                if not missing.all():
                    observed = np.where(missing, 0.0, rows[members])
                    filled[members], weights[members], _ = self.condition(observed, missing)
        return filled, weights


class DenseGaussian(Gaussian):
    """Takes any symmetric matrix, since the sample covariance can be singular and LOREC's can be indefinite."""

    def __init__(self, covariance: Array) -> None:
        self._covariance = covariance
        variances = np.abs(np.diag(covariance))
        self._scale = np.sqrt(np.where(variances > 0, variances, 1.0))

    @cached_property
    def _root(self) -> Array | None:
        """The lower Cholesky factor; None unless the covariance is positive definite beyond rounding error."""
        try:
            root: Array = cholesky(self._covariance, lower=True, check_finite=False)
        except np.linalg.LinAlgError:
            return None
        return root if (np.diag(root) / self._scale).min() ** 2 > _SINGULAR else None

    @cached_property
    def _precision(self) -> Array:
        return self.solve(np.eye(len(self._scale)))

    @cached_property
    def _spectrum(self) -> tuple[Array, Array]:
        """The eigenvalues and eigenvectors of the correlations, which do not depend on the units."""
        return np.linalg.eigh(self._covariance / np.outer(self._scale, self._scale))

    def solve(self, x: Array) -> Array:
        if self._root is not None:
            return np.asarray(cho_solve((self._root, True), x, check_finite=False))
        values, vectors = self._spectrum
        if np.abs(values).min() <= _SINGULAR * np.abs(values).max():
            raise InputError(
                "the estimated covariance is singular, so it has no inverse; fit a method whose estimate is positive "
                "definite, such as auto or ledoit-wolf"
            )
        scale = self._scale[:, None]
        return (vectors / values) @ (vectors.T @ (x / scale)) / scale

    def _log_density(self, rows: Array, missing: Mask) -> Array:
        if not missing.any():
            if self._root is None:
                return np.full(len(rows), -np.inf)
            return conditional_log_densities(rows, self._root).sum(axis=1)
        if self._root is None:  # the observed block may yet be positive definite
            return DenseGaussian(self._covariance[np.ix_(~missing, ~missing)]).log_density(rows[:, ~missing])
        return super()._log_density(rows, missing)

    def complete(self, rows: Array) -> tuple[Array, Array]:
        if self._root is None:
            message = "the estimated covariance is not positive definite, so only its positive eigenvalues were used"
            warnings.warn(message, FitWarning, stacklevel=3)
        return super().complete(rows)

    def condition(self, rows: Array, missing: Mask) -> Conditional:
        if self._root is None:
            return self._condition_on_positive_part(rows, missing)
        # With P = inv(Sigma), missing values have mean -inv(P_mm) P_mo y_o, and |Sigma_oo| = |Sigma| |P_mm|.
        filled, log_det = rows.copy(), 2 * np.log(np.diag(self._root)).sum()
        if missing.any():
            precision = self._precision[missing]
            root = cholesky(precision[:, missing], lower=True, check_finite=False)
            filled[:, missing] = -cho_solve((root, True), precision @ rows.T, check_finite=False).T
            log_det += 2 * np.log(np.diag(root)).sum()
        return Conditional(filled, np.where(missing, 0.0, self.solve(filled.T).T), float(log_det))

    def _condition_on_positive_part(self, rows: Array, missing: Mask) -> Conditional:
        """A row is `factors @ z` for standard normal z, whose mean is the shortest z that fits what is observed."""
        values, vectors = self._spectrum
        positive = values > _SINGULAR * np.abs(values).max()
        factors = vectors[:, positive] * np.sqrt(values[positive])
        inverse = np.linalg.pinv(np.where(missing[:, None], 0.0, factors), rcond=math.sqrt(_SINGULAR))
        z = (rows / self._scale) @ inverse.T
        return Conditional(np.where(missing, z @ factors.T * self._scale, rows), z @ inverse / self._scale, -math.inf)
