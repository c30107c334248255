"""`lrs.fit` as a scikit-learn covariance estimator."""

import warnings
from numbers import Integral
from typing import Any, Self

import numpy as np
from scipy.linalg import pinvh
lazy import pandas as pd

from lrs.core.checks import constant_columns
from lrs.core.errors import FitWarning, InputError
from lrs.core.frames import listed, numbered_names
from lrs.core.registry import find_estimator
from lrs.core.settings import parse_settings
from lrs.core.types import Array
from lrs.fitting import api

try:
    from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
    from sklearn.covariance import EmpiricalCovariance
    from sklearn.utils import Tags, check_random_state
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "LowRankSparseCovariance needs scikit-learn 1.10 or later; run `pip install scikit-learn`"
    ) from error

_SETTINGS = (
    "draws",
    "burn_in",
    "chains",
    "rank",
    "max_rank",
    "fdr",
    "center",
    "standardize",
    "missing",
    "impute",
    "threads",
)


class LowRankSparseCovariance(ClassNamePrefixFeaturesOutMixin, TransformerMixin, EmpiricalCovariance):
    """A covariance estimator for scikit-learn's searches, pipelines and discriminant analysis.

    A feature that is constant in the training rows, as can happen within one fold or class, gets zero covariance and
    zero precision, with a warning. It plays no part in `score`, `mahalanobis` or `transform`.

    Parameters
    ----------
    method, draws, burn_in, chains, rank, max_rank, fdr, center, standardize, missing, impute, threads, seed
        As for `lrs.fit`. None is the method's own default.
    random_state
        scikit-learn's name for the seed. If it is given, it takes the place of `seed`.
    settings
        A dict of any further settings of `lrs.fit`, except `margins`.

    Attributes
    ----------
    covariance_, precision_
        The q x q estimate and its inverse (the pseudo-inverse, if it is singular). They are built when read.
    location_
        The estimated mean.
    fit_ : Fit
        The whole fit, with its rank, edges and warnings, of the features that vary.
    varying_
        A mask of those features.

    Examples
    --------
    >>> import lrs
    >>> y = np.array([[1.0, 2.0], [2.0, 1.0], [3.0, 5.0], [6.0, 4.0]])
    >>> model = lrs.LowRankSparseCovariance(method="sample").fit(y)
    >>> model.location_
    array([3., 3.])
    >>> round(model.score(y), 2)
    -3.74
    """

    store_precision = True  # the base class's `get_precision` then gives `precision_`

    def __init__(
        self,
        method: str = "auto",
        *,
        draws: int | None = None,
        burn_in: int | None = None,
        chains: int | None = None,
        rank: int | None = None,
        max_rank: int | None = None,
        fdr: float = 0.2,
        center: bool = True,
        standardize: bool = True,
        missing: str | None = None,
        impute: str | None = None,
        threads: int | None = None,
        seed: int = 0,
        random_state: Any = None,
        settings: dict[str, Any] | None = None,
    ) -> None:
        self.method = method
        self.draws = draws
        self.burn_in = burn_in
        self.chains = chains
        self.rank = rank
        self.max_rank = max_rank
        self.fdr = fdr
        self.center = center
        self.standardize = standardize
        self.missing = missing
        self.impute = impute
        self.threads = threads
        self.seed = seed
        self.random_state = random_state
        self.settings = settings

    def fit(self, X: Any, y: Any = None) -> Self:
        """Estimate the covariance of the columns of X, which is n x q, and return the estimator. `y` is ignored."""
        given = self._given_settings()
        find_estimator(self.method).check(parse_settings(given))
        if given.get("margins") == "ranks":  # its users would apply the scores' covariance to the data themselves
            raise InputError(
                "LowRankSparseCovariance models the data as they are given; in place of `margins: ranks`, put "
                "QuantileTransformer(output_distribution='normal') before it in a pipeline"
            )
        values = self._validated(X, ensure_min_samples=3 if self.center else 2, ensure_min_features=2)
        names = np.array(getattr(self, "feature_names_in_", numbered_names(values.shape[1])), dtype=object)
        varying = ~constant_columns(values) | (np.count_nonzero(~np.isnan(values), axis=0) < 2)  # lrs.fit names those
        if not varying.all():
            message = f"features {listed(list(names[~varying]))} are constant, so their covariance was set to zero"
            warnings.warn(message, FitWarning, stacklevel=2)
        frame = pd.DataFrame(values[:, varying], columns=names[varying])
        self.fit_ = api.fit(frame, self.method, seed=self._chosen_seed(), **given)
        self.varying_ = varying
        self.location_ = np.nanmean(values, axis=0) if self.center else np.zeros(len(names))
        self.location_[varying] = self.fit_.mean
        return self

    @property
    def covariance_(self) -> Array:
        """The estimate, q x q."""
        check_is_fitted(self)
        return self._among_all_features(self.fit_.covariance)

    @property
    def precision_(self) -> Array:
        """The inverse of the estimate, q x q."""
        check_is_fitted(self)
        inverse = self._solve(np.eye(len(self.fit_.covariance)))  # reading `covariance` refuses too large a q
        return self._among_all_features((inverse + inverse.T) / 2)

    def score(self, X_test: Any, y: Any = None) -> float:
        """The mean Gaussian log density of the rows of `X_test`; higher is better. `y` is ignored."""
        return float(self.score_samples(X_test).mean())

    def score_samples(self, X: Any) -> Array:
        """The Gaussian log density of the observed entries of each row of X."""
        rows = self._new_rows(X)
        return np.asarray(self.fit_.log_density(rows))

    def mahalanobis(self, X: Any) -> Array:
        """The squared Mahalanobis distance of the observed entries of each row of X from `location_`."""
        rows = self._new_rows(X)
        centred = self.fit_.impute(rows) - self.fit_.mean  # at its conditional mean, a missing value adds nothing
        return np.asarray(np.sum(centred * self._solve(centred.T).T, axis=1))

    def transform(self, X: Any) -> Array:
        """The factor scores of the rows of X, n x rank."""
        rows = self._new_rows(X)
        return self.fit_.scores(rows)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        try:
            tags.input_tags.allow_nan = find_estimator(self.method).takes_gaps(parse_settings(self._given_settings()))
        except InputError:  # which `fit` will raise
            tags.input_tags.allow_nan = False
        return tags

    @property
    def _n_features_out(self) -> int:
        return int(self.fit_.loadings.shape[1])

    def _given_settings(self) -> dict[str, Any]:
        given = {key: value for key in _SETTINGS if (value := getattr(self, key)) is not None}
        return given | (self.settings or {})

    def _chosen_seed(self) -> int:
        if self.random_state is None:
            return self.seed
        if isinstance(self.random_state, Integral):
            return int(self.random_state)
        return int(check_random_state(self.random_state).randint(2**31 - 1))

    def _validated(self, X: Any, **limits: Any) -> Array:
        finite = "allow-nan" if self.__sklearn_tags__().input_tags.allow_nan else True
        return np.asarray(validate_data(self, X, dtype=np.float64, ensure_all_finite=finite, **limits))

    def _new_rows(self, X: Any) -> Array:
        check_is_fitted(self)
        return self._validated(X, reset=False)[:, self.varying_]

    def _solve(self, x: Array) -> Array:
        try:
            return self.fit_.solve(x)
        except InputError:  # singular, where scikit-learn's own estimators use the pseudo-inverse
            return np.asarray(pinvh(self.fit_.covariance) @ x)

    def _among_all_features(self, matrix: Array) -> Array:
        whole = np.zeros((len(self.varying_),) * 2)
        whole[np.ix_(self.varying_, self.varying_)] = matrix
        return whole
