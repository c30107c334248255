"""The edges of a known network, from a list of pairs, a SIF file or an adjacency matrix. Internal."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.format import MAGIC_PREFIX

from lrs.core.errors import InputError
from lrs.data.array import MATRIX_MARKET, read_array, read_matrix_market
from lrs.data.edge_marks import is_mark, marked_false, says_true
from lrs.data.grid import CellGrid, Row
from lrs.data.layout import without_hash
from lrs.data.named_table import KnownNames, NamedTable, column_cells, read_cells
from lrs.data.numbers import is_number, is_word
from lrs.data.options import ReadOptions
from lrs.data.source import read_bytes

_GRAPH_FORMAT = re.compile(rb"<graphml|<gexf|^\s*graph\s*\[|^\s*(strict )?(di)?graph\b.*\{|^\*vertices", re.I | re.M)
_USUAL_HEADER = re.compile(r"(v|x|var|gene|node)[ ._]?1,\1[ ._]?2|x,y|a,b", re.IGNORECASE)


class Edge(NamedTuple):
    """Two names as the file spells them, and where they stand."""

    place: str
    first: str
    second: str


def read_edges(
    path: Path, known: KnownNames, order: Sequence[str] | None, notes: list[str], encoding: str | None = None
) -> list[Edge]:
    """The edges that a file gives as true. `order` names the rows of a matrix without names, if that is safe."""
    data = read_bytes(path)
    if data.startswith((MAGIC_PREFIX, MATRIX_MARKET)):
        table = read_array(data, ReadOptions()) if data.startswith(MAGIC_PREFIX) else read_matrix_market(data, False)
        return _by_position(np.nan_to_num(table.values) != 0, order, notes)
    if _GRAPH_FORMAT.search(data[:2_000]):
        raise InputError("GraphML, GEXF, GML, DOT and Pajek files are not read; export the edges as a CSV or SIF file")
    grid = read_cells(data, known, encoding, notes)
    if not (rows := [row for row in grid.rows if row.extent and (row.joined[0] != "#" or known.count(row.cells))]):
        return []
    if (edges := _adjacency(grid, rows, known, order, notes)) is not None:
        return edges
    return _listed(grid, known, path.name.lower().removesuffix(".gz").endswith(".sif"), notes)


def _adjacency(
    grid: CellGrid, rows: list[Row], known: KnownNames, order: Sequence[str] | None, notes: list[str]
) -> list[Edge] | None:
    """The edges of a matrix, with names above it, beside it, both or neither. None if the file is no matrix."""
    rows = [without_hash(row, grid) for row in rows if row.length > 1 and (row.extent > 1 or row.cells[0] in known)]
    top = next((i for i, row in enumerate(rows[:10]) if known.count(row.cells) >= 3), None)
    body = rows if top is None else rows[top + 1 :]
    if len(body) < 2 or not all(is_mark(cell) for row in body for cell in row.cells[1:]):
        return None
    labels, *columns = column_cells(body)
    labelled = not all(map(is_mark, labels)) or (len(set(labels)) == len(labels) == known.count(labels) > 2)
    columns = columns if labelled else [labels, *columns]
    names = [] if top is None else [column[0] for column in column_cells([rows[top]])]
    square = len(body) == len(columns) > 2
    if all(map(is_number, filter(None, names[1:]))) and not square:
        return None  # variables with numbers for names, in a list of pairs
    if names and labelled and (names[0] not in known or len(names) >= max(row.length for row in body)):
        names = names[1:]  # the corner, which R leaves out
    elif names and not labelled and not names[0] and len(columns) == len(body) + 1:
        names, columns = names[1:], columns[1:]  # row numbers
    if not (names or labelled):
        return _by_position(np.array([list(map(says_true, column)) for column in columns]), order, notes)
    if len(columns) > len(names or labels) or not (labelled or len(names) == len(body)):
        raise InputError("this adjacency matrix lacks some names; name each of its rows and columns")
    names, labels = names or labels, labels if labelled else names
    cells = [(i, j, cell) for j, column in enumerate(columns) for i, cell in enumerate(column) if labels[i] != names[j]]
    _note_matrix([says_true(cell) for *_, cell in cells if cell], len(cells), notes)
    return [Edge(grid.place(body[i]), labels[i], names[j]) for i, j, cell in cells if says_true(cell)]


def _by_position(matrix: np.ndarray, order: Sequence[str] | None, notes: list[str]) -> list[Edge]:
    if order is None or matrix.shape != (len(order), len(order)):
        raise InputError(
            "this is an adjacency matrix without names, so it needs a row and a column for each variable, with none "
            "dropped or moved; add the names, or name two variables on each line"
        )
    apart = ~np.eye(len(order), dtype=bool)
    _note_matrix(matrix[apart].tolist(), int(apart.sum()), notes)
    notes.append("The matrix has no names, so it was matched by position; check that the order is the data's.")
    return [Edge(f"row {i + 1}", order[i], order[j]) for i, j in np.argwhere(matrix & apart)]


def _note_matrix(marks: list[bool], size: int, notes: list[str]) -> None:
    if sum(marks) == size:
        raise InputError("no entry of this matrix is 0, so every pair would be true; put 0 where there is no edge")
    notes.append("Read an adjacency matrix, in which each entry off the diagonal is a pair, unless it is 0 or empty.")


def _listed(grid: CellGrid, known: KnownNames, is_sif: bool, notes: list[str]) -> list[Edge]:
    table = NamedTable(grid, known, 2)
    header, body = table.header, [row for row in table.body if row.extent]
    if header is None and len(body) > 1 and _is_header(body, known):
        header = body.pop(0)
    notes += [f"Skipped {grid.show(table.skipped)}."] if table.skipped else []
    notes += [f"Took {grid.show([header])} as a header."] if header else []
    if not header and body and _USUAL_HEADER.fullmatch(",".join(body[0].cells[:2])):
        notes.append(f"Took {grid.show(body[:1])} as a pair; if it is a header, delete it.")
    columns = column_cells(body, max(2, header.extent if header else 0))
    headings = header.padded(len(columns)) if header else None
    counts = _count_names(columns, headings, known)
    first, second = _name_columns(columns, counts)
    further = [j for j in range(second + 1, len(columns)) if counts[j]]
    in_middle = (first, second) == (0, 2) and any(map(is_word, columns[1]))
    # A header says that further columns are something else, but only if it names them.
    unnamed = [j for j in further if not (headings and headings[j])]
    if in_middle and (unnamed or (is_sif and not header and not any(map(is_number, columns[-1])))):
        return _with_several_targets(grid, body, columns)
    _refuse_several_targets(grid, body, [columns[j] for j in unnamed], columns[second], known)
    if further:
        notes.append(
            f"Took the pairs from columns {first + 1} and {second + 1}; column {further[0] + 1} has names too."
        )
    false = marked_false(columns, headings, (first, second), notes) if any(counts) else set()
    lone = {i for i, row in enumerate(body) if row.extent == 1 and in_middle}
    pairs = enumerate(zip(body, columns[first], columns[second], strict=True))
    return [Edge(grid.place(row), *names) for i, (row, *names) in pairs if i not in false and i not in lone]


def _refuse_several_targets(
    grid: CellGrid, body: list[Row], further: list[list[str]], targets: list[str], known: KnownNames
) -> None:
    """Outside a SIF file, these could be a source and its targets, a complex, or synonyms."""
    lines = [i for i, cell in enumerate(targets) if cell not in known and known.count(re.split("[,;|]", cell)) > 1]
    for column in further:
        others = [i for i, cell in enumerate(column) if cell in known and body[i].cells.count(cell) == 1]
        lines += others if 2 * len(others) > sum(map(bool, column)) else []
    if lines:
        raise InputError(f"{grid.place(body[min(lines)])} names more than two variables; put each pair on a line")


def _is_header(rows: list[Row], known: KnownNames) -> bool:
    """Whether a first line that seems to name variables is a header, as `V1,V2,weight` is."""
    columns = column_cells(rows)
    if any(
        is_word(top) and not is_mark(top) and top not in known and all(map(is_number, rest)) for top, *rest in columns
    ):
        return True
    names = [top for top, *_ in columns if top in known]
    respelt = known.exact.isdisjoint(names) and all(known.exact.intersection(row.cells) for row in rows[1:])
    return _USUAL_HEADER.fullmatch(",".join(names)) is not None and (respelt or not rows[0].cells[0])


def _count_names(columns: list[list[str]], headings: list[str] | None, known: KnownNames) -> list[int]:
    """The lines on which each column names a variable. Marks and row numbers may look like variables' numbers."""
    numbered = 2 * sum(map(is_number, known.exact)) > len(known.exact)
    counts = [sum(cell in known and (numbered or not is_number(cell)) for cell in column) for column in columns]
    if sum(map(bool, counts)) < 2:
        counts = [sum(cell in known for cell in column) for column in columns]
    for j, column in enumerate(columns if len(columns) > 2 else ()):
        is_index = headings is not None and j == 0 and not headings[0]
        if is_index or (set(column) <= {"0", "1", ""} and sum(map(bool, counts)) > 2):
            counts[j] = 0
    second = [j for j, count in enumerate(counts) if count][1:2]
    return [0 if numbered and second and j > second[0] else count for j, count in enumerate(counts)]


def _name_columns(columns: list[list[str]], counts: list[int]) -> tuple[int, int]:
    """The first two columns that mostly name variables, and not the same ones; else the two that name most."""
    ranked = sorted(range(len(columns)), key=lambda j: -counts[j] if 2 * counts[j] < max(counts) else -max(counts))
    first, *others = ranked
    repeats = {
        j for j in others if 2 * sum(a == b for a, b in zip(columns[first], columns[j], strict=True)) > counts[j] > 0
    }
    second = next((j for j in others if j not in repeats and counts[j]), others[0])
    return min(first, second), max(first, second)


def _with_several_targets(grid: CellGrid, body: list[Row], columns: list[list[str]]) -> list[Edge]:
    """A line of a SIF file has a source, a kind of edge and any number of targets, or a node alone."""
    edges = []
    for row, (source, _, *targets) in zip(body, zip(*columns, strict=True), strict=True):
        targets = [target for target in targets if target] or [""] * (row.extent > 1)
        edges += [Edge(grid.place(row), source, target) for target in targets]
    return edges
