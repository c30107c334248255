"""Tables that hold several measures of each sample, such as `Peptides s1` and `Intensity s1`."""

import re
import warnings
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from lrs.core.frames import listed, option_value
from lrs.core.types import Array
from lrs.fitting.cautions.rows import spaced_columns

_JOINT = re.compile(r"(?<=.)[ ._:-](?=.)")
_WORD = re.compile(r"[^\W\d_]{2}")
_PERIOD = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)|\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\b", re.IGNORECASE)
_MOST_NAMES = 20_000


def mixed_families(values: Array, variables: tuple[str, ...], samples: Sequence[str] | None) -> str | None:
    """A warning if names cross two lists, as measures and samples do, and the values show that they are measures.

    Names alone prove nothing, since `WT_liver` and `KO_lung` cross too.
    """
    sides = [("samples", "select_samples", samples or (), values), ("variables", "select", variables, values.T)]
    for what, option, names, lines in sides:
        for patterns, members in _crossings(names):
            families = lines[:, spaced_columns(lines, 200)][members]  # families x members x values
            with warnings.catch_warnings(action="ignore"):  # a line may have no value
                sizes = np.nanmedian(np.abs(np.where(families == 0, np.nan, families)), axis=2)
                if not (_are_measures(families, sizes) if what == "samples" else _far_apart(sizes, 1_000)):
                    continue
                typical = np.nan_to_num(np.nanmedian(sizes, axis=1))
            chosen = np.flatnonzero(typical >= typical.max() / 2)[-1]
            own, pattern = [names[i] for i in members[chosen]], patterns[chosen]
            matched = sum(name.startswith(pattern[:-1]) or name.endswith(pattern[1:]) for name in names)
            return (
                f"The {what} fall into {len(patterns)} families of {len(own)}, {listed(patterns, 12)}, which look like "
                f"different measures of the same things. All {len(names):,} {what} were fitted together. To keep one "
                f"family, name it, as in `{option}: {option_value([pattern] if matched == len(own) else own)}`."
            )
    return None


def _crossings(names: Sequence[str]) -> list[tuple[list[str], np.ndarray]]:
    """The ways in which a third of the names form families: a pattern for each, and families x members positions.

    A family's members share their head or their tail, and every family has the same members. Few families come first.
    """
    tails: dict[str, dict[str, int]] = defaultdict(dict)
    for position, name in enumerate(names if len(names) <= _MOST_NAMES else ()):
        for joint in _JOINT.finditer(name[:200]):
            tails[name[: joint.end()]][name[joint.start() :]] = position
    heads = defaultdict(list)
    for head, own in tails.items():
        heads[frozenset(own)].append(head)
    ways = []
    for shared, group in heads.items():
        if min(len(shared), len(group)) >= 2 and len(shared) * len(group) >= max(6, len(names) / 3):
            ends = list(tails[group[0]])
            positions = np.array([[tails[head][tail] for tail in ends] for head in group])
            ways += [([f"{head}*" for head in group], positions), ([f"*{tail}" for tail in ends], positions.T)]
    # Years and months cross too, as do countries and years. A measure is named by a word.
    dated = all(_PERIOD.search(names[i]) for _, positions in ways for i in positions.flat)
    ways = [way for way in ways if all(map(_WORD.search, way[0])) and not dated]
    return sorted(ways, key=lambda way: (-way[1].size, len(way[0])))


def _far_apart(sizes: Array, factor: float) -> bool:
    """Whether two families differ in size by this factor, and by far more than their members do."""
    logs = np.log(sizes)
    return bool(np.ptp(np.nanmedian(logs, axis=1)) > max(np.log(factor), 8 * np.nanmedian(np.nanstd(logs, axis=1))))


def _are_measures(families: Array, sizes: Array) -> bool:
    """Whether families of samples differ in size or in being whole numbers, or one nearly repeats another."""
    count, members, q = families.shape
    whole = ~(np.nan_to_num(families) % 1).any(axis=(1, 2))
    if members < 3 or q < 4:
        return False
    if _far_apart(sizes, 2) or 0 < whole.sum() < count:
        return True
    logs = np.log(np.where(families > 0, families, np.nan)) if np.nanmin(families) >= 0 else families
    logs = logs - np.nanmean(logs, axis=1, keepdims=True)
    own = np.nan_to_num(logs - np.nanmean(logs, axis=2, keepdims=True)).reshape(count, -1)
    repeats = np.triu(np.nan_to_num(np.corrcoef(own)), 1).max() > 0.75
    return bool(repeats and count <= members and (members - 1) * (q - 1) >= 30)
