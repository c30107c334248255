"""What every estimator returns."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

import numpy as np

from lrs.core.analysis_methods import AnalysisMethods
from lrs.core.draws import PosteriorDraws
from lrs.core.errors import InputError, suggest
from lrs.core.frames import numbered_names
from lrs.core.settings import Settings
from lrs.core.types import Array, Indices, Mask, Progress
lazy from lrs.result import rows as row_methods
lazy from lrs.result.covariates import Covariate
lazy from lrs.result.draws import get_draws
lazy from lrs.result.gaussian import DenseGaussian, Gaussian
lazy from lrs.result.matching import positions

Sparse = Literal["covariance", "precision"] | None
_PARTS = ("covariance", "low_rank", "residual")
# Format 1 does not record `sparse`, so for its methods the name decides. This table never grows.
FORMAT_1_SPARSE: dict[str, Sparse] = {
    "bayes": "covariance",
    "bayes-hiw": "precision",
    "bayes-glasso": "precision",
    "adaptive": "covariance",
    "lorec": "covariance",
    "sample": None,
    "ledoit-wolf": None,
    "factor-analysis": None,
}


# `dataclass` evaluates annotations, which would resolve the lazy import; it does not evaluate an alias.
type _Covariates = tuple[Covariate, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Fit(AnalysisMethods):
    """An estimate of the covariance Sigma = L + S, where L has low rank and S, or its inverse, is sparse.

    `lrs.fit` and `lrs.load_fit` return one. Everything is in the data's units, except the traces.

    Attributes
    ----------
    covariance, low_rank, residual
        Sigma, L and S, each q x q. For a sampler they are posterior means.
    rank, loadings
        The number of factors, and their q x rank loadings.
    support, inclusion
        Which pairs were selected, and a sampler's probability of each pair. Both are q x q, with an empty diagonal.
    sparse
        What a pair is: a non-zero entry of S (`"covariance"`), or of its inverse (`"precision"`). It is None for a
        method that selects nothing.
    covariance_sd
        The posterior standard deviation of each entry of Sigma, if the method gives one.
    traces, details, warnings
        A sampler's scalar draws, each chains x draws; the method's other findings; and reasons for care.
    method, variables, n, mean, settings, seed
        How the fit was made, the names of the q variables, the number of rows, and the estimated mean.
    edge_scores
        A user's estimator may give these: q x q, and higher for a pair that is likelier to be an edge.
    covariates, coefficients, coefficient_sd
        The covariates that were adjusted for, and the p x q effects of their terms, which `effects` lists. Sigma is
        then the covariance given the covariates, and `mean` is the mean at their average.
    quantiles, quantile_scores
        With `margins="ranks"`, the sorted values of each variable, n x q with NaN last, and with covariates also the
        score of each. They map the data to their normal scores, and every other field then describes those scores.
    pair_strength, pair_lower, pair_upper
        If the method gives them, each edge's partial correlation and the limits of its 95% interval, which `edges`
        lists. They are q x q and symmetric, and have no units.
    posterior_draws
        A sampler's stored draws of L and S in a packed form, or None. `get_draws` reads them.

    Examples
    --------
    >>> import lrs
    >>> fit = lrs.fit([[1.0, 2.0], [2.0, 1.0], [3.0, 5.0], [6.0, 4.0]], method="sample")
    >>> fit
    Fit(method='sample', n=4, q=2, rank=0, pairs=1)
    >>> fit.mean
    array([3., 3.])
    """

    factored: ClassVar[bool] = False  # whether it is a `FactoredFit`, which builds q x q fields only on demand
    has_covariance: ClassVar[bool] = True  # false if a user's estimator gave only a network

    covariance: Array
    low_rank: Array
    residual: Array
    rank: int
    loadings: Array
    support: Mask
    inclusion: Array | None = None
    covariance_sd: Array | None = None
    traces: dict[str, Array] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)  # plain values: start ranks, penalties, weights
    warnings: tuple[str, ...] = ()
    method: str = ""
    variables: tuple[str, ...] = ()
    n: int = 0
    mean: Array | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    seed: int = 0
    sparse: Sparse = None
    edge_scores: Array | None = None
    covariates: _Covariates = ()
    coefficients: Array | None = None
    coefficient_sd: Array | None = None
    quantiles: Array | None = None
    quantile_scores: Array | None = None
    pair_strength: Any = None  # dense here, and sparse in a `FactoredFit`
    pair_lower: Any = None
    pair_upper: Any = None
    posterior_draws: PosteriorDraws | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "sparse", FORMAT_1_SPARSE.get(self.method, self.sparse))

    @property
    def q(self) -> int:
        """The number of variables."""
        return len(self.covariance)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the variables: `variables`, or V1, V2, ... for a fit that was built without any."""
        return self.variables or numbered_names(self.q)

    @property
    def pair_count(self) -> int:
        """The number of selected pairs."""
        return int(self.support.sum()) // 2

    def log_density(self, rows: Any, covariates: Any = None) -> Any:
        """Score rows by their Gaussian log density at the fit's mean and covariance.

        Parameters
        ----------
        rows
            One row, or an n x q array or data frame, in the data's units. A frame's columns are matched by name.
            NaN marks a missing value.
        covariates
            The rows' covariates, if the fit has any. Further columns are left aside.

        Returns
        -------
        numpy.ndarray or float
            The log density of each row's observed entries. It is minus infinity where their covariance is not
            positive definite. With `margins="ranks"` it is the density of the row's normal scores, not of its values,
            and cannot be compared with that of other margins.

        Examples
        --------
        >>> fit = undecomposed(np.array([[4.0, 1.0], [1.0, 1.0]]))
        >>> fit.log_density([[0.0, 0.0], [np.nan, 0.0]]).round(3)
        array([-2.387, -0.919])
        """
        return row_methods.log_density(self, rows, covariates)

    def impute(self, rows: Any, covariates: Any = None) -> Any:
        """Replace each NaN by its conditional mean, given the rest of its row.

        With `margins="ranks"` that is the mean of its normal score, mapped back to the data's units.

        Parameters
        ----------
        rows, covariates
            As for `log_density`.

        Returns
        -------
        numpy.ndarray or data frame
            A copy of `rows` with the missing values filled. A frame comes back as a frame of the same kind.

        Examples
        --------
        >>> fit = undecomposed(np.array([[4.0, 1.0], [1.0, 1.0]]))
        >>> fit.impute([2.0, np.nan]).round(3)
        array([2. , 0.5])
        """
        return row_methods.impute(self, rows, covariates)

    def scores(self, rows: Any, covariates: Any = None) -> Array:
        """Estimate the factors of each row, by their conditional mean given the row's observed entries.

        Parameters
        ----------
        rows, covariates
            As for `log_density`.

        Returns
        -------
        numpy.ndarray
            n x rank, or a vector for one row. For a complete row y it is `loadings.T @ solve(y - mean)`.

        Examples
        --------
        >>> loadings = np.ones((3, 1))
        >>> low_rank = loadings @ loadings.T
        >>> fit = Fit(low_rank + np.eye(3), low_rank, np.eye(3), 1, loadings, np.zeros((3, 3), dtype=bool))
        >>> fit.scores([[1.0, 1.0, 1.0], [1.0, np.nan, np.nan]]).round(3)
        array([[0.75],
               [0.5 ]])
        """
        return row_methods.scores(self, rows, covariates)

    def solve(self, x: Any) -> Array:
        """Multiply by the inverse of the covariance, without forming it.

        Parameters
        ----------
        x
            A vector of length q, or a q x k matrix. The index of a pandas object is matched by name.

        Returns
        -------
        numpy.ndarray
            inv(Sigma) x, with a row for each variable in the fit's order. A singular Sigma raises `InputError`.

        Examples
        --------
        >>> fit = undecomposed(np.array([[4.0, 1.0], [1.0, 1.0]]))
        >>> fit.solve([5.0, 2.0]).round(3)
        array([1., 1.])
        """
        return row_methods.solve(self, x)

    def block(self, variables: Any) -> Array:
        """Give the covariance of some variables alone.

        Parameters
        ----------
        variables
            Their names, or their positions from 0.

        Returns
        -------
        numpy.ndarray
            k x k, in the order given.

        Examples
        --------
        >>> fit = undecomposed(np.array([[4.0, 1.0], [1.0, 1.0]]))
        >>> fit.block(["V2", "V1"])
        array([[1., 1.],
               [1., 4.]])
        """
        return self._block(positions(variables, self.names))

    def columns(self, variables: Any, part: str = "covariance") -> Array:
        """Give whole columns of the covariance, so that a large one can be worked through in pieces.

        Parameters
        ----------
        variables
            Their names, their positions from 0, or a slice.
        part
            `"covariance"`, `"low_rank"` or `"residual"`.

        Returns
        -------
        numpy.ndarray
            q x k, in the order given.

        Examples
        --------
        >>> fit = undecomposed(np.array([[4.0, 1.0], [1.0, 1.0]]))
        >>> fit.columns([0])
        array([[4.],
               [1.]])
        """
        if part not in _PARTS:
            raise InputError(f"unknown part {part!r}; {suggest(str(part), _PARTS)}")
        return self._columns(positions(variables, self.names), part)

    def variances(self, rough: bool = False) -> Array:
        """Give the diagonal of the covariance.

        Parameters
        ----------
        rough
            Whether a factored fit may simulate them. That leaves a standard error of at most a tenth of each variance,
            and takes time in proportion to q rather than to its square.

        Returns
        -------
        numpy.ndarray
            The q variances.

        Examples
        --------
        >>> fit = undecomposed(np.array([[4.0, 1.0], [1.0, 1.0]]))
        >>> fit.variances()
        array([4., 1.])
        """
        return np.diag(self.covariance).copy()

    def get_draws(self, quantity: str, variables: Any = None) -> Array:
        """Return the stored posterior draws of a matrix, from which any function of it gets an interval.

        The setting `stored_draws` is their number. They are evenly spaced over the draws of all chains, in order.

        Parameters
        ----------
        quantity
            `"covariance"` (Sigma), `"low_rank"` (L), `"residual"` (S) or `"precision"` (the inverse of Sigma).
        variables
            Names, indices from 0, or a slice; None for all. For `"precision"` the result is that block of the inverse
            of the whole Sigma, and not the inverse of the block.

        Returns
        -------
        numpy.ndarray
            draws x m x m for m variables, in the order given and in the units of `covariance`.

        Raises
        ------
        InputError
            If the fit has no stored draws, or the result would not fit in memory.

        Examples
        --------
        >>> from lrs.core.draws import DenseDraw, collect_draws
        >>> draws = collect_draws([DenseDraw.from_matrices(np.ones((2, 1)), np.eye(2))])
        >>> replace(undecomposed(np.eye(2) + 1), posterior_draws=draws).get_draws("covariance", ["V2"])
        array([[[2.]]])
        """
        return get_draws(self, quantity, variables)

    def rescaled(self, scale: Array) -> Self:
        """Change the units.

        Parameters
        ----------
        scale
            The q positive numbers that the variables are multiplied by.

        Returns
        -------
        Fit
            The same fit in the new units.

        Examples
        --------
        >>> fit = undecomposed(np.array([[4.0, 1.0], [1.0, 1.0]]))
        >>> fit.rescaled(np.array([1.0, 10.0])).variances()
        array([  4., 100.])
        """
        if self.quantiles is not None:  # normal scores have no units
            return replace(self, quantiles=self.quantiles * scale)
        by_variable = {name: getattr(self, name) for name in ("mean", "coefficients", "coefficient_sd")}
        scaled = {name: values * scale for name, values in by_variable.items() if values is not None}
        if self.posterior_draws is not None:
            scaled["posterior_draws"] = self.posterior_draws.rescaled(scale)
        return replace(self, loadings=self.loadings * scale[:, None], **scaled, **self._rescaled_parts(scale))

    def __repr__(self) -> str:
        return f"Fit(method={self.method!r}, n={self.n}, q={self.q}, rank={self.rank}, pairs={self.pair_count})"

    # A `FactoredFit` overrides the rest.

    @cached_property
    def _gaussian(self) -> Gaussian:
        return DenseGaussian(self.covariance)

    def _block(self, indices: Indices) -> Array:
        return self.covariance[np.ix_(indices, indices)]

    def _columns(self, indices: Indices, part: str) -> Array:
        return np.asarray(getattr(self, part)[:, indices])

    def _rescaled_parts(self, scale: Array) -> dict[str, Any]:
        units = np.outer(scale, scale)
        matrices = {name: getattr(self, name) for name in (*_PARTS, "covariance_sd")}
        return {name: matrix * units for name, matrix in matrices.items() if matrix is not None}


# Takes rows that are already centred and standardised if that was asked for: see `lrs.core.scaling.estimate`.
EstimatorFunction = Callable[[Array, Settings, np.random.SeedSequence, Progress], Fit]


def leading_loadings(low_rank: Array, rank: int) -> Array:
    """The leading eigenvectors of L, each scaled by the root of its eigenvalue and signed to have a positive sum."""
    if rank == 0:
        return np.zeros((len(low_rank), 0))
    values, vectors = np.linalg.eigh(low_rank)
    loadings = vectors[:, ::-1][:, :rank] * np.sqrt(np.maximum(values[::-1][:rank], 0.0))
    return loadings * np.where(loadings.sum(axis=0) < 0, -1.0, 1.0)


def off_diagonal_support(matrix: Array) -> Mask:
    """Where a matrix is not zero, off its diagonal."""
    return (matrix != 0) & ~np.eye(len(matrix), dtype=bool)


def undecomposed(covariance: Array) -> Fit:
    """The fit of an estimator that has no low-rank part."""
    q = len(covariance)
    return Fit(covariance, np.zeros((q, q)), covariance.copy(), 0, np.zeros((q, 0)), off_diagonal_support(covariance))
