"""What `lrs.compare_groups` returns."""

from dataclasses import dataclass

import numpy as np
lazy import pandas as pd

from lrs.core.fit import Fit
from lrs.core.types import Array, Mask
lazy from lrs.analysis.comparison import comparison_lines, heading

_COLUMNS = {"partial_correlation": "pair_strength", "lower": "pair_lower", "upper": "pair_upper"}


@dataclass(frozen=True, eq=False, repr=False)
class GroupComparison:
    """The networks of several groups, and the pairs in which they differ.

    Attributes
    ----------
    probability, support
        Each pair's probability of differing between the groups, and whether it was selected at `fdr`. Both are q x q.
    fits
        Each group's fit, by the group's name.
    warnings
        Reasons for care, which include those of each group's fit.
    """

    probability: Array
    support: Mask
    fits: dict[str, Fit]
    warnings: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the variables."""
        return next(iter(self.fits.values())).names

    def differences(self) -> pd.DataFrame:
        """List the pairs that were selected as differing, the likeliest first.

        Returns
        -------
        pandas.DataFrame
            `variable_1`, `variable_2` and `probability`; then for each group its `partial_correlation[group]`, with
            the 95% limits `lower[group]` and `upper[group]`.
        """
        first, second = np.nonzero(np.triu(self.support))
        ranges = np.ptp([np.asarray(fit.pair_strength)[first, second] for fit in self.fits.values()], axis=0)
        order = np.lexsort([-ranges, -self.probability[first, second].round(6)])
        pairs, names = (first[order], second[order]), np.array(self.names, dtype=object)
        columns = {"variable_1": names[pairs[0]], "variable_2": names[pairs[1]], "probability": self.probability[pairs]}
        for group, fit in self.fits.items():
            columns |= {f"{column}[{group}]": getattr(fit, field)[pairs] for column, field in _COLUMNS.items()}
        return pd.DataFrame(columns)

    def __repr__(self) -> str:
        count = int(self.support.sum()) // 2
        return f"GroupComparison(groups={list(self.fits)!r}, q={len(self.names)}, differences={count})"

    def __str__(self) -> str:
        return "\n".join([heading(self), *comparison_lines(self), *(f"Warning: {text}" for text in self.warnings)])
