"""Where the table is among a file's rows: what lies above and below it, and which row holds its names."""

import re
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from lrs.core.errors import InputError
from lrs.data.grid import CellGrid, Row
from lrs.data.headings import describes, is_metadata, is_subheading, is_wordier, join_header
from lrs.data.labels import is_measured
from lrs.data.names import names_a_label
from lrs.data.numbers import is_number, is_word, loose_number
from lrs.data.options import ReadOptions
from lrs.data.patterns import is_date
from lrs.data.shape import Shape

_FURTHEST_HEADER = 2_000
_ID_WITH_HASH = r"#[\w.-]*\d[\w.-]*\0"
SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#+)")


@dataclass(frozen=True)
class Layout:
    """The row of names, if there is one, and the rows of data."""

    header: Row | None
    body: list[Row]


def find_layout(grid: CellGrid, options: ReadOptions, notes: list[str]) -> Layout:
    """Find the header and the data rows, and note every other row that is not blank."""
    if not (rows := [row for row in grid.rows if row.extent]):
        raise InputError("the file is empty" + (" below `skip_rows`" if options.skip_rows else ""))
    shape = Shape(rows)
    start, named = _find_start(grid, rows, shape, options)
    header = rows[start] if named else None
    body, skipped = rows[start + named :], rows[:start]
    by_rows = options.variables == "rows"  # then a row of words under the header describes the samples, and stays
    if header and (joined := join_header(rows, start, shape, by_rows)):
        block, header = joined
        body, skipped = rows[block.stop :], rows[: block.start]
        notes.append(f"Joined the names in {grid.place(rows[block[0]])} and below, as in {shape.cells(header)[-1]!r}.")
    # Whatever stands between the names and a row of import IDs belongs to the header as well.
    above = list(takewhile(lambda row: not shape.is_data(row), body[:3])) if header else []
    depth = max((i for i, row in enumerate(above, start=1) if is_metadata(shape.cells(row))), default=0)
    body, skipped = body[depth:], skipped + body[:depth]
    while header and body and (is_subheading(body[0], shape) or (not by_rows and describes(body[0], header, shape))):
        skipped.append(body.pop(0))
    while body and _is_footnote(body[-1], shape, grid):
        skipped.append(body.pop())
    skipped += [row for row in body if _is_comment(row, shape, grid)]
    if not (body := [row for row in body if not _is_comment(row, shape, grid)]):
        raise InputError("the table has no rows of data")
    skipped += [row for row in grid.rows if not row.extent and body[0].line < row.line < body[-1].line]
    notes += [f"Skipped {grid.show(skipped)}."] if skipped else []
    if options.header is None and header is None:
        notes.append(f"Took {grid.place(body[0])} as data; if it holds names, use `header: true`.")
    elif options.header is None and header and shape.is_data(header):
        notes.append(f"Took the numbers in {grid.place(header)} as names; if they are data, use `header: false`.")
    return Layout(header and without_hash(header, grid), body)


def _find_start(grid: CellGrid, rows: list[Row], shape: Shape, options: ReadOptions) -> tuple[int, bool]:
    """The position of the table's first row, and whether that row holds names."""
    data = next((i for i, row in enumerate(rows) if shape.is_data(row) and not _is_comment(row, shape, grid)), None)
    if data is None:
        raise InputError("the start of the table was not found; set `skip_rows` or `separator`")
    data = _after_codes(grid, rows, shape, data)
    headings = [i for i in range(min(data, _FURTHEST_HEADER)) if _could_be_header(rows[i], shape, grid)]
    start = data if options.skip_rows is None else 0
    if start and headings and options.header is not False:
        start = _best_header(rows, headings, shape)
    else:
        while start and _is_incomplete_data(rows[start - 1], shape, grid):
            start -= 1
    if options.header is not None:
        return start, options.header
    return start, start in headings or _numbers_are_names(grid, rows[start], shape)


def _after_codes(grid: CellGrid, rows: list[Row], shape: Shape, first: int) -> int:
    """The first row of data. Rows of numbers above a header are codes, if the dates begin only below that header."""
    for i in range(first + 1, min(first + 4, len(rows) - 1)):
        cells = shape.cells(rows[i])
        if is_date(shape.label(rows[i - 1])):
            break
        if _could_be_header(rows[i], shape, grid) and len(set(cells)) == len(cells):
            return i + 1 if is_date(shape.label(rows[i + 1])) and shape.is_data(rows[i + 1]) else first
    return first


