"""From a file to a data set. The format is known from the content, whatever the file is called."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.lib.format import MAGIC_PREFIX

from lrs.core.checks import MAX_Q
from lrs.core.errors import InputError
from lrs.core.types import Array
from lrs.data.array import MATRIX_MARKET, read_array, read_matrix_market
from lrs.data.delimited import split_text
from lrs.data.expression import is_gct, is_series_matrix, split_gct, split_series_matrix
from lrs.data.grid import CellGrid
from lrs.data.layout import Layout, find_layout
from lrs.data.long_table import note_long_table, pivot
from lrs.data.options import ReadOptions
from lrs.data.sections import choose_table, refuse_triangle
from lrs.data.selection import select
from lrs.data.source import decode, read_bytes
from lrs.data.table import Dataset, DataTable
from lrs.data.tabulate import tabulate
lazy from lrs.data.parquet import read_parquet
lazy from lrs.data.workbook import read_sheet

_PARQUET, _ZIP = b"PAR1\x15", b"PK\x03\x04"


def read(
    path: str | os.PathLike[str], options: ReadOptions | None, keep_gaps: bool = False, max_q: int | None = None
) -> Dataset:
    """The work of `lrs.data.read_data`, which describes the arguments."""
    options, max_q, notes = options or ReadOptions(), max_q or MAX_Q, list[str]()
    with naming(path, notes):
        return select(read_table(Path(path), options, notes, max_q), options, notes, keep_gaps, max_q)


def read_matrix(path: str | os.PathLike[str], encoding: str | None) -> Array:
    """The work of `lrs.data.read_numbers`."""
    with naming(path, []):
        # A first row such as 1, 0.8, 0.6, 0.4 looks like names, so a square of bare numbers is taken as it stands.
        options = ReadOptions(header=False, row_names=False, keep=("*",), encoding=encoding)
        table = _as_written(Path(path), options, [], samples=False)
        if table.values.shape[0] != table.values.shape[1] or not np.isfinite(table.values).all():
            table = _as_written(Path(path), ReadOptions(keep=("*",), encoding=encoding), [], samples=False)
        for row, column in np.argwhere(~np.isfinite(table.values))[:1]:
            place, text = table.cell(row, column)
            raise InputError(f"{place} holds {text[:40]!r}, which is not a finite number")
    return table.values


@contextmanager
def naming(path: str | os.PathLike[str], notes: list[str]) -> Iterator[None]:
    """Put the path before a refusal, and after it any of the `notes` that may be its cause."""
    try:
        yield
    except InputError as error:
        causes = [note for note in notes if "no saved value" in note and note not in str(error)]
        raise InputError(". ".join([f"{path}: {error}", *causes])) from None


def read_table(path: Path, options: ReadOptions, notes: list[str], max_q: int) -> DataTable:
    """All the samples and variables of a file, before any is chosen."""
    table = _as_written(path, options, notes, max_q)
    if not options.pivot and options.variables != "rows":
        note_long_table(table, notes)
    return pivot(table, options.pivot, notes) if options.pivot else table


def binary_grid(
    data: bytes, options: ReadOptions, notes: list[str], count_names: Callable[[Iterable[str]], int] | None = None
) -> CellGrid | None:
    """The cells of a Parquet file or a workbook."""
    if data.startswith(_PARQUET):
        return read_parquet(data)
    if data.startswith(_ZIP):
        return read_sheet(data, options, notes, count_names)
    return None


def _as_written(
    path: Path, options: ReadOptions, notes: list[str], max_q: int = MAX_Q, samples: bool = True
) -> DataTable:
    data = read_bytes(path)
    if options.sheet is not None and not data.startswith(_ZIP):
        raise InputError("`sheet` is set, and this is not a workbook")
    if data.startswith(MAGIC_PREFIX):
        return read_array(data, options, max_q)
    if data.startswith(MATRIX_MARKET):
        if options.variables is None:
            notes.append("Took the rows of the Matrix Market file as the variables; if not, use `variables: columns`.")
        return read_matrix_market(data, options.variables != "columns", max_q, options)
    if (grid := binary_grid(data, options, notes)) is None:
        text = decode(data, options.encoding, notes)
        del data
        if is_series_matrix(text):
            return _annotated(*split_series_matrix(text, options, max_q), options, notes, max_q)
        grid = split_text(text, options)
        del text
    elif data.startswith(_PARQUET):
        return tabulate(grid, Layout(grid.rows[0], grid.rows[1:]), options, notes, max_q)
    if is_gct(grid):
        table = _annotated(*split_gct(grid, notes), options, notes, max_q)
        if options.variables is None:
            notes.append("Took the rows as the variables, as is usual in a GCT file; if not, use `variables: columns`.")
        return replace(table, left_out=grid.rows[2].cells)
    grid = choose_table(grid, options, notes)
    if samples:
        refuse_triangle(grid)
    return tabulate(grid, find_layout(grid, options, notes), options, notes, max_q)


def _annotated(
    grid: CellGrid, annotations: dict[str, list[str]], options: ReadOptions, notes: list[str], max_q: int
) -> DataTable:
    """The table of a format that declares its own annotations, so that nothing has to be guessed."""
    options = options.model_copy(update={"variables": options.variables or "rows", "row_names": True, "keep": ("*",)})
    table = tabulate(grid, Layout(grid.rows[0], grid.rows[1:]), options, notes, max_q)
    if options.variables == "rows" and len(table.samples) != grid.rows[0].extent - 1:
        raise InputError("a sample holds text in place of numbers; correct the file, or fetch it again")
    return replace(table, annotations=table.annotations | annotations) if options.variables == "rows" else table
