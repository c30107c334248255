"""Taking the mean out of rows, so that those that remain are independent."""

import numpy as np

from lrs.core.types import Array


def remove_mean(values: Array) -> Array:
    """n - 1 rows with the scatter matrix of the centred data, independent if the n rows were.

    A Householder reflection takes the mean into the last row, which is dropped. This equals a flat prior on the mean.
    """
    centred = values - values.mean(axis=0)
    return centred[:-1] - centred[-1] / (1 + np.sqrt(len(values)))
