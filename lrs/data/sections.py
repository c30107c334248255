"""What a file holds as a whole: several tables, one below another, or one triangle of a matrix."""

from dataclasses import replace
from itertools import pairwise

from lrs.core.errors import InputError
from lrs.data.grid import CellGrid, Row
from lrs.data.numbers import is_missing, is_number, is_word, loose_number
from lrs.data.options import ReadOptions
from lrs.data.patterns import period

_COLUMNS = 200  # that are looked at
_LONGEST_HEADING = 8
_MOST_BREAKS = 500  # more are a file's spacing
_LARGEST_TRIANGLE = 5_000


def choose_table(grid: CellGrid, options: ReadOptions, notes: list[str]) -> CellGrid:
    """The rows of the table that `table` names, or else of the first that is not much shorter than the others."""
    rows = [row for row in grid.rows if row.extent]
    tables = [rows[start:end] for start, end in pairwise([*_table_starts(rows, grid), len(rows)])]
    if options.table is not None and options.table > len(tables):
        raise InputError(f"`table` is {options.table}, and the file holds {len(tables)}")
    if len(tables) == 1:
        return grid
    longest = max(map(len, tables))
    number = options.table or next(k for k, table in enumerate(tables, start=1) if 2 * len(table) >= longest)
    shown = ", ".join(f"{k} at {grid.show(own[:1])}" for k, own in enumerate(tables[:12], start=1))
    notes.append(f"Read table {number} of {len(tables)}; choose another with `table`: {shown}.")
    return replace(grid, rows=tables[number - 1])


def _table_starts(rows: list[Row], grid: CellGrid) -> list[int]:
    """A further table begins after a blank line, with any titles, then a header or annual figures, then numbers."""
    breaks = [i for i, (a, b) in enumerate(pairwise(rows), start=1) if b.line > a.line + 1 + a.joined.count("\n")]
    starts, data = [0], 0
    for start in breaks if len(breaks) <= _MOST_BREAKS else ():
        ahead = range(start, min(len(rows), start + _LONGEST_HEADING))
        first = next((i for i in ahead if _has_numbers(rows[i], grid)), start)
        annual = [period(rows[i].padded(1)[0]) for i in (start - 1, first)] == ["shorter", "year"]
        if start > data and (annual or any(_heads(row, rows[first]) for row in rows[start:first])):
            above = sum(_has_numbers(row, grid) for row in rows[max(starts[-1], start - 50) : start])
            starts, data = starts + [start] * (above >= 2 or len(starts) > 1), first
    return starts


def _has_numbers(row: Row, grid: CellGrid) -> bool:
    cells = row.padded(min(row.length, _COLUMNS))
    count = sum(map(is_number, cells))
    return count >= 2 and not row.joined.startswith("#") and (grid.separator != " " or 2 * count > len(cells))


def _heads(header: Row, row: Row) -> bool:
    """Whether different words stand above a row's numbers. The first number may be its label."""
    above = [name for name, text in zip(header.padded(_COLUMNS), row.padded(_COLUMNS), strict=True) if is_number(text)]
    words = {name for name in above if is_word(name)}
    return len(words) >= max(2, len(above) - 2) and not header.joined.startswith("#")


def refuse_triangle(grid: CellGrid) -> None:
    """Refuse one half of a symmetric matrix, in which each row has one cell more than the last, or one fewer."""
    rows = [row for row in grid.rows if row.extent] if len(grid.rows) <= _LARGEST_TRIANGLE else []
    if not rows or rows[-1].extent > len(rows) + 4:
        return
    counts = [sum(not is_missing(text) for text in row.cells) for row in rows]
    for step in (1, -1):
        steady = "".join("x" if after - before == step else " " for before, after in pairwise(counts))
        run = max(steady.split(), key=len, default="")
        start = steady.find(run)
        triangle, sizes = rows[start : start + len(run) + 1], counts[start : start + len(run) + 1]
        if len(triangle) < max(3, len(rows) - 5, len(rows) // 2 + 1) or min(sizes) > 4:
            continue
        if step < 0 and triangle[0].extent != triangle[-2].extent:
            continue  # cohorts that were followed for less and less time
        bounded = not any(abs(loose_number(text)) > 1 for row in triangle for text in row.cells[1:])
        mirrored = any({row.cells[0] for row in triangle[:-1]} <= set(header.cells) for header in rows[: start + 1])
        if bounded or mirrored or len(triangle) >= 5:
            raise InputError(
                f"this is one triangle of a {'correlation' if bounded else 'covariance or correlation'} matrix; "
                "lrs needs the observations themselves, one in each row"
            )
