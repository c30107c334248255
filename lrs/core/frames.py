"""From an array or any data frame to floats and names. pandas is never imported, and narwhals only for other frames."""

import json
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
lazy import narwhals as nw

from lrs.core.errors import InputError
from lrs.core.types import Array


def listed(names: Sequence[str], most: int = 5) -> str:
    """The first few names, quoted, and how many more there are."""
    shown = ", ".join(repr(str(name)) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def option_value(names: Sequence[str]) -> str:
    """Names as a message gives them to an option: one plain name as it is, and otherwise a list that YAML reads."""
    plain = len(names) == 1 and re.fullmatch(r"\w[\w .=*/+-]*", names[0])
    return names[0] if plain else json.dumps(list(names), ensure_ascii=False).replace("`", "\\u0060")


def numbered_names(count: int) -> tuple[str, ...]:
    """Names for variables that came without any."""
    return tuple(f"V{j + 1}" for j in range(count))


def place(variables: Sequence[str], row: int, column: int) -> str:
    """A cell as a message names it, with rows counted from 1."""
    return f"column {variables[column]!r}, row {row + 1}"


def is_pandas(y: Any) -> bool:
    """Whether `y` is a frame or series of pandas, or of a library that imitates it."""
    return hasattr(y, "iloc")


def is_narwhals(y: Any) -> bool:
    """Whether `y` is a frame that `wrapped` has wrapped."""
    return hasattr(type(y), "to_native")


def wrapped(y: Any) -> Any:
    """A frame of polars, pyarrow and the like as a narwhals frame; anything else, pandas included, as it is.

    pandas is left alone because it allows columns to share a name, and narwhals does not.
    """
    if is_pandas(y) or not any(hasattr(type(y), name) for name in ("schema", "__arrow_c_stream__")):
        return y
    try:
        frame = nw.from_native(y, pass_through=True)
        if isinstance(frame, nw.LazyFrame):
            return frame.collect()
        if frame is y and hasattr(y, "column_names"):  # such as a record batch
            return nw.from_arrow(y, backend="pyarrow")
    except nw.exceptions.DuplicateError:
        raise InputError("several columns of the frame share a name; rename them") from None
    return frame


def column_names(y: Any) -> tuple[str, ...] | None:
    """The names of a frame's columns, as text; None for an array."""
    return tuple(map(str, y.columns)) if hasattr(y, "columns") else None


def row_names(y: Any) -> tuple[str, ...] | None:
    """The index of a pandas frame, as text; None if the rows are only numbered."""
    named = is_pandas(y) and y.ndim == 2 and type(y.index).__name__ != "RangeIndex"
    return tuple(map(str, y.index)) if named else None


def shape_of(y: Any) -> tuple[int, ...]:
    """The shape of an array, a frame or nested lists. A sparse matrix and ragged lists are refused."""
    if hasattr(y, "toarray"):
        raise InputError("the data are a sparse matrix; pass its .toarray()")
    try:
        return np.shape(y)
    except ValueError:
        raise InputError("the rows of the data differ in length") from None


def as_floats(y: Any, variables: Sequence[str]) -> Array:
    """The cells of a table as floats, with NaN for each missing one. Text, dates and the like are refused by name."""
    if is_narwhals(y):
        return _frame_as_floats(y, variables)
    cells = np.asarray(y)
    if cells.dtype.kind in "cmMV":
        raise InputError(f"the data must be real numbers, and they are of type {cells.dtype}")
    if cells.dtype.kind in "biuf":
        with np.errstate(over="ignore"):
            values = np.ascontiguousarray(cells, dtype=np.float64)
    else:
        values = np.empty(cells.shape)
        for (row, column), cell in np.ndenumerate(np.asarray(y, dtype=object)):
            values[row, column] = _as_float(cell, variables, row, column)
    return np.where(y.mask, np.nan, values) if isinstance(y, np.ma.MaskedArray) else values


def _frame_as_floats(frame: Any, variables: Sequence[str]) -> Array:
    """Column by column: converting a whole frame would turn its dates into numbers."""
    values = np.empty(frame.shape)
    for column, series in enumerate(frame.iter_columns()):
        if series.dtype.is_float() or series.dtype.is_integer():
            values[:, column] = series.to_numpy()
        elif series.dtype == nw.Boolean:
            values[:, column] = series.cast(nw.Float64).to_numpy()
        else:
            values[:, column] = [_as_float(cell, variables, row, column) for row, cell in enumerate(series.to_list())]
    return values


def _as_float(cell: Any, variables: Sequence[str], row: int, column: int) -> float:
    try:
        if isinstance(cell, str | bytes | np.complexfloating | np.datetime64 | np.timedelta64):
            raise TypeError  # float() would take these, and an ID such as "007" would become a variable
        return math.nan if cell is None or str(cell) == "<NA>" else float(cell)
    except TypeError, ValueError, OverflowError:
        where = place(variables, row, column)
        raise InputError(f"{where} holds {cell!r:.40}, not a real number; drop that row or column") from None


def refuse_infinities(values: Array, variables: Sequence[str]) -> None:
    """Raise an `InputError` that names the first infinite cell, if there is one."""
    if (infinite := np.isinf(values)).any():
        where = place(variables, *divmod(int(infinite.argmax()), values.shape[1]))
        raise InputError(f"{where} is infinite; drop that row or column, or mark the value as missing (NaN)")
