"""What a user knows about each row, as columns of numbers or of categories in the order of the rows. Internal."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from lrs.core.errors import InputError
from lrs.core.frames import is_narwhals, is_pandas, listed, shape_of, wrapped
from lrs.core.types import Array

_GENOTYPE = re.compile(r"(?:([a-z])[/|]?\1[ ;,]*)+")  # such as AA, Aa and aa, in which case is all that matters


class Annotation(NamedTuple):
    """One column. A category's values are positions in `levels`, and numbers have no levels. NaN is missing."""

    name: str
    values: Array
    levels: tuple[str, ...] = ()
    note: str | None = None  # on the spelling of its levels
    by_position: bool = False  # it was matched to the rows by position, although one of the two has IDs


def read_annotations(table: Any, rows: Any, n: int, only: tuple[str, ...] | None = None) -> list[Annotation]:
    """The columns of `table`, or those named in `only`, for these n `rows` of data.

    `table` is a data frame, a series, a dict of columns or of single values, or an array, whose columns are X1, X2, ...
    """
    table = wrapped(table)
    if is_pandas(table) and table.ndim == 1 and n == 1 and only and set(only) <= set(map(str, table.index)):
        table = dict(table)  # one row of a frame
    columns = _columns(table, n, only)
    names = [name for name, _ in columns]
    if absent := [name for name in only or () if name not in names]:
        raise InputError(f"the covariates lack {listed(absent)}, which the fit was adjusted for")
    if repeated := [name for name in only or names if names.count(name) > 1]:
        raise InputError(f"several covariates or annotations are named {repeated[0]!r}; rename them")
    found = []
    for name in only or names:
        cells, by_position = _in_order(name, dict(columns)[name], rows, n)
        # A fit's own levels decide how those of new rows are spelled.
        found.append(_annotation(name, cells, respell=only is None)._replace(by_position=by_position))
    return found


def position_note(columns: Sequence[Annotation]) -> str | None:
    """A warning if some of these columns could be in another order than the rows."""
    names = [column.name for column in columns if column.by_position]
    if not names:
        return None
    return (
        f"The data and {listed(names)} do not both have IDs, so their rows were matched by position; check that the "
        "order is the same, or give both the same index."
    )


def _plain(label: str) -> str:
    """A label without what a typist varies by accident: spacing, the form of its accents, and mostly its case."""
    spaced = " ".join(unicodedata.normalize("NFKC", label).split())
    return spaced if _GENOTYPE.fullmatch(spaced.casefold()) else spaced.casefold()


def usual_spellings(labels: Iterable[str]) -> dict[str, str]:
    """For each label that is another spelling of a commoner one, such as `Female` among `female`, that commoner one."""
    spellings = defaultdict(list)
    counts = Counter(labels)
    for label in sorted(counts, key=lambda label: (-counts[label], len(label), label)):
        spellings[_plain(label)].append(label)
    if len(spellings) == 1:  # a category of one level says nothing, so the difference was meant
        return {}
    return {stray: usual for usual, *strays in spellings.values() for stray in strays}


def spelling_note(name: str, usual: Mapping[str, str]) -> str:
    """What was done about the result of `usual_spellings`."""
    changes = [f"{stray!r} as {spelling!r}" for stray, spelling in usual.items()]
    more = f" and {len(changes) - 3:,} more" * (len(changes) > 3)
    return (
        f"In {name!r}, read {', '.join(changes[:3])}{more}. If those are different levels, name them more distinctly."
    )


def spelled_as(label: str, levels: Sequence[str]) -> str:
    """The one level of which this label is a spelling, or else the label itself."""
    alike = [] if label in levels else [level for level in levels if _plain(level) == _plain(label)]
    return alike[0] if len(alike) == 1 else label


