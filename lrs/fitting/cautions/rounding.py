"""How finely numbers were written down."""

import numpy as np

from lrs.core.types import Array

_MOST_DECIMALS = 10
_ROWS = 200  # that are looked at


def rounding_units(values: Array) -> Array:
    """For each column, the place of its last decimal, such as 0.01; 1 for whole numbers; 0 if it was not rounded."""
    sample = values[:: max(1, len(values) // _ROWS)]
    sample = np.where(np.isfinite(sample), sample, 0.0)
    units = np.zeros(values.shape[1])
    undecided = np.arange(values.shape[1])
    for decimals in range(_MOST_DECIMALS + 1):
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = sample[:, undecided] * 10.0**decimals
            exact = (np.abs(scaled - np.rint(scaled)) <= 1e-14 * np.abs(scaled)).all(axis=0)
        units[undecided[exact]] = 10.0**-decimals
        undecided = undecided[~exact]
    return units
