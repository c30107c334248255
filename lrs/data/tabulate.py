"""From a grid of text to a table of samples by variables."""

from typing import NamedTuple

import numpy as np

from lrs.core.checks import MAX_Q
from lrs.core.frames import numbered_names
from lrs.core.types import Array
from lrs.data.columns import check_lengths, column_names, find_unreadable, parse_cells
from lrs.data.extraneous import annotation_columns, data_rows
from lrs.data.grid import CellGrid, Row
from lrs.data.labels import ROW_NUMBERS, label_kind, may_be_label, rises_like_an_id
from lrs.data.layout import Layout
from lrs.data.names import COUNTER, SUMMARY
from lrs.data.numbers import is_number
from lrs.data.options import ReadOptions, matching
from lrs.data.table import DataTable, check_variable_count
from lrs.presentation.csv_text import restore


class _Label(NamedTuple):
    """A column, or a row, that is set aside."""

    name: str
    kind: str
    texts: list[str]


def tabulate(grid: CellGrid, layout: Layout, options: ReadOptions, notes: list[str], max_q: int = MAX_Q) -> DataTable:
    """Set aside labels and totals, and turn the rest so that the variables are columns."""
    body, by_rows = layout.body, options.variables == "rows"
    # Labels are not told from variables yet, so only a count far over the limit can be refused this early.
    if (count := len(body) if by_rows else sum(map(is_number, body[0].cells))) > 2 * max_q:
        check_variable_count(count, options, max_q)
    names = column_names(grid, layout, options)
    values = parse_cells(grid, body, names, options, notes)
    rows = data_rows(grid, body, names, values, options, notes)
    if extras := [body[i].padded(len(names)) for i in sorted(set(range(len(body))).difference(rows))]:
        body, values = [body[i] for i in rows], values[rows]
    columns, labels = _split_columns(grid, body, names, values, options, notes)
    if by_rows:
        found = annotation_columns([names[j] for j in columns], values[:, columns], options)
        labels += [_Label(names[columns[k]] or f"column {columns[k] + 1}", "an annotation", []) for k in sorted(found)]
        columns = [j for k, j in enumerate(columns) if k not in found]
    check_lengths(grid, body, max(columns, default=0) + 1, len(names))
    values, column_ids, row_ids = values[:, columns], [names[j] for j in columns], _row_ids(labels, options)
    notes += [] if options.row_names and len(labels) == 1 else _set_aside("column", labels)
    left_out = [label.name for label in labels if by_rows]
    if by_rows:
        kept, labels = _split_rows(body, columns, row_ids, values)
        body, values, row_ids = [body[i] for i in kept], values[kept].T, row_ids and [row_ids[i] for i in kept]
        notes += _set_aside("row", labels)

    def cell(sample: int, variable: int) -> tuple[str, str]:
        row, column = (body[variable], columns[sample]) if by_rows else (body[sample], columns[variable])
        return f"{grid.place(row)}, column {column + 1}", row.padded(column + 1)[-1]

    n, q = values.shape
    variables, samples = (row_ids, column_ids) if by_rows else (column_ids, row_ids)
    if any(variables) and not all(variables):
        notes.append(f"Named variables without a name by their position, such as V{variables.index('') + 1}.")
    variables = [restore(name) or number for name, number in zip(variables or [""] * q, numbered_names(q), strict=True)]
    annotations = {cells[0]: [cells[j] for j in columns] for cells in extras if by_rows}
    annotations |= {label.name: label.texts for label in labels}
    has_ids = any(samples)
    samples = list(map(restore, samples)) if has_ids else [str(i + 1) for i in range(n)]
    unreadable = find_unreadable(body, columns, values.T if by_rows else values, options)
    unreadable = unreadable.T if by_rows else unreadable
    return DataTable(values, variables, samples, cell, annotations, has_ids, unreadable, left_out)


def _split_columns(
    grid: CellGrid, body: list[Row], names: list[str], values: Array, options: ReadOptions, notes: list[str]
) -> tuple[list[int], list[_Label]]:
    """The positions of the measurements, and the labels. Columns with neither name nor cells are left out."""
    first_named = next((j for j, name in enumerate(names) if name), 0)
    first_cells = body[0].padded(len(names))
    suspects = [j for j, name in enumerate(names) if may_be_label(name, first_cells[j], values[:, j])]
    texts = _column_texts(body, sorted({*range(max(first_named + 1, grid.index)), *suspects}))
    used = [j for j, name in enumerate(names) if name or j not in texts or any(texts[j])]
    columns, labels = [], []
    for j in used:
        name, leading = names[j], j == used[0]
        kind = label_kind(name, texts[j], values[:, j], leading) if j in texts else None
        if leading and options.row_names is not None:
            kind = "row names" if options.row_names else None
        elif j < first_named:
            kind = kind or (ROW_NUMBERS if texts[j][:2] in (["0", "1"], ["1", "2"]) else "row names")
        elif any(matching(pattern, [name]) for pattern in options.keep if pattern != "*"):
            kind = None
        elif options.variables == "rows" and SUMMARY.fullmatch(name):
            kind = "a summary"
        elif name in options.select and options.variables != "rows":
            kind = None
        elif j < grid.index:
            kind = kind or "the index"
        elif COUNTER.fullmatch(name):
            kind = "a counter"
        elif kind is None and leading and rises_like_an_id(values[:, j]):
            notes.append("Kept the first column, which rises like an ID; if it is a label, use `row_names: true`.")
        if kind is None:
            columns.append(j)
        else:
            labels.append(_Label(name or f"column {j + 1}", kind, texts.get(j) or _column_texts(body, [j])[j]))
    return columns, labels


def _column_texts(body: list[Row], columns: list[int]) -> dict[int, list[str]]:
    rows = ([cells[j] for j in columns] for cells in (row.padded(columns[-1] + 1) for row in body))
    return dict(zip(columns, map(list, zip(*rows, strict=True)), strict=False))


def _row_ids(labels: list[_Label], options: ReadOptions) -> list[str]:
    """The first label that tells most rows apart; mere row numbers only if there is no other."""
    telling = labels[:1] if options.row_names else [own for own in labels if 2 * len(set(own.texts)) > len(own.texts)]
    return min(telling, key=lambda label: label.kind == ROW_NUMBERS).texts if telling else []


def _split_rows(body: list[Row], columns: list[int], names: list[str], values: Array) -> tuple[list[int], list[_Label]]:
    """With variables in rows, a named row of words describes the samples."""
    labels = {}
    for i in np.flatnonzero(np.isnan(values).all(axis=1)) if names and columns else ():
        cells = body[i].padded(columns[-1] + 1)
        texts = [cells[j] for j in columns]
        if kind := label_kind(names[i], texts, values[i], leading=False):
            labels[int(i)] = _Label(names[i], kind, texts)
    return [i for i in range(len(body)) if i not in labels], list(labels.values())


def _set_aside(what: str, labels: list[_Label]) -> list[str]:
    """The note on these labels, if there are any."""
    shown = ", ".join(f"{name!r} ({kind})" for name, kind, _ in labels[:8])
    shown += f" and {len(labels) - 8:,} more" * (len(labels) > 8)
    remedy = " To fit one, name it in `keep`, or use `row_names: false` for the first."
    numeric = any(label.kind != "text" for label in labels)
    return [f"Set aside {what}{'s' * (len(labels) > 1)} {shown}.{remedy * numeric}"] if labels else []
