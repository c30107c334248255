"""Lining up a table's names with its cells, and turning the cells into numbers."""

import re
from collections import Counter
from contextlib import suppress

import numpy as np

from lrs.core.errors import InputError
from lrs.core.types import Array, Mask
from lrs.data.grid import CellGrid, Row, check_cells
from lrs.data.layout import Layout
from lrs.data.names import FURTHER_SUMMARY, SUMMARY, names_a_label
from lrs.data.numbers import find_decimal_mark, is_missing, is_number, loose_number, parse_numbers
from lrs.data.options import ReadOptions

_MOST_SUMMARY_ROWS = 8
_CELLS_AT_A_TIME = 100_000
_SPECIAL_SPELLING = {".": re.compile(r"[,%(]"), ",": re.compile(r"[.%(]")}


def column_names(grid: CellGrid, layout: Layout, options: ReadOptions) -> list[str]:
    """A name for each column, empty where the header has none. R leaves out the name above its row names."""
    width = max(row.extent for row in layout.body)
    check_cells(0, width * len(layout.body))
    if (header := layout.header) is None:
        usual = Counter(row.length for row in layout.body).most_common(1)[0][0]
        return [""] * (min(width, usual) if grid.separator else width)
    if 2 * sum(row.extent == header.extent + 1 for row in layout.body) > len(layout.body):
        padded = header.length > header.extent or not grid.separator
        first = {row.padded(1)[0] for row in layout.body} - {""}
        are_names = len(first) == len(layout.body) and not any(loose_number(text) % 1 > 0 for text in first)
        shifted = are_names and options.row_names is None and header.cells[0] and not names_a_label(header.cells[0])
        if options.row_names or (shifted and not padded):
            return ["", *header.padded(header.extent)]
        if not padded or (shifted and is_number(layout.body[0].padded(header.extent + 1)[-1])):
            raise InputError(
                f"{grid.place(header)} has {header.extent} names for {header.extent + 1} columns; add the missing "
                "name, or use `row_names: true` if the first column names the rows"
            )
    return header.padded(max(header.extent, min(width, header.length) if grid.separator else width))


def check_lengths(grid: CellGrid, body: list[Row], needed: int, width: int) -> None:
    """Refuse a line whose cells may have slipped into the wrong columns. Only trailing text may be left off."""
    for row in body if grid.separator else ():
        if row.length < needed or row.extent > width:
            raise InputError(
                f"{grid.place(row)} has {row.length} cell{'s' * (row.length > 1)}, not the table's {width}; "
                "correct or delete it, or check `separator`"
            )


def parse_cells(grid: CellGrid, body: list[Row], names: list[str], options: ReadOptions, notes: list[str]) -> Array:
    """Every cell as a number, or NaN."""
    width = len(names)
    ignored = {j for j, name in enumerate(names) if name in options.drop_variables or names_a_label(name)}
    ignored |= {0} if options.row_names or (any(names) and not names[0]) else set()
    cells = ((j, text) for row in body for j, text in enumerate(row.padded(width)) if j not in ignored)
    mark = options.decimal or grid.decimal or find_decimal_mark(cells, grid.separator, notes)
    labels = next((j for j, text in enumerate(body[0].padded(width)) if j not in ignored and is_number(text)), 0)
    values, batch, example = np.empty((len(body), width)), max(1, _CELLS_AT_A_TIME // width), None
    for start in range(0, len(body), batch):
        rows, own = body[start : start + batch], values[start : start + batch]
        own[:, :labels] = [parse_numbers(row.padded(labels), mark) for row in rows]
        plain = _plain_numbers(rows, labels, width) if mark == "." else None
        own[:, labels:] = [parse_numbers(row.padded(width)[labels:], mark) for row in rows] if plain is None else plain
        for row, numbers in zip(rows, own, strict=True) if plain is None else ():
            if example is None and _SPECIAL_SPELLING[mark].search(row.joined):
                texts = row.padded(width)
                special = (j for j in np.flatnonzero(np.isfinite(numbers)) if _SPECIAL_SPELLING[mark].search(texts[j]))
                example = next((f"{texts[j]!r} in {grid.place(row)} as {numbers[j]:.15g}" for j in special), None)
    notes += [f"Read {example}, and others like it in the same way."] if example else []
    return values


def _plain_numbers(rows: list[Row], labels: int, width: int) -> Array | None:
    """The cells after the first `labels`, by numpy's parser, which is quicker; None unless all are plain numbers."""
    lines = [row.joined.split("\0", labels)[-1].replace("\0", "\1") for row in rows]
    if all(lines) and all(row.length == width for row in rows):
        with suppress(ValueError):
            return np.loadtxt(lines, delimiter="\1", comments=None).reshape(len(rows), width - labels)
    return None


def find_unreadable(body: list[Row], columns: list[int], values: Array, options: ReadOptions) -> Mask:
    """Which of the `values`, read from these columns, are NaN because they hold text and not a missing value."""
    codes = {code.lower() for code in options.missing_codes}
    unreadable = np.isnan(values)
    for i in np.flatnonzero(unreadable.any(axis=1)):
        cells, faulty = body[i].padded(columns[-1] + 1), np.flatnonzero(unreadable[i])
        texts = (cells[columns[j]] for j in faulty)
        unreadable[i, faulty] = [not is_missing(text) and text.lower() not in codes for text in texts]
    return unreadable


def count_summary_rows(body: list[Row], values: Array, by_name: bool) -> int:
    """How many of the last rows are totals, means and the like."""
    count = 0
    for back, row in enumerate(reversed(body[1:][-_MOST_SUMMARY_ROWS:]), start=1):
        label = next(text for text in row.cells if text)
        if not by_name or not FURTHER_SUMMARY.fullmatch(label):
            break
        if SUMMARY.fullmatch(label) or back > 1:  # Max or SD alone may be a name
            count = back
    if count or len(body) < 5:
        return count
    with np.errstate(all="ignore"):
        sums = values[:-1].sum(axis=0)
        compared = np.isfinite(sums) & np.isfinite(values[-1]) & (sums != 0)
        return int(compared.sum() >= 2 and np.allclose(values[-1, compared], sums[compared], rtol=1e-4, atol=0))