def _columns(table: Any, n: int, only: tuple[str, ...] | None) -> list[tuple[str, Any]]:
    if is_narwhals(table):
        return [(series.name, series.to_list()) for series in table.iter_columns()]
    if isinstance(table, Mapping) or (is_pandas(table) and table.ndim == 2):
        return [(str(name), cells) for name, cells in table.items()]
    shape = shape_of(table)
    if len(shape) not in (1, 2):
        raise InputError(f"expected covariates or annotations as a table with a row for each sample, not {table!r:.40}")
    if len(shape) == 1 and n > 1:
        if name := getattr(table, "name", None):
            return [(str(name), table)]
        cells = [table]
    else:
        cells = list(np.array(table, dtype=object, ndmin=2).T)
    names = only if only and len(only) == len(cells) else [f"X{k + 1}" for k in range(len(cells))]
    return list(zip(names, cells, strict=True))


def _has_ids(table: Any) -> bool:
    return is_pandas(table) and list(map(str, table.index)) != list(map(str, range(len(table))))


def _in_order(name: str, column: Any, rows: Any, n: int) -> tuple[Any, bool]:
    """The cells in the order of the rows, and whether that is their position although one of the two has IDs.

    pandas objects go by their index, unless it is 0, 1, 2, ... and does not fit the other. Others go by position.
    """
    if np.ndim(column) == 0:
        return [column] * n, False
    doubtful = n > 1 and (_has_ids(column) or _has_ids(rows))
    if is_pandas(column) and is_pandas(rows) and rows.ndim == 2:
        wanted, labels = list(map(str, rows.index)), list(map(str, column.index))
        places = {label: place for place, label in enumerate(labels)}
        absent = [label for label in wanted if label not in places]
        numbered, doubtful = [not _has_ids(rows), not _has_ids(column)], doubtful and bool(absent)
        if absent and not any(numbered):
            raise InputError(f"the index of {name!r} lacks the samples {listed(absent)}; add a row for each")
        if not absent and wanted != labels and not all(numbered):
            if len(places) < len(labels):
                twice = next(label for place, label in enumerate(labels) if places[label] != place)
                raise InputError(f"the index of {name!r} has the sample {twice!r} twice; keep one row for each")
            return column.iloc[[places[label] for label in wanted]], False
    if len(column) != n:
        raise InputError(f"{name!r} has {len(column):,} values, and the data have {n:,} rows; give one for each")
    return column, doubtful


def _is_missing(cell: Any) -> bool:
    return cell is None or cell is np.ma.masked or str(cell) in ("", "<NA>", "NaT") or cell != cell


def _annotation(name: str, column: Any, respell: bool) -> Annotation:
    declared = getattr(getattr(column, "dtype", None), "categories", None)  # pandas' categories, in their own order
    cells = [None if np.ndim(cell) == 0 and _is_missing(cell) else cell for cell in column]
    present = [cell for cell in cells if cell is not None]
    if declared is None and all(isinstance(cell, Real | np.bool_) for cell in present):
        values = np.array([np.nan if cell is None else cell for cell in cells], dtype=np.float64)
        if np.isinf(values).any():
            raise InputError(f"{name!r} is infinite in row {np.isinf(values).argmax() + 1}; mark it as missing (NaN)")
        return Annotation(name, values)
    if declared is None and (others := [cell for cell in present if not isinstance(cell, str)]):
        odd = next((cell for cell in present if isinstance(cell, str)), others[0])
        raise InputError(f"{name!r} holds {odd!r:.40}; it must be all numbers, or all text for a category")
    usual, note = usual_spellings(map(str, present)) if respell else {}, None
    if usual and declared is None:
        cells, note = [usual.get(cell, cell) for cell in cells], spelling_note(name, usual)  # type: ignore[arg-type]
    elif usual:
        stray = next(iter(usual))
        note = f"The categories of {name!r} have both {stray!r} and {usual[stray]!r}; merge them if they are one level."
    seen = {str(cell) for cell in cells if cell is not None}
    levels = sorted(seen) if declared is None else [level for level in map(str, declared) if level in seen]
    codes = {level: code for code, level in enumerate(levels)}
    values = np.array([np.nan if cell is None else codes[str(cell)] for cell in cells], dtype=np.float64)
    return Annotation(name, values, tuple(levels), note)
