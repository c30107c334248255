"""A comparison of groups as text and as tables."""

import numpy as np
import pandas as pd

from lrs.analysis.description import rank_text
from lrs.core.types import Array
from lrs.presentation.text import aligned
lazy from lrs.groups.result import GroupComparison

DIFFERENT, SHARED, UNSURE = "different", "shared", "unsure"
_PAIRS_SHOWN = 10
_LEADING_COLUMNS = 3  # of the differences: the two variables and the probability


def heading(result: GroupComparison) -> str:
    """The number of groups and the size of the data."""
    n = sum(fit.n for fit in result.fits.values())
    return f"{len(result.fits)} groups compared, with n = {n:,} samples and q = {len(result.names):,} variables"


def count_line(result: GroupComparison) -> str:
    """How many pairs were selected as different."""
    q = len(result.names)
    return f"Pairs that differ: {np.triu(result.support, 1).sum():,} of {q * (q - 1) // 2:,}"


def group_table(result: GroupComparison) -> list[list[str]]:
    """A header and a row for each group, as text."""
    rows = [[str(name), rank_text(fit), f"{fit.n:,}", f"{fit.pair_count:,}"] for name, fit in result.fits.items()]
    return [["group", "rank", "samples", "edges"], *rows]


def strengths(differences: pd.DataFrame) -> Array:
    """Pairs x groups x 3: each group's partial correlation, and its lower and upper limits."""
    numbers = differences.iloc[:, _LEADING_COLUMNS:].to_numpy(float)
    return numbers.reshape(len(numbers), numbers.shape[1] // 3, 3)


def difference_table(result: GroupComparison, most: int) -> list[list[str]]:
    """A header and a row for each of the first `most` differences, as text; nothing if there is none."""
    found = result.differences().head(most)
    rows = [
        [pair.variable_1, pair.variable_2, f"{pair.probability:.2f}"]
        + [f"{value:z.2f} ({lower:z.2f} to {upper:z.2f})" for value, lower, upper in by_group]
        for pair, by_group in zip(found.itertuples(), strengths(found), strict=True)
    ]
    return [["pair", "", "probability", *map(str, result.fits)], *rows] if rows else []


def comparison_lines(result: GroupComparison) -> list[str]:
    """The lines that `lrs fit --groups` prints."""
    lines = [*aligned(group_table(result), text_columns=2), count_line(result)]
    if table := difference_table(result, _PAIRS_SHOWN):
        lines += ["The likeliest, with each group's partial correlation and its 95% interval:", *aligned(table, 2)]
    return lines


def joint_network(result: GroupComparison) -> pd.DataFrame:
    """The pairs that differ or are an edge in some group, indexed by the positions of their variables.

    A pair that is not selected as different is `SHARED` if all groups have it, and `UNSURE` if only some do. Those that
    differ come first, and then those that the most groups have.
    """
    counts = np.sum([fit.support for fit in result.fits.values()], axis=0)
    pairs = first, second = np.nonzero(np.triu(result.support | (counts > 0), 1))
    names, differs = np.array(result.names, dtype=object), result.support[pairs]
    columns = {
        "variable_1": names[first],
        "variable_2": names[second],
        "kind": np.select([differs, counts[pairs] == len(result.fits)], [DIFFERENT, SHARED], UNSURE),
        "groups_with_edge": counts[pairs],
        "probability_of_difference": result.probability[pairs],
    }
    order = np.lexsort([-counts[pairs], -result.probability[pairs] * differs])
    return pd.DataFrame(columns, pd.MultiIndex.from_arrays(pairs)).iloc[order]
