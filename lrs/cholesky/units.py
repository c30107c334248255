"""The units in which the chain sees the variables. Its priors are meant for variances near one."""

import numpy as np

from lrs.core.types import Array

_LARGEST_ROW = 4.0  # times the median row's mean square


def chain_units(rows: Array, standardized: bool) -> Array:
    """A unit for each variable. Variables that were not standardised share one, and so keep their relative sizes.

    A few outliers can decide the standard deviations, and leave alike variables on unlike scales in all other rows,
    where the priors then cannot pool them. So standardised variables are scaled again, with such rows scaled down.
    """
    squares = rows**2
    common = np.sqrt(np.nanmean(squares))
    if not standardized:
        return np.full(rows.shape[1], common)
    sizes = np.nanmean(squares, axis=1)
    excess = np.maximum(1, sizes / (_LARGEST_ROW * np.median(sizes[sizes > 0])))
    return np.asarray(common * np.sqrt(np.nansum(squares / excess[:, None], axis=0) / np.nansum(squares, axis=0)))
