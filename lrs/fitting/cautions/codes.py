"""Numbers such as -99 or 999 that stand for a missing value."""

import numpy as np

from lrs.core.frames import listed
from lrs.core.types import Array

# Repeated digits and their neighbours, nines with decimals, and the ends of 16-bit integers.
_LONG = [digit * int("1" * length) for digit in (6, 7, 8, 9) for length in range(2, 10)]
_LONG += [10**length - below for length in range(2, 7) for below in (2, 3, 4, 5)]
_LONG_CODES = np.array([*_LONG, 99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99, 32767, 32768, 65535, 1e20, 1e30])
_CODES = np.concatenate([_LONG_CODES, -_LONG_CODES, [6, 7, 8, 9], -np.arange(1, 10)])
_FEWEST_FOR_A_SCALE = 15


def missing_codes(values: Array, variables: tuple[str, ...]) -> str | None:
    """A warning if a column's lowest or highest value looks like a code and lies apart from the rest."""
    low, high = np.nanmin(values, axis=0), np.nanmax(values, axis=0)
    found: dict[float, list[int]] = {}
    for column in np.flatnonzero(np.isin(low, _CODES) | np.isin(high, _CODES)):
        for code in _codes_in(values[:, column]):
            found.setdefault(code, []).append(int(column))
    found = {code: columns for code, columns in found.items() if not _could_be_chance(code, columns, values, high)}
    found |= _codes_of_a_battery(values, low, high)
    if not found:
        return None
    code, (first, *_) = min(found.items(), key=lambda item: item[1])
    others = [variables[j] for j in sorted({j for columns in found.values() for j in columns} - {first})]
    also = f" Such codes are also in {listed(others)}." if others else ""
    return (
        f"Column {variables[first]!r} holds {code:.12g}, which may stand for a missing value and was taken as a "
        f"number.{also} If so, use `missing_codes: {','.join(f'{each:.12g}' for each in sorted(found))}`, or put NaN "
        "in its place."
    )


def _codes_of_a_battery(values: Array, low: Array, high: Array) -> dict[float, list[int]]:
    """The codes among many answers on one scale. Together they show a gap that each alone may have by chance."""
    items = np.flatnonzero((low >= 0) & (low <= 3) & (high <= 9))
    answers = values[:, items]
    if len(items) < 3 or not (high[items] > 5).any() or (np.nan_to_num(answers) % 1).any():
        return {}
    return {code: items[(answers == code).any(axis=0)].tolist() for code in _codes_in(answers.ravel())}


def _codes_in(column: Array) -> list[float]:
    """The codes at either end of a column. Several may lie together, as 98 and 99 do."""
    levels, counts = np.unique(column[~np.isnan(column)], return_counts=True)
    coded = np.isin(levels, _CODES)
    ordinary = np.flatnonzero(~coded)
    if not len(ordinary):
        return []
    found: list[float] = []
    inner = slice(ordinary[0], ordinary[-1] + 1)
    for first in range(inner.start, 0, -1):  # the codes are levels[:first]
        if _stands_apart(
            levels[first - 1], int(counts[:first].sum()), levels[first : inner.stop], int(counts[first:].sum())
        ):
            found += levels[:first].tolist()
            break
    for last in range(inner.stop, len(levels)):  # the codes are levels[last:]
        rest = slice(inner.start, last)
        # A scale ends with a common answer and then skips some numbers; a count tails off.
        top, skipped = counts[last - 1], min(3, levels[last] - levels[last - 1] - 1)
        top_is_common = top >= 0.03 * counts.sum() and top * skipped >= 10
        if (levels[last] > 9 or top_is_common) and _stands_apart(
            levels[last], int(counts[last:].sum()), levels[rest], int(counts[rest].sum())
        ):
            found += levels[last:].tolist()
            break
    return found


def _stands_apart(code: float, uses: int, rest: Array, rest_count: int) -> bool:
    gap, span = np.abs(rest - code).min(), rest[-1] - rest[0]
    if code <= -999 and gap > -code / 2:
        return True
    if len(rest) < 2 or (code > 0) != (code > rest[-1]):
        return False
    if abs(code) > 9:
        negative_among_positive = code < 0 <= rest[0] and rest_count >= _FEWEST_FOR_A_SCALE
        return bool(gap > span * max(1, 10 / rest_count) or (uses >= 3 and gap > span / 3) or negative_among_positive)
    if rest_count < _FEWEST_FOR_A_SCALE or gap < 2 or rest[0] < 0:
        return False
    is_scale = rest[0] in (0, 1) and bool((np.diff(rest) == 1).all())
    return is_scale or (code < 0 and (uses >= 2 or gap > span / 4))


def _could_be_chance(code: float, columns: list[int], values: Array, high: Array) -> bool:
    """Among thousands of skewed counts, some column's lone highest value is 99 by chance, as another's is 94."""
    if abs(code) < 100:  # it may be an ordinary answer or count in many other columns
        reach = (high if code > 0 else np.nanmin(values, axis=0)) / code
        if np.sum((reach >= 1) & (reach <= 2)) > (3 if abs(code) <= 9 else 30) * (len(columns) + 1):
            return True
    if abs(code) <= 9:
        return False
    peers = np.flatnonzero((high > code / 2) & (high < 2 * code) & ~np.isin(high, _CODES))
    if not len(peers):
        return False
    following = np.fmax.reduce(np.where(values[:, peers] < high[peers], values[:, peers], np.nan))
    expected = np.sum(following < 0.7 * high[peers]) / (1.5 * code)
    return bool(expected > 0.01 and np.sum(values[:, columns] == code) <= 3 + 3 * expected)
