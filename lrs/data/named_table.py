"""Tables of words, such as sample sheets and lists of edges. Internal.

A table of data is found by its numbers. These may have none, and are found by the names that they share with the data.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from functools import cache
from itertools import islice

from lrs.core.errors import InputError
from lrs.data.delimited import SEPARATORS, split_text
from lrs.data.grid import CellGrid, Row
from lrs.data.headings import is_metadata
from lrs.data.layout import SPREADSHEET_ERROR, without_hash
from lrs.data.names import COLUMN_TYPE, UNIT, names_a_label
from lrs.data.numbers import is_missing, is_number
from lrs.data.options import ReadOptions
from lrs.data.patterns import form, has_digit
from lrs.data.reader import binary_grid
from lrs.data.source import decode
from lrs.data.spelling import skeleton
from lrs.presentation.csv_text import restore

_SAMPLE_ROWS = 200
_SECTION = re.compile(r"\[[\w ]+\]\x00*")  # of Illumina's sample sheets


class KnownNames:
    """Names that a table is expected to hold. A cell is `in` them in any spelling."""

    def __init__(self, names: Iterable[str]) -> None:
        self.exact = set(names) - {""}
        self._skeletons = set(map(skeleton, self.exact))
        self._skeleton = cache(skeleton)

    def __contains__(self, cell: str) -> bool:
        return cell in self.exact or (bool(cell) and self._skeleton(restore(cell)) in self._skeletons)

    def count(self, cells: Iterable[str]) -> int:
        """How many different ones these cells hold."""
        return sum(cell in self for cell in set(cells))

    def count_by_column(self, rows: list[Row]) -> list[int]:
        """How many different ones each column holds, in as many of the first rows as it takes to tell."""
        counts = list(map(self.count, column_cells(rows[:_SAMPLE_ROWS])))
        return counts if max(counts, default=0) >= _SAMPLE_ROWS / 4 else list(map(self.count, column_cells(rows)))


def read_cells(data: bytes, known: KnownNames, encoding: str | None, notes: list[str]) -> CellGrid:
    """The cells of a text file, a workbook or a Parquet file."""
    if (grid := binary_grid(data, ReadOptions(), notes, known.count)) is not None:
        return grid
    text = decode(data, encoding, notes)
    return split_text(text, ReadOptions(), lambda lines: _find_separator(lines, known))


def _find_separator(lines: Iterable[str], known: KnownNames) -> str:
    """Of the separators that lay bare the names, the one that gives most lines the same number of cells."""
    filled = list(islice((line[:10_000].strip("\n") for line in lines if line.strip()), _SAMPLE_ROWS))
    filled = [line for line in filled if line[0] != "#"] or filled
    named, even = {}, {}
    for separator in SEPARATORS:
        cut = (line.replace("\t", " ").strip() if separator == " " else line for line in filled)
        rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in cut]
        rows = [row for row in rows if len(row) > 1]
        named[separator] = sum(any(cell.strip() in known for cell in row) for row in rows)
        even[separator] = max(Counter(map(len, rows)).values(), default=0)
    able = [each for each in SEPARATORS if named[each] >= max(named.values()) * (0.6 if each != " " else 1)]
    best = max((each for each in able if each != " "), key=even.__getitem__, default=" ")
    return " " if " " in able and 2 * even[best] < len(filled) <= even[" "] + 1 and not named[best] else best


def column_cells(rows: list[Row], width: int = 0) -> list[list[str]]:
    """The cells of each column, of `width` columns at the least."""
    width = max([width, *(row.extent for row in rows)])
    cells = [row.padded(width) for row in rows]
    return [[restore(own[j]) for own in cells] for j in range(width)]


def declares_types(row: Row) -> bool:
    """Whether a row gives each column's type, as those of QIIME 2 and cBioPortal do."""
    first, *others = row.cells
    cells = [cell for cell in others if cell]
    says_so = COLUMN_TYPE.fullmatch(first) or re.fullmatch(r"(#|#q2:)?types?", first, re.IGNORECASE)
    return bool(cells and (says_so or (not first and len(cells) > 1))) and all(map(COLUMN_TYPE.fullmatch, cells))


