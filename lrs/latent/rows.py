"""The moves of what belongs to the rows, equation (1): the mean, the missing values, and the weights of the tails."""

import math

import numpy as np
from scipy.special import gammaln

from lrs.cholesky.rows import pick
from lrs.core.numerics.compiler import kernel
from lrs.core.numerics.distributions import Random, Stream, normal
from lrs.core.numerics.linalg import cholesky, solve_lower, solve_upper
from lrs.core.types import Array, Mask

_UNLIKE = 5


@kernel
def _draw_missing(stream: Stream, errors: Array, missing: Mask, weights: Array, omega: Array) -> None:
    """Replace the missing ones among each row's deviations from its mean, given the others."""
    for row, weight in enumerate(weights):
        lacking = [j for j in range(len(omega)) if missing[row, j]]
        if lacking:
            precision, drawn = np.empty((len(lacking), len(lacking))), np.zeros(len(lacking))
            for j in lacking:
                errors[row, j] = 0.0
            for a, j in enumerate(lacking):
                for b, i in enumerate(lacking):
                    precision[a, b] = weight * omega[j, i]
                for i in range(len(omega)):
                    drawn[a] -= weight * omega[j, i] * errors[row, i]
            cholesky_factor = cholesky(precision)
            solve_lower(cholesky_factor, drawn)
            for a in range(len(drawn)):
                drawn[a] += normal(stream)
            solve_upper(cholesky_factor, drawn)
            for a, j in enumerate(lacking):
                errors[row, j] = drawn[a]


class Rows:
    """One group's n x q rows, completed; their n x p `terms`, the constant included; and all that is latent in them."""

    def __init__(self, values: Array, terms: Array, grid: Array) -> None:
        (n, q), self.missing = values.shape, np.isnan(values)
        self.values, self.terms, self.grid = np.where(self.missing, 0.0, values), terms, grid
        self.coefficients, self.weights, self.degrees_of_freedom = (
            np.zeros((terms.shape[1], q)),
            np.ones(n),
            float(grid[-1]),
        )
        self._constants = n * (gammaln((grid + q) / 2) - gammaln(grid / 2) - q / 2 * np.log(grid * math.pi))
        self.log_likelihood = 0.0
        self.effective_count = float(1 - self.missing.mean()) * max(n - terms.shape[1], 1)  # n, less what is lost

    def draw(self, random: Random, covariance: Array) -> None:
        """Draw the coefficients, the missing values, nu with the weights integrated out, and then the weights."""
        (n, q), generator = self.values.shape, random.generator
        variances, axes = np.linalg.eigh(covariance)
        weighted = self.terms.T * self.weights
        information, rotation = np.linalg.eigh(weighted @ self.terms)
        precisions = information[:, None] / variances + 1  # on both sets of axes, the coefficients are independent
        centres = rotation.T @ weighted @ self.values @ axes / variances / precisions
        self.coefficients = rotation @ generator.normal(centres, precisions**-0.5) @ axes.T
        means, whitener = self.terms @ self.coefficients, axes / np.sqrt(variances)
        errors = self.values - means
        if self.missing.any():
            _draw_missing(random.stream, errors, self.missing, self.weights, whitener @ whitener.T)
            np.add(means, errors, out=self.values, where=self.missing)
        distances = np.sum((errors @ whitener) ** 2, axis=1)
        log_likelihoods = self._constants - (self.grid + q) / 2 * np.log1p(distances / self.grid[:, None]).sum(axis=1)
        chosen = pick(generator, log_likelihoods)
        self.degrees_of_freedom = float(self.grid[chosen])
        self.log_likelihood = float(log_likelihoods[chosen] - n / 2 * np.log(variances).sum())
        self.weights = (
            2 * generator.standard_gamma((self.degrees_of_freedom + q) / 2, n) / (self.degrees_of_freedom + distances)
        )

    def get_errors(self) -> Array:
        """Rows that are N(0, Sigma) given all that is latent."""
        return np.asarray((self.values - self.terms @ self.coefficients) * np.sqrt(self.weights)[:, None])

    def get_inflation(self) -> float:
        """The covariance of the rows over Sigma, as in `bayes-cholesky`: the mean of 1 / w over the rows at hand.

        One mistyped value also gives its row a tiny weight. So if most variables' own squares bear out far less, they
        decide.
        """
        squares, inflation = (self.values - self.terms @ self.coefficients) ** 2, float(np.mean(1 / self.weights))
        borne_out = float(np.median(squares.sum(axis=0) / (self.weights @ squares)))
        return inflation if inflation < _UNLIKE * borne_out else borne_out
