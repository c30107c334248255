"""The columns of a file that describes samples."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

from numpy.lib.format import MAGIC_PREFIX

from lrs.core.errors import InputError
from lrs.data.array import read_array
from lrs.data.expression import is_gct, is_series_matrix, sample_descriptions, split_gct
from lrs.data.grid import CellGrid, Row, cell_text
from lrs.data.named_table import KnownNames, NamedTable, column_cells, declares_types, read_cells
from lrs.data.names import CATEGORY_TYPE
from lrs.data.numbers import is_number
from lrs.data.options import ReadOptions
from lrs.data.source import decode, read_bytes

Columns = dict[str, list[str]]
UNNAMED = re.compile(r"column \d+|Unnamed: \d+|\.\.\.\d+")


@dataclass(frozen=True)
class Sheet:
    """Each column's text by its name, and what the file says of them."""

    columns: Columns
    grid: CellGrid = field(default_factory=lambda: CellGrid([], None))
    categorical: Collection[str] = ()
    has_header: bool = True


def read_sheet(path: Path, ids: KnownNames, wanted: Collection[str], encoding: str | None, notes: list[str]) -> Sheet:
    """The table that holds the samples' `ids`, and perhaps the `wanted` columns."""
    data = read_bytes(path)
    if data.startswith(MAGIC_PREFIX):
        table = read_array(data, ReadOptions())
        texts = [[cell_text(value, ".") for value in column] for column in table.values.T.tolist()]
        return Sheet(dict(zip(table.variables, texts, strict=True)))
    if is_series_matrix(data[:200].replace(b"\0", b"").decode("ascii", errors="ignore")):
        return Sheet(sample_descriptions(decode(data, encoding, notes)))
    grid = read_cells(data, ids, encoding, notes)
    if is_gct(grid):
        grid, columns = split_gct(grid, [])
        return Sheet({"id": grid.rows[0].cells[1 : grid.rows[0].extent], **columns}, grid)
    grid = _with_samples_in_rows(grid, ids)
    return _sheet(grid, NamedTable(grid, ids, 1, wanted), wanted, notes)


def _with_samples_in_rows(grid: CellGrid, ids: KnownNames) -> CellGrid:
    """The grid turned over, if a row holds more of the IDs than any column does."""
    rows = [row for row in grid.rows if row.extent > 1]
    labels = [row for row in rows[:50] if len(set(row.cells[: row.extent])) == row.extent]
    labels = [row for row in labels if row == rows[0] or not all(map(is_number, row.cells[1 : row.extent]))]
    best = max(labels, key=lambda row: ids.count(row.cells), default=None)
    if best is None or (count := ids.count(best.cells)) < 2 or count <= max(ids.count_by_column(rows)):
        return grid
    corner = Row(best.line, "id\0" * (best.cells[0] in ids) + best.joined)
    others = [row for row in rows if row != best and (row > best or row.extent >= best.extent)]
    others = [row for row in others if row.joined[0] != "#" or row.extent == corner.extent]
    columns = column_cells([corner, *others])
    columns[0] = [name.lstrip("#") for name in columns[0]]
    return replace(grid, rows=[Row(j + 1, "\0".join(cells)) for j, cells in enumerate(columns)])


def _sheet(grid: CellGrid, table: NamedTable, wanted: Collection[str], notes: list[str]) -> Sheet:
    header, body = table.header, table.body
    for row in body if header and grid.separator else ():
        # Between spaces an empty cell cannot be seen, and those after it would slip.
        if header and (row.extent > header.length or (grid.separator == " " and row.extent < header.length)):
            raise InputError(f"{grid.place(row)} has {row.extent} cells, under {header.length} names; correct it")
    notes += [f"Skipped {grid.show(table.skipped)}."] if table.skipped else []
    notes += [f"The file has no header, so {grid.place(body[0])} was taken as a sample."] if not header else []
    cells = column_cells([header or Row(0, ""), *body])
    types = next((row.padded(len(cells)) for row in table.skipped if declares_types(row)), [""] * len(cells))
    columns: Columns = {}
    categorical, seen = set(), Counter[str]()
    for j, (heading, *texts) in enumerate(cells):
        if not (heading or any(texts)) or columns.get(heading) == texts:
            continue
        if heading in columns and heading in wanted:
            raise InputError(f"two columns are named {heading!r}; rename one")
        name = f"{heading}.{seen[heading]}" if heading in columns else heading or f"column {j + 1}"
        columns[name] = texts
        seen[heading] += 1
        categorical |= {name} if CATEGORY_TYPE.fullmatch(types[j]) else set()
    return Sheet(columns, grid, categorical, header is not None)
