"""What the chain asks of a prior on the residual covariance S. A new prior is one module with such a class."""

from collections.abc import Callable
from typing import Protocol

from lrs.core.numerics.distributions import Random
from lrs.core.types import Array, Mask
from lrs.paper.scatter import Data


class Residual(Protocol):
    """The current S, with whatever else its prior needs.

    A class may also have an attribute `tally`, a `Tally`. The fit then reports its acceptance rates.
    """

    failed_sweeps: int  # steps that were undone, since rounding left S indefinite

    @property
    def covariance(self) -> Array:
        """S."""

    @property
    def precision(self) -> Array:
        """The inverse of S."""

    @property
    def log_det(self) -> float:
        """The log determinant of the covariance."""

    def step(self, errors: Array, data: Data, random: Random) -> None:
        """Update S, keeping its posterior given `data.n` errors whose scatter matrix is errors @ errors.T."""

    def pattern(self) -> Mask:
        """Which pairs are in the model now; the diagonal is ignored."""

    def scalars(self) -> dict[str, float]:
        """The prior's own quantities to trace."""


ResidualAt = Callable[[Array], Residual]  # a prior's state near a given S
