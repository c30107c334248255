"""Pairs of variables that are never observed together."""

import numpy as np

from lrs.core.frames import listed
from lrs.core.types import Array

_MOST_PRODUCTS = 2e10  # about a second
_BLOCK = 4_000_000  # pairs of patterns that are held at a time


def unidentified_pairs(values: Array, variables: tuple[str, ...]) -> str | None:
    """A warning if some columns share no row. Those with one pattern of missing values are compared as one.

    The patterns with the fewest values go first, since a bound on the work can end the search in a very wide table.
    """
    observed = ~np.isnan(values)
    counts = observed.sum(axis=0)
    columns = np.flatnonzero(counts + counts.min() <= len(values))  # fuller ones overlap with all others
    groups: dict[bytes, list[int]] = {}
    for column, packed in zip(columns, np.packbits(observed[:, columns], axis=0).T, strict=True):
        groups.setdefault(packed.tobytes(), []).append(int(column))
    if len(groups) < 2:
        return None
    members = sorted(groups.values(), key=lambda group: counts[group[0]])
    sizes = np.array([len(group) for group in members])
    patterns = observed[:, [group[0] for group in members]].astype(np.float32)
    searched = min(len(members), int(_MOST_PRODUCTS / (len(members) * max(100, len(values)))))
    step, pairs, example = max(1, _BLOCK // len(members)), 0, None
    for start in range(0, searched, step):
        first, second = np.nonzero(patterns[:, start : start + step].T @ patterns[:, start:] == 0)
        first, second = first[first < second] + start, second[first < second] + start
        pairs += int(sizes[first] @ sizes[second])
        if len(first) and example is None:
            example = members[first[0]], sorted(j for other in second[first == first[0]] for j in members[other])
    if example is None:
        return None
    one, other = (listed([variables[j] for j in side]) for side in example)
    count = f"{'at least ' * (searched < len(members))}{pairs:,} pair{'s' * (pairs > 1)}"
    return (
        f"No row holds both a value of {one} and one of {other}. The covariances of variables that share no row "
        f"({count}) are not identified: their estimates come from the method's assumptions, and not from the data. "
        "If one sample is spread over several rows, join them."
    )
