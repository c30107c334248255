"""Keeping text as text in a CSV file. A spreadsheet runs a cell such as `=1+1` or `@SUM(A1)` as a formula."""

import csv
import os
from collections.abc import Iterable
from typing import Any

from lrs.core.files import atomic_path

_GUARD = "'"
_GUARDED_STARTS = ("=", "+", "-", "@", "\t", "\r", _GUARD)


def protect(cell: Any) -> Any:
    """A cell as it should be written to a CSV file.

    Parameters
    ----------
    cell
        Text, or any other value. Pass a number as a number, so that its minus sign is left alone.

    Returns
    -------
    The cell, with an apostrophe in front if it is text that starts with `=`, `+`, `-`, `@`, a tab, a carriage return
    or an apostrophe.

    Examples
    --------
    >>> protect("=1+1"), protect("height"), protect(-2.5)
    ("'=1+1", 'height', -2.5)
    """
    return _GUARD + cell if isinstance(cell, str) and cell.startswith(_GUARDED_STARTS) else cell


def restore(cell: Any) -> Any:
    """Undo `protect`.

    Parameters
    ----------
    cell
        A cell that was read from one of our CSV files.

    Returns
    -------
    The cell without the apostrophe that `protect` added, if it added one.

    Examples
    --------
    >>> restore("'=1+1"), restore("''tis"), restore("height")
    ('=1+1', "'tis", 'height')
    """
    is_guarded = isinstance(cell, str) and cell.startswith(_GUARD) and cell[1:].startswith(_GUARDED_STARTS)
    return cell[1:] if is_guarded else cell


class _Echo:
    """A stream whose `write` returns the text, so that a CSV writer's `writerow` returns the line."""

    def write(self, text: str) -> str:
        return text


def write_csv(path: str | os.PathLike[str], rows: Iterable[Iterable[Any]]) -> None:
    """Write rows, the header among them, atomically: in UTF-8, with text protected and numbers in full precision."""
    # Before Python 3.13 the writer quotes a carriage return only if its own lines end in one.
    writer = csv.writer(_Echo(), lineterminator="\r\n")
    with atomic_path(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as stream:
        stream.writelines(writer.writerow(map(protect, row)).removesuffix("\r\n") + "\n" for row in rows)
