"""The cells of a file as text, before anything is known of their meaning."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from lrs.core.checks import MAX_CELLS, MAX_N
from lrs.core.errors import InputError

MAX_LINES = 2 * MAX_N


class Row(NamedTuple):
    """One line's cells, kept as one string: millions of separate strings would take ten times the memory."""

    line: int
    joined: str

    @property
    def cells(self) -> list[str]:
        return self.joined.split("\0")

    @property
    def length(self) -> int:
        return self.joined.count("\0") + 1

    @property
    def extent(self) -> int:
        """The number of cells up to the last that is filled."""
        return filled.count("\0") + 1 if (filled := self.joined.rstrip("\0")) else 0

    def padded(self, width: int) -> list[str]:
        cells = self.joined.split("\0", width)[:width]
        return cells + [""] * (width - len(cells))

    def excerpt(self) -> str:
        return repr(" ".join(self.joined[:200].replace("\0", " ").split())[:40])


@dataclass(frozen=True)
class CellGrid:
    """A file's rows, without the blank lines."""

    rows: list[Row]
    separator: str | None  # None in a workbook or a Parquet file
    decimal: str | None = None  # if the format settles it
    index: int = 0  # the number of leading columns that the format calls labels

    def place(self, row: Row) -> str:
        return f"{'line' if self.separator else 'row'} {row.line}"

    def show(self, rows: list[Row]) -> str:
        """Where the first few of these rows are, and how they begin."""
        shown = (f"{self.place(row)} ({row.excerpt() if row.extent else 'empty'})" for row in sorted(rows)[:3])
        return ", ".join(shown) + f" and {len(rows) - 3:,} more" * (len(rows) > 3)


def check_cells(lines: int, cells: int) -> None:
    """Refuse a file with too many lines or cells."""
    if lines > MAX_LINES or cells > MAX_CELLS:
        raise InputError(f"the file is over the limit of {MAX_LINES:,} lines or {MAX_CELLS:,} cells; save a part of it")


def collect_rows(records: Iterable[tuple[int, list[str]]]) -> list[Row]:
    """Rows from numbered lists of cells, each cell without the white space around it."""
    rows, total = [], 0
    for line, cells in records:
        check_cells(line, total := total + len(cells))
        if joined := "\0".join(map(str.strip, cells)):
            rows.append(Row(line, joined))
    return rows


def cell_text(value: Any, mark: str) -> str:
    """A stored value as text that reads back exactly, with this decimal mark."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", mark)
    if isinstance(value, datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value)
