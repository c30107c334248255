"""The data as the chain needs them: at a size that does not grow with the number of rows."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from lrs.core.types import Array


class Data(NamedTuple):
    """n rows of mean zero, rotated so that all but the first few are zero. The likelihood does not notice."""

    columns: Array  # q x m, where m is n or q
    scatter: Array  # q x q
    n: int
    ridge: Array  # a floor under each variable's residual sum of squares

    @classmethod
    def from_rows(cls, rows: Array, max_rank: int) -> Data:
        """The data of these n x q rows, for a chain with at most `max_rank` factors."""
        n, q = rows.shape
        # The scores of the zero rows are summed up by a Wishart draw, which needs max_rank of them.
        kept = np.asarray(np.linalg.qr(rows, mode="r")) if n > q + max_rank else rows
        return cls._from_root(kept, kept.T @ kept, n)

    @classmethod
    def from_scatter(cls, scatter: Array, n: int, max_rank: int) -> Data | None:
        """The data of n rows with this scatter matrix, or None if it cannot stand for them: too few, or collinear."""
        if n > len(scatter) + max_rank:
            with suppress(np.linalg.LinAlgError):
                return cls._from_root(np.asarray(np.linalg.cholesky(scatter).T, float), scatter, n)
        return None

    @classmethod
    def _from_root(cls, root: Array, scatter: Array, n: int) -> Data:
        # With exactly collinear variables the lasso posteriors are improper, and a chain would run off to a singular S.
        return cls(np.ascontiguousarray(root.T), scatter, n, 1e-8 * np.diag(scatter))
