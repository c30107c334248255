"""The model's constants, and the state of its chain.

Row i is y = M t + (A f + e) / sqrt(w), with f ~ N(0, I) and w ~ Gamma(nu / 2, nu / 2). The fixed terms t are a one,
for the mean, and the row's covariates. Each error is a regression on a few earlier ones, e = B e + sqrt(d) z.
Multiplied by sqrt(w), the rows are linear in the loadings and in M:

    sqrt(w) y = C'x + e,    with C' = [A, M] and x = [f, sqrt(w) t].

So M is drawn as further columns of loadings. Arrays hold a variable in each row, and the samples along it are
followed by zeros up to a multiple of eight.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lrs.core.types import Array, Mask

Positions = NDArray[np.int32]

# The kinds of pairs, each with its own inclusion rate and slab. All pairs that are not candidates are far.
FAR, NEAR, NEAREST = KINDS = (0, 1, 2)


@dataclass(frozen=True)
class Prior:
    """The hyperparameters, for variables whose variances are near one. Gamma laws have a shape and a rate."""

    mean_sd: float = 10.0  # M_jk ~ N(0, mean_sd^2)
    centre_sd: float = 1.0  # A_j1 ~ N(mu, tau_1^2), with mu ~ N(0, centre_sd^2); the other factors have no centre
    global_sd: float = 0.005  # tau_k ~ Cauchy(0, s), with s ~ N(0, global_sd^2)
    # b_jk ~ N(0, v), with one v for each kind of pair, and 1 / v ~ Gamma(slab_shape, that kind's slab rate)
    slab_shape: float = 4.0
    slab_rates: tuple[float, ...] = (0.8, 0.25, 0.8)
    # 1 / d_j ~ Gamma(a, a h), with a uniform on these values and h exponential with mean one
    noise_shapes: Array = field(default_factory=lambda: np.geomspace(0.5, 500, 60))
    degrees: Array = field(default_factory=lambda: np.geomspace(2.5, 3_000, 40))  # nu is uniform on these values
    most_parents: int = 16


class Screen(NamedTuple):
    """Which variables may be the parents of which. All other coefficients of B are zero."""

    order: Positions  # every candidate comes before its child
    candidates: Positions  # row j: those of variable j, the strongest first, and then -1
    kinds: Positions  # for each candidate, which inclusion rate it has
    pairs: Array  # how many of all pairs are of each kind


class Regressions(NamedTuple):
    """B and d. Row j describes the first `counts[j]` parents of variable j."""

    counts: Positions
    slots: Positions  # each parent's place among the candidates
    coefficients: Array
    noise: Array

    @classmethod
    def empty(cls, noise: Array, most_parents: int) -> Regressions:
        shape = len(noise), most_parents
        return cls(np.zeros(len(noise), np.int32), np.zeros(shape, np.int32), np.zeros(shape), noise)


@dataclass
class Loadings:
    """C, as standard normals times a scale for each of its rows. The rows of M follow those of the factors."""

    standard: Array
    scales: Array  # tau_k, with either sign, and then M's fixed scales
    centre: float  # mu
    mixing: Array  # psi_k: tau_k ~ N(0, psi_k) and 1 / psi_k ~ Gamma(1 / 2, s^2 / 2) make tau_k Cauchy
    global_variance: float  # s^2

    @property
    def factors(self) -> int:
        return len(self.mixing)

    def matrix(self) -> Array:
        """C."""
        matrix = self.standard * self.scales[:, None]
        matrix[: min(1, self.factors)] += self.centre
        return matrix


@dataclass
class GraphScales:
    """The learned hyperparameters of B and d."""

    odds: Array  # that a candidate of each kind is a parent
    slab_variances: Array  # v of each kind
    noise_shape: float  # a
    noise_level: float  # h


@dataclass
class RowLatents:
    """The data, completed by the present draw of the missing values, and what is latent in each row."""

    values: Array
    gaps: Positions  # the variable and the row of each missing value, sorted by variable
    design: Array  # x
    weights: Array  # w
    degrees: float  # nu
    terms: Array = field(default_factory=lambda: np.ones((1, 1)))  # t, a column for each row; or just a one

    @property
    def n(self) -> int:
        return len(self.weights)

    def missing(self) -> Mask:
        """q x n: true where a value is missing."""
        mask = np.zeros((len(self.values), self.n), bool)
        mask[tuple(self.gaps.T)] = True
        return mask

    def root_weights(self) -> Array:
        """sqrt(w), padded like the values."""
        roots = np.zeros(self.values.shape[1])
        roots[: self.n] = np.sqrt(self.weights)
        return roots
