"""The fit of a user's estimator that gives a network and no covariance. Internal."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from lrs.core.errors import InputError
from lrs.core.fit import Fit
from lrs.core.types import Array, Mask


class NoCovarianceError(InputError, AttributeError):
    """The fit has no covariance to work with. Being an `AttributeError` lets `inspect` pass over it."""


def _refuse(fit: Fit) -> Any:
    raise NoCovarianceError(
        f"{fit.method or 'the estimator'} gave a network but no covariance, which this needs; "
        "have it return `covariance` or `precision` too"
    )


def _absent() -> Any:
    return cached_property(_refuse)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NetworkFit(Fit):
    """A `Fit` that has `support`, and perhaps `edge_scores`. Whatever needs the covariance raises `InputError`.

    Examples
    --------
    >>> NetworkFit(support=~np.eye(2, dtype=bool))
    Fit(method='', n=0, q=2, rank=0, pairs=1)
    """

    has_covariance: ClassVar[bool] = False

    support: Mask
    rank: int = 0
    loadings: Array = field(default_factory=lambda: np.zeros((0, 0)))  # always made q x 0

    covariance: Array = field(init=False, default=_absent())
    low_rank: Array = field(init=False, default=_absent())
    residual: Array = field(init=False, default=_absent())

    def __post_init__(self) -> None:
        object.__setattr__(self, "loadings", np.zeros((self.q, 0)))

    @property
    def q(self) -> int:
        """The number of variables."""
        return len(self.support)

    def _rescaled_parts(self, scale: Array) -> dict[str, Any]:
        return {}
