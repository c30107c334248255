"""The true pairs of a data set, from a file of its network's edges."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from lrs.core.errors import InputError, suggest
from lrs.core.types import Indices, Mask
from lrs.data.edges import Edge, read_edges
from lrs.data.named_table import KnownNames
from lrs.data.reader import naming
from lrs.data.spelling import match_names, respelt

_SELECTION_KEYS = ("select", "drop_variables", "top_variance", "drop_incomplete", "drop_constant")
_MAX_UNMATCHED_FRACTION = 0.2  # the share of the edges that may have a name which the data file lacks


@dataclass(frozen=True, eq=False)
class KnownPairs:
    """Pairs of indices among q variables, each encoded as first x q + second, with first < second."""

    q: int
    codes: Indices
    graph = "covariance"  # a fit that selects nothing is ranked by its correlations

    def pair_count(self, graph: str) -> int:
        return len(self.codes)

    def has_pairs(self, graph: str, first: Indices, second: Indices) -> Mask:
        return np.isin(first.astype(np.int64) * self.q + second, self.codes)


def read_pairs(
    path: str | Path, variables: Sequence[str], options: Mapping[str, Any], dropped: Collection[str] | None = None
) -> tuple[KnownPairs, list[str]]:
    """Return the pairs of `variables` that the file at `path` lists, and notes on what was assumed or omitted.

    `options` are the data set's reading keys, and `dropped` are the variables of its file that are not fitted. If
    `dropped` is None and `options` select variables, any name may be a dropped one.
    """
    indices, q = {name: index for index, name in enumerate(variables)}, len(variables)
    indices = {old: indices[new] for old, new in options.get("rename", {}).items() if new in indices} | indices
    known_names = [*indices, *(dropped or ())]
    selects_variables = any(map(options.get, _SELECTION_KEYS))
    notes = list[str]()
    with naming(path, []):
        order = None if dropped or options.get("select") else variables
        edges = read_edges(Path(path), KnownNames(known_names), order, notes, options.get("encoding"))
        for edge in edges:
            if not (edge.first and edge.second):
                raise InputError(f"{edge.place} must name two variables")
        matches = match_names((name for edge in edges for name in edge[1:]), known_names)
        notes += [f"Matched names that are spelt otherwise, taking {example}."] if (example := respelt(matches)) else []
        _validate_matches(
            edges,
            matches,
            known_names,
            0 if not selects_variables else 1 if dropped is None else _MAX_UNMATCHED_FRACTION,
        )
        fitted = {name: indices[match] for name, match in matches.items() if match in indices}
        pairs = [
            sorted((fitted[first], fitted[second])) for _, first, second in edges if fitted.keys() >= {first, second}
        ]
        if not (codes := sorted({first * q + second for first, second in pairs if first != second})):
            raise InputError(
                " ".join(["it holds no pair of the fitted variables; name two of them on each line.", *notes])
            )
    if example := next((name for edge in edges for name in edge[1:] if name not in fitted), ""):
        notes.append(
            f"{len(edges) - len(pairs)} pairs are left out, for a name that is not fitted, such as {example!r}."
        )
    if len(pairs) > len(codes):
        notes.append(f"{len(pairs) - len(codes)} lines repeat a pair, in either direction, or name one variable twice.")
    return KnownPairs(q, np.array(codes)), [f"{path}: {note}" for note in notes]


def _validate_matches(
    edges: list[Edge], matches: Mapping[str, str], known_names: list[str], max_fraction: float
) -> None:
    """Raise `InputError` if over `max_fraction` of `edges` have a name not in `matches`; they would count as false."""
    unmatched = [edge for edge in edges if edge.first not in matches or edge.second not in matches]
    if len(unmatched) > max_fraction * len(edges):
        name = next(name for name in unmatched[0][1:] if name not in matches)
        extent = f" ({len(unmatched):,} of the {len(edges):,} pairs have such a name; correct or delete them)"
        hint = suggest(name, known_names)[:120] + extent * (len(unmatched) > 1)
        raise InputError(f"{unmatched[0].place}: the data have no variable {name!r}; {hint}")
