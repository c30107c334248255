"""Long tables, which have a row for each pair of a sample and a variable: noticing them, and making them wide."""

from itertools import combinations, compress

import numpy as np

from lrs.core.errors import InputError
from lrs.core.frames import listed
from lrs.data.grid import check_cells
from lrs.data.names import names_a_label
from lrs.data.numbers import is_number, loose_number
from lrs.data.patterns import are_dates
from lrs.data.selection import check_known
from lrs.data.table import DataTable

_MOST_VALUE_COLUMNS = 8  # with more, the columns are surely the variables
_MOST_KEYS = 6


def note_long_table(table: DataTable, notes: list[str]) -> None:
    """Say so if two columns cross, so that each row is the only one with its pair of their values."""
    if len(table.variables) > _MOST_VALUE_COLUMNS:
        return
    whole = compress(table.variables, (np.nan_to_num(table.values) % 1).sum(axis=0) == 0)
    keys = {name: table.texts(name) for name in [*table.annotations, *filter(names_a_label, whole)][:_MOST_KEYS]}
    rows, levels = len(table.samples), {name: len(set(texts)) for name, texts in keys.items()}
    for pair in combinations([name for name in keys if 2 <= levels[name] <= 0.6 * rows], 2):
        measured = [name for name in table.variables if name not in pair]
        filled = rows >= max(6, 0.4 * levels[pair[0]] * levels[pair[1]])
        if measured and filled and len(set(zip(keys[pair[0]], keys[pair[1]], strict=True))) == rows:
            sample, variable = sorted(pair, key=lambda name: (not are_dates(keys[name]), not names_a_label(name)))
            notes.append(
                f"This looks like a long table, with a row for each {sample!r} and {variable!r}, and each row was "
                f"taken as a sample. To make each {variable!r} a variable, use `pivot: {sample},{variable},"
                f"{measured[0]}`."
            )
            return


def pivot(table: DataTable, columns: tuple[str, ...], notes: list[str]) -> DataTable:
    """The wide table. `columns` name those of the samples, of the variables and of the values."""
    check_known("pivot", columns, [*table.annotations, *table.variables], "a column")
    if columns[2] not in table.variables:
        raise InputError(f"`pivot` takes its values from {columns[2]!r}, which holds no measurements")
    sample_of, variable_of = table.texts(columns[0]), table.texts(columns[1])
    samples, variables = _in_order(sample_of), list(dict.fromkeys(variable_of))
    check_cells(0, (n := len(samples)) * len(variables))
    row_of, column_of = ({name: k for k, name in enumerate(names)} for names in (samples, variables))
    value = table.variables.index(columns[2])
    source = np.full((n, len(variables)), -1)
    for i, pair in enumerate(zip(sample_of, variable_of, strict=True)):
        if not all(pair) or source[row_of[pair[0]], column_of[pair[1]]] >= 0:
            fault = f"repeats {listed(pair)}" if all(pair) else f"lacks its {columns[0]!r} or {columns[1]!r}"
            raise InputError(f"{table.cell(i, value)[0]} {fault}; `pivot` needs one row for each pair")
        source[row_of[pair[0]], column_of[pair[1]]] = i

    def cell(sample: int, variable: int) -> tuple[str, str]:
        return table.cell(source[sample, variable], value) if source[sample, variable] >= 0 else ("no row", "")

    notes.append(f"Made a sample of each {columns[0]!r} and a variable of each {columns[1]!r}, from {columns[2]!r}.")
    values = np.where(source >= 0, table.values[source, value], np.nan)
    unreadable = np.isnan(values) & (source >= 0) & ~table.missing[source, value]
    # An annotation stays if it has one value for each sample.
    pairs = {name: set(zip(sample_of, texts, strict=True)) for name, texts in table.annotations.items()}
    annotations = {name: list(map(dict(own).__getitem__, samples)) for name, own in pairs.items() if len(own) == n}
    return DataTable(values, variables, samples, cell, annotations, True, unreadable)


def _in_order(ids: list[str]) -> list[str]:
    """The distinct IDs: numbers and dates that start with the year in rising order, others as they first appear."""
    distinct = list(dict.fromkeys(ids))
    if all(map(is_number, distinct)):
        return sorted(distinct, key=loose_number)
    sortable = are_dates(distinct) and all(name[:4].isdigit() and len(name) == len(distinct[0]) for name in distinct)
    return sorted(distinct) if sortable else distinct
