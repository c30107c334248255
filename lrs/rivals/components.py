"""Removing principal components, which is how users prepare data with hidden factors for a rival that has none."""

from numbers import Integral
from typing import Any

import numpy as np

from lrs.core.errors import InputError
from lrs.core.types import Array

_ROUNDING = 1e-12  # of the largest singular value


def check_components(count: Any) -> None:
    """Refuse anything but a whole number, 0 or more."""
    if isinstance(count, bool) or not isinstance(count, Integral) or int(count) < 0:
        raise InputError(f"components = {count!r}: expected a whole number, 0 or more")


def remove_components(rows: Array, count: int) -> tuple[Array, Array]:
    """The n x q rows less their leading principal components, and the q x `count` loadings of what was removed.

    Each of those directions keeps the mean variance of the others, as in probabilistic PCA (Tipping and Bishop, 1999).
    With none left the rows would be singular: every variable an exact regression on the rest, and every pair an edge.
    """
    check_components(count)
    if count == 0:
        return rows, np.zeros((rows.shape[1], 0))
    left, singular, right = np.linalg.svd(rows, full_matrices=False)
    others = singular[count:][singular[count:] > _ROUNDING * singular[0]]
    if not len(others):
        raise InputError(f"components = {count} leaves the data no variance; remove fewer")
    leading, kept = singular[:count], np.sqrt(np.mean(others**2))
    rest = rows - left[:, :count] * (leading - kept) @ right[:count]
    loadings = right[:count].T * np.sqrt(np.maximum(leading**2 - kept**2, 0) / len(rows))
    return rest, loadings * np.where(loadings.sum(axis=0) < 0, -1.0, 1.0)
