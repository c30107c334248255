"""The draws from which the network stage forms what the mean and the factors leave of the rows. Internal."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lrs.cholesky.chain import CholeskyChain
from lrs.cholesky.neighbours import Search
from lrs.core.types import Array, Mask

_DRAWS = 40
_DRAWS_AN_IMPUTATION = 4  # the imputed values can be as large as the data


class ErrorDraw(NamedTuple):
    """What is latent in the rows, in one draw. The errors are sqrt(w) Y less a regression on x."""

    design: Array  # x: the scores of `factors` factors, and then the fixed terms times sqrt(w); n columns
    root_weights: Array  # sqrt(w), n
    gram: Array  # A' inv(S) A, factors x factors
    rank: int
    imputed: NDArray[np.float32] | None  # in the order of `np.nonzero(~observed)`; kept for every fourth draw

    @property
    def factors(self) -> int:
        """Spare ones included."""
        return len(self.gram)

    @property
    def fixed_terms(self) -> int:
        """The degrees of freedom that the mean and the covariates take from each variable."""
        return len(self.design) - self.factors


@dataclass
class ErrorDraws:
    """Evenly spaced draws of all chains, and the data in the chain's units."""

    values: Array  # Y, q x n, with NaN for a missing value
    expected: int  # calls of `add`
    draws: list[ErrorDraw] = field(default_factory=list)
    search: Search | None = None  # the chains' latest, which may save the network stage one
    _seen: int = 0

    @property
    def observed(self) -> Mask:
        """q x n: false where a value is missing."""
        return ~np.isnan(self.values)

    def add(self, chain: CholeskyChain) -> None:
        """Keep the chain's present state, if its turn has come."""
        self._seen += 1
        self.search = chain.search or self.search
        if self._seen * _DRAWS >= (len(self.draws) + 1) * self.expected:
            rows, with_imputed = chain.rows, len(self.draws) % _DRAWS_AN_IMPUTATION == 0
            imputed = rows.values[tuple(rows.gaps.T)].astype(np.float32) if with_imputed else None
            design = rows.design[:, : rows.n].copy()
            self.draws.append(ErrorDraw(design, np.sqrt(rows.weights), chain.gram, chain.rank, imputed))
