"""A fit that is held as factors and sparse arrays, so that its size grows only in proportion to q."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy.sparse import csr_array, diags_array, triu

from lrs.core.errors import InputError
from lrs.core.fit import Fit, Sparse
from lrs.core.types import Array, Indices, Mask
from lrs.result.woodbury import FactoredGaussian, chunks

MAX_DENSE_Q = 5_000


class TooLargeError(InputError, AttributeError):
    """A q x q field was read on a fit of too many variables. Being an `AttributeError` lets `inspect` pass over it."""


def _when_read(name: str, build: Callable[[FactoredFit], Any]) -> Any:
    def read(fit: FactoredFit) -> Any:
        if fit.q > MAX_DENSE_Q:
            raise TooLargeError(
                f"`{name}` would be a {fit.q:,} x {fit.q:,} matrix, and none is built above {MAX_DENSE_Q:,} variables; "
                "use the fit's block, columns, variances, solve, edges, scores, impute or log_density"
            )
        return build(fit)

    return cached_property(read)


def _symmetric(matrix: Array) -> Array:
    return matrix / 2 + matrix.T / 2


def _whole_residual(fit: FactoredFit) -> Array:
    return _symmetric(fit.columns(slice(None), "residual"))


def _mirrored(upper: csr_array) -> Any:
    return (upper + upper.T).toarray()


def _unpacked_sd(fit: FactoredFit) -> Array | None:
    if fit.entry_sd is None:
        return None
    matrix, (rows, columns) = np.empty((fit.q, fit.q)), np.tril_indices(fit.q)
    matrix[rows, columns] = matrix[columns, rows] = fit.entry_sd
    return matrix


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FactoredFit(Fit):
    """A `Fit` with L = F F' and inv(S) = (I - B)' inv(D) (I - B), where B is sparse and D is diagonal.

    Its q x q fields are built when they are first read. Above 5,000 variables reading one raises `InputError`, and the
    methods of `Fit` take their place.

    Attributes
    ----------
    factors
        F, which is q x k. It may have more columns than `rank`, for factors that are too weak to count.
    regressions, noise, order
        Each residual is a regression on a few others, its parents. Row j of the sparse matrix B holds the coefficients
        of variable j, and `noise[j]` is the variance that they leave. In `order`, parents come before their children.
        Which of two variables is the parent means nothing.
    pair_inclusion, pair_support
        The upper triangles of `inclusion` and `support`, as sparse matrices.
    pair_strength, pair_lower, pair_upper
        At the entries of `pair_support`, each edge's partial correlation and the limits of its 95% interval. They are
        None in a fit that was stored in format 2, whose strengths are those of B and D.
    entry_sd
        The lower triangle of `covariance_sd`, row by row, or None.

    Examples
    --------
    >>> factors, pair = np.ones((2, 1)), csr_array([[0.0, 1.0], [0.0, 0.0]])
    >>> fit = FactoredFit(
    ...     rank=1, loadings=factors, factors=factors, regressions=0.5 * pair.T, noise=np.ones(2), order=np.arange(2),
    ...     pair_inclusion=pair, pair_support=pair > 0,
    ... )
    >>> fit.covariance
    array([[2.  , 1.5 ],
           [1.5 , 2.25]])
    """

    factored: ClassVar[bool] = True

    factors: Array
    regressions: csr_array
    noise: Array
    order: Indices
    pair_inclusion: csr_array
    pair_support: csr_array
    pair_strength: csr_array | None = None
    pair_lower: csr_array | None = None
    pair_upper: csr_array | None = None
    entry_sd: Array | None = None
    sparse: Sparse = "precision"

    # With init=False, neither the constructor nor `dataclasses.replace` builds these.
    covariance: Array = field(init=False, default=_when_read("covariance", lambda fit: fit.low_rank + fit.residual))
    low_rank: Array = field(init=False, default=_when_read("low_rank", lambda fit: fit.factors @ fit.factors.T))
    residual: Array = field(init=False, default=_when_read("residual", _whole_residual))
    support: Mask = field(init=False, default=_when_read("support", lambda fit: _mirrored(fit.pair_support)))
    inclusion: Array = field(init=False, default=_when_read("inclusion", lambda fit: _mirrored(fit.pair_inclusion)))
    covariance_sd: Any = field(init=False, default=cached_property(_unpacked_sd))

    def __post_init__(self) -> None:
        for name, kind in (("regressions", float), ("pair_inclusion", float), ("pair_support", bool)):
            matrix = csr_array(getattr(self, name), dtype=kind, copy=True)
            matrix.sum_duplicates()
            matrix.eliminate_zeros()
            object.__setattr__(self, name, matrix)
        if not np.array_equal(np.sort(self.order), np.arange(self.q)):
            raise InputError("`order` must hold the position of each variable once")
        if triu(self.regressions[self.order][:, self.order]).nnz:
            raise InputError("in `order`, every parent in `regressions` must come before its children")

    @property
    def q(self) -> int:
        """The number of variables."""
        return len(self.noise)

    @property
    def pair_count(self) -> int:
        """The number of selected pairs."""
        return int(self.pair_support.nnz)

    def variances(self, rough: bool = False) -> Array:
        """The diagonal of the covariance: see `Fit.variances`."""
        residual = self._gaussian.rough_residual_variances() if rough else self._gaussian.residual_variances()
        return np.asarray(np.sum(self.factors**2, axis=1) + residual)

    def partial_correlations(self) -> csr_array:
        """The partial correlations of the residuals at the selected pairs, as a sparse symmetric matrix."""
        if self.pair_strength is not None:
            upper = self.pair_strength * self.pair_support
            return csr_array(upper + upper.T)
        whitener = self._gaussian.whitener
        unit = (whitener @ diags_array(whitener.power(2).sum(axis=0) ** -0.5)).tocsc()
        first, second = self.pair_support.nonzero()
        upper = csr_array((-(unit[:, first] * unit[:, second]).sum(axis=0), (first, second)), shape=(self.q, self.q))
        return csr_array(upper + upper.T)

    @cached_property
    def _gaussian(self) -> FactoredGaussian:
        return FactoredGaussian(self.factors, self.regressions, self.noise, self.order)

    def _block(self, indices: Indices) -> Array:
        block = np.empty((len(indices), len(indices)))
        for part in chunks(self.q, len(indices)):
            block[:, part] = self._columns(indices[part], "covariance")[indices]
        return _symmetric(block)

    def _columns(self, indices: Indices, part: str) -> Array:
        if part == "residual":
            return self._gaussian.residual_columns(indices)
        low_rank = self.factors @ self.factors[indices].T
        return low_rank if part == "low_rank" else low_rank + self._gaussian.residual_columns(indices)

    def _rescaled_parts(self, scale: Array) -> dict[str, Any]:
        parts = {
            "factors": self.factors * scale[:, None],
            "regressions": diags_array(scale) @ self.regressions @ diags_array(1 / scale),
            "noise": self.noise * scale**2,
        }
        if self.entry_sd is not None:
            rows, columns = np.tril_indices(self.q)
            parts["entry_sd"] = self.entry_sd * scale[rows] * scale[columns]
        return parts