class NamedTable:
    """A table's `header`, which is None if it has none, its `body`, and the rows that were `skipped`.

    The names are expected in `name_columns` columns. A row that holds any of `headings` is the header.
    """

    def __init__(self, grid: CellGrid, known: KnownNames, name_columns: int, headings: Iterable[str] = ()) -> None:
        if not (filled := [row for row in grid.rows if row.extent]):
            raise InputError("the file is empty")
        self._grid, self._known, self._headings = grid, known, set(headings)
        self._hash_is_usual = all(row.joined[0] == "#" for row in filled[1:])
        plain = [row for row in filled if not self._is_comment(row)] or filled
        counts = known.count_by_column(plain)
        self._name_columns = sorted(range(len(counts)), key=lambda j: -counts[j])[:name_columns]
        named = [row for row in plain if self._name_column(row) is not None]
        end = next((row.line for row in plain if named and row > named[0] and _SECTION.fullmatch(row.joined)), None)
        self._named = [row for row in named if end is None or row.line < end]
        self._named_lines = {row.line for row in self._named}
        self._sample = (self._named or plain)[:_SAMPLE_ROWS]
        extents = Counter(row.extent for row in self._sample)
        self._width = max(extents, key=lambda extent: (extents[extent], extent))
        first = self._first_named(plain) if named else self._first_by_width(plain)
        heading, self.header = self._find_header([row for row in filled if row.line < first])
        top = heading.line + 1 if heading else first
        below = [row for row in grid.rows if row.line >= top and (end is None or row.line < end)]
        self.body = [row for row in below if not (self._is_comment(row) or self._describes(row, heading, first))]
        while self.body and self._is_footnote(self.body[-1]):
            self.body.pop()
        self.skipped = sorted(set(filled) - {heading, *self.body})

    def _name_column(self, row: Row) -> int | None:
        cells = row.padded(max(self._name_columns) + 1)
        return next((j for j in self._name_columns if cells[j] in self._known), None)

    def _is_comment(self, row: Row) -> bool:
        if not row.joined.startswith(("#", "```")) or self._hash_is_usual:
            return False
        return row.cells[0] not in self._known.exact and not SPREADSHEET_ERROR.fullmatch(row.cells[0])

    def _values_in(self, row: Row) -> int:
        """How many cells are numbers, or recur in their column. A header has few."""
        others = [other.padded(row.length) for other in self._sample if other != row]
        cells = [(j, text) for j, text in enumerate(row.cells) if text]
        return sum(is_number(text) or any(other[j] == text for other in others) for j, text in cells)

    def _first_named(self, rows: list[Row]) -> int:
        """The first line of values: that of the first known name, or of others like it just above."""
        start, j = rows.index(self._named[0]), self._name_column(self._named[0]) or 0
        name = rows[start].cells[j]
        while start and has_digit(name) and form(rows[start - 1].padded(j + 1)[j]) == form(name):
            if not self._values_in(rows[start - 1]):
                break
            start -= 1
        return rows[start].line

    def _first_by_width(self, rows: list[Row]) -> int:
        """Without a known name, the first row that is as wide as most is the header, unless one stands above it."""
        row = next(row for row in rows if row.extent >= self._width)
        above = [other for other in self._grid.rows if other.extent and other.line < row.line][-1:]
        if not above or self._headings & set(row.cells) or not self._values_in(row):
            return row.line + 1
        short = self._grid.separator != "," and above[0].length == above[0].extent == row.length - 1
        headed = above[0].extent == self._width if self._is_comment(above[0]) else short
        return row.line + (not headed)

    def _find_header(self, above: list[Row]) -> tuple[Row | None, Row | None]:
        """The row that names the columns, and its names, lined up with the cells below."""
        spaced = self._grid.separator == " "
        names = {row: without_hash(row, self._grid) for row in above if not declares_types(row) or row == above[0]}
        names = {row: Row(row.line, re.sub(r"^#(?=\w)", "", own.joined)) for row, own in names.items()}
        width = max(row.extent for row in self._sample) if spaced else self._width
        full = [row for row, own in names.items() if own.extent == width or (own.extent > width and not spaced)]
        short = [row for row, own in names.items() if own.extent == width - 1 and not self._is_comment(row)]
        below_short = [row for row in full if short and row > short[-1] and self._values_in(row)]
        if full := [row for row in full if row not in below_short]:
            best = max(full, key=lambda row: self._merit(row, names[row], above))
            return best, names[best]
        if not short or (width == 2 and " " in short[-1].joined and not self._headings & set(short[-1].cells)):
            return None, None  # at most a title
        row = short[-1]
        ragged = len({other.length for other in self._sample}) > 1 and self._grid.separator
        if ragged or names_a_label(row.cells[0]) or (self._named and self._name_columns[0] > 1):
            return row, row  # a last column without a name
        if row.length > row.extent or not self._grid.separator:
            raise InputError(
                f"{self._grid.place(row)} has {row.extent} names for {width} columns; add the missing name"
            )
        return row, Row(row.line, f"\0{row.joined}")  # R leaves out the name above its row names

    def _merit(self, row: Row, names: Row, above: list[Row]) -> tuple[int, ...]:
        """Titles and comments stand apart from the table, and groups and units repeat or are partly empty."""
        below = [other for other in above if other > row]
        attached = all(other.line == row.line + k and other.extent > 1 for k, other in enumerate(below, start=1))
        return (
            len(self._headings & set(names.cells)),
            not self._is_comment(row),
            2 * self._values_in(row) < row.extent,
            attached,
            len(set(names.cells[1:]) - {""}),
            any(map(names_a_label, names.cells)),
        )

    def _describes(self, row: Row, heading: Row | None, first: int) -> bool:
        """Whether a row repeats the header, or stands under it with the columns' types or units."""
        if heading is None or not row.extent or row.line in self._named_lines:
            return False
        if row.joined == heading.joined or declares_types(row) or is_metadata(row.cells):
            return True
        cells = [cell for cell in row.cells if not is_missing(cell)]
        return row.line <= first and bool(cells) and all(map(UNIT.fullmatch, cells)) and not self._values_in(row)

    def _is_footnote(self, row: Row) -> bool:
        if not self._named:
            return self._grid.separator is not None and row.length == 1 < self._width
        is_prose = self._grid.separator == " " and row.extent != self._width
        return row.line not in self._named_lines and (row.extent <= 1 < self._width or is_prose)
