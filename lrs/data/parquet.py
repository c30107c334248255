"""Parquet files, as cells of text, so that IDs and dates are told from measurements as in any other table."""

from collections.abc import Iterator
from itertools import count, islice
from typing import Any

import pyarrow
import pyarrow.parquet

from lrs.core.errors import InputError
from lrs.data.grid import CellGrid, cell_text, check_cells, collect_rows

_CELLS_AT_A_TIME = 2_000_000


def read_parquet(data: bytes) -> CellGrid:
    """The names in row 0, and the records from row 1. An index that pandas stored comes first."""
    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data))
        check_cells(file.metadata.num_rows, file.metadata.num_rows * file.metadata.num_columns)
        index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        index = [level for level in index if not isinstance(level, dict) or level["name"] or level["start"]]
        rows = collect_rows(enumerate(_records(file, index)))
    except InputError:
        raise
    except pyarrow.ArrowException, OSError, ValueError, OverflowError, KeyError:
        raise InputError("the Parquet file is damaged or cut short; fetch it again") from None
    if len(rows) < 2:
        raise InputError("the table has no rows of data")
    return CellGrid(rows, None, ".", len(index))


def _records(file: Any, index: list[Any]) -> Iterator[list[str]]:
    names = file.schema_arrow.names
    order = sorted(range(len(names)), key=lambda j: names[j] not in index)
    # pandas stores evenly spaced whole numbers as a range, and not as a column.
    ranges = [(level["name"], count(level["start"], level["step"])) for level in index if isinstance(level, dict)]
    header = [name for name, _ in ranges] + [None if names[j].startswith("__index_level_") else names[j] for j in order]
    yield [cell_text(name, ".") for name in header]
    for batch in file.iter_batches(batch_size=max(1, _CELLS_AT_A_TIME // max(1, len(names)))):
        columns = [list(islice(numbers, len(batch))) for _, numbers in ranges]
        for record in zip(*columns, *(batch.column(j).to_pylist() for j in order), strict=True):
            yield [cell_text(value, ".").replace("\0", "") for value in record]
