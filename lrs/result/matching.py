"""Matching what a user hands to a fit, be it new rows, a vector or names, to the fit's variables."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
lazy import narwhals as nw

from lrs.core.errors import InputError, suggest
from lrs.core.frames import (
    as_floats,
    column_names,
    is_narwhals,
    is_pandas,
    listed,
    numbered_names,
    refuse_infinities,
    shape_of,
    wrapped,
)
from lrs.core.types import Array, Indices

_MOST_SUGGESTIONS = 20


def _places(names: Sequence[str]) -> dict[str, list[int]]:
    places = defaultdict(list)
    for position, name in enumerate(names):
        places[name].append(position)
    return dict(places)


def positions(chosen: Any, variables: Sequence[str]) -> Indices:
    """The positions of variables that are given by name, by position from 0, by a slice or by a mask."""
    q = len(variables)
    if isinstance(chosen, slice):
        return np.arange(q)[chosen]
    if is_pandas(chosen) and chosen.ndim == 1 and chosen.dtype.kind == "b":
        return _masked(chosen, tuple(variables))
    items = list(chosen) if isinstance(chosen, Iterable) and not isinstance(chosen, str) else [chosen]
    if len(items) == q and all(isinstance(item, bool | np.bool_) for item in items):
        return np.flatnonzero(items)
    places = _places(variables) if any(isinstance(item, str) for item in items) else {}
    return np.array([_position(item, places, q) for item in items], dtype=np.intp)


def _masked(mask: Any, variables: tuple[str, ...]) -> Indices:
    """The variables that a boolean Series marks. Its index holds their names, or else their positions."""
    if mask.isna().any():
        raise InputError("the mask of variables has a missing value; make it true or false")
    labels, numbers = tuple(map(str, mask.index)), tuple(map(str, range(len(variables))))
    if set(labels) == set(numbers) != set(variables):
        variables = numbers
    columns = _matched_columns(labels, len(labels), variables, "the mask's labels", "False")
    return np.flatnonzero(mask.to_numpy(dtype=bool)[columns])


def _position(item: Any, places: dict[str, list[int]], q: int) -> int:
    if not isinstance(item, str):
        if isinstance(item, bool) or not isinstance(item, Integral) or not -q <= int(item) < q:
            raise InputError(f"variable {item!r:.40}: expected a name, or a position from 0 to {q - 1}")
        return int(item) % q
    if item not in places:
        advice = suggest(item, places) if q <= _MOST_SUGGESTIONS else "its names are in `fit.variables`"
        raise InputError(f"the fit has no variable {str(item)!r}; {advice}")
    if len(places[item]) > 1:
        raise InputError(f"several variables are named {str(item)!r}; give their positions")
    return places[item][0]


def _matched_columns(
    names: tuple[str, ...] | None,
    count: int,
    variables: tuple[str, ...],
    given: str = "the data",
    filler: str = "NaN if unobserved",
) -> list[int]:
    """The column that holds each variable. Columns go by name if both sides have real names, and else by position."""
    q = len(variables)
    if names is not None and names != variables:
        places = _places(names)
        absent = [name for name in variables if name not in places]
        if not absent:
            own = _places(variables)
            if repeated := [name for name in own if len(own[name]) > 1 or len(places[name]) > 1]:
                raise InputError(f"several columns are named {repeated[0]!r}; give exactly the fit's columns, in order")
            return [places[name][0] for name in variables]
        if len(absent) < q or (variables != numbered_names(q) and names != tuple(map(str, range(count)))):
            raise InputError(f"{given} lack the fit's variables {listed(absent)}; add them, as {filler}")
    if count != q:
        raise InputError(f"the fit has {q:,} variables, and {given} have {count:,}")
    return list(range(q))


@dataclass(frozen=True, eq=False)
class NewRows:
    """New rows as an n x q array in the order of a fit's variables, with what is needed to hand them back."""

    values: Array
    single: bool  # one row was given, as a vector
    _given: Any
    _columns: list[int]

    @classmethod
    def matched(cls, given: Any, variables: tuple[str, ...]) -> NewRows:
        """Read one row or many, from an array or any frame. A frame's further columns are left aside."""
        given = wrapped(given)
        shape = shape_of(given)
        if len(shape) not in (1, 2):
            raise InputError(f"expected one row or an n x q table of rows, and got shape {shape}")
        single, table = len(shape) == 1, given
        if single:
            table = given.to_frame().T if is_pandas(given) else np.asanyarray(given)[None]
        names = column_names(table)
        columns = _matched_columns(names, shape[-1], variables)
        if columns != list(range(shape[-1])):
            table = table.iloc[:, columns] if is_pandas(table) else table[:, columns]
        values = as_floats(table, variables)
        refuse_infinities(values, variables)
        return cls(values, single, given, columns)

    def with_values(self, values: Array) -> Any:
        """A copy of what was given, of the same kind, with `values` in the columns that had missing values."""
        incomplete = np.flatnonzero(np.isnan(self.values).any(axis=0))
        columns = [self._columns[k] for k in incomplete]
        if is_narwhals(self._given):
            names, backend = self._given.columns, self._given.implementation
            filled = (
                nw.new_series(names[j], values[:, k], backend=backend) for j, k in zip(columns, incomplete, strict=True)
            )
            return self._given.with_columns(*filled).to_native()
        if not is_pandas(self._given):
            return values[0] if self.single else values
        if self.single:
            cells = self._given.astype(object)  # a series of whole numbers could not take the means
            cells.iloc[columns] = values[0, incomplete]
            return cells.infer_objects()
        result = self._given.copy()
        if columns:
            result.isetitem(columns, values[:, incomplete])
        return result