def _is_comment(row: Row, shape: Shape, grid: CellGrid) -> bool:
    if not row.joined.startswith(("#", "```")) or SPREADSHEET_ERROR.fullmatch(row.cells[0]):
        return False
    # Below the top, a row of numbers is an annotation too, unless IDs are written so.
    usual = 2 * sum(other.joined[0] == "#" for other in shape.sample) >= len(shape.sample)
    is_id = usual or row == grid.rows[0] or (re.match(_ID_WITH_HASH, row.joined) and shape.first not in shape.columns)
    return not (is_id and shape.is_data(row)) or (grid.separator == " " and row.cells[0] == "#")


def without_hash(row: Row, grid: CellGrid) -> Row:
    """numpy writes its header as a comment. Internal."""
    return Row(row.line, row.joined.removeprefix("#\0" if grid.separator == " " else "# "))


def _could_be_header(row: Row, shape: Shape, grid: CellGrid) -> bool:
    names = without_hash(row, grid)
    if grid.separator == " " and names.length not in (shape.length, shape.length - (names == row)):
        return False
    cells = shape.cells(names)
    words = 2 * sum(map(is_word, cells))
    if words == len(cells):  # half: a short header, or a row of data with a bad cell
        return sum(map(bool, names.cells)) >= 2 and not any(loose_number(text) % 1 > 0 for text in cells)
    return words > len(cells)


def _best_header(rows: list[Row], headings: list[int], shape: Shape) -> int:
    """Of rows of words, the names are those that differ most: titles, groups and units repeat or are partly empty."""
    plain = [i for i in headings if not rows[i].joined.startswith("#")] or headings[-1:]
    plain = [i for i in plain if not is_metadata(shape.cells(rows[i]))] or plain
    named = plain[:1] + [i for i in plain[1:] if not (i - 1 in plain and is_subheading(rows[i], shape))]
    variety = {i: len(set(shape.cells(rows[i])) - {""}) for i in named}
    best = max(reversed(named), key=variety.__getitem__)
    # Of two such rows together the first is taken, so that the second is refused as data and not lost.
    while variety.get(best - 1) == variety[best] and rows[best - 1].line == rows[best].line - 1:
        best -= 1
    if variety.get(best + 1) == variety[best] and is_wordier(shape.cells(rows[best]), shape.cells(rows[best + 1])):
        return best + 1
    return best


def _is_footnote(row: Row, shape: Shape, grid: CellGrid) -> bool:
    """A last row of text, such as a copyright line, that does not look like a sample with nothing measured."""
    filled = [text for text in row.cells if text]
    words = sum(map(is_word, filled))
    alone = len(filled) == 1 and (row.length == 1 or shape.first in shape.columns)
    if words == len(filled) and not any(map(is_measured, filled)) and (alone or shape.has_odd_label(row)):
        return True
    if grid.separator == " ":
        return row.length != shape.length and 2 * words > max(2, len(filled))
    return words == len(filled) <= 2 and re.search(r"[^\W\d] [^\W\d]|[:=]( |$)", filled[0]) is not None


def _is_incomplete_data(row: Row, shape: Shape, grid: CellGrid) -> bool:
    has_values = any(text and not is_word(text) for text in shape.cells(row))
    has_values |= row.length == shape.length and sum(map(is_number, row.cells)) >= 2
    in_prose = grid.separator == " " and any(map(is_word, shape.cells(row))) and row.length != shape.length
    return has_values and not in_prose and not _is_comment(row, shape, grid)


def _numbers_are_names(grid: CellGrid, row: Row, shape: Shape) -> bool:
    """Whether a first row of numbers, such as years or the 0, 1, 2 of pandas, is a header. Refuses if unsure."""
    numbers = np.array([loose_number(text) for text in shape.cells(row) if is_number(text)])
    others = np.array([[loose_number(text) for text in shape.cells(other)] for other in shape.sample if other != row])
    if len(numbers) < 2 or not others.size or len(set(numbers)) < len(numbers):
        return False
    whole, fractions = bool((numbers % 1 == 0).all()), np.mean(others[np.isfinite(others)] % 1 != 0) > 0.5
    has_labels, short = shape.first not in shape.columns, row.length == shape.length - 1 and grid.separator
    if names_a_label(label := shape.label(row)) or (not label and (whole or has_labels)) or (whole and short):
        return True
    counts_up = np.array_equal(numbers, np.arange(len(numbers)))
    if (counts_up and (fractions or len(numbers) > 4)) or (whole and fractions and len(numbers) > 4):
        return True
    steps = np.diff(numbers)
    evenly_spaced = len(steps) > 1 and np.allclose(steps, steps[0]) and (whole or len(steps) > 2)
    if (whole and fractions) or evenly_spaced or (has_labels and whole and (steps > 0).all()):
        raise InputError(f"{grid.show([row])} could hold names or data; use `header: true` or `header: false`")
    return False
