"""Bare matrices, without names: numpy's .npy files, and Matrix Market files."""

import io
import math
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy
lazy from scipy.io import mminfo, mmread

from lrs.core.checks import MAX_Q
from lrs.core.errors import InputError
from lrs.core.frames import numbered_names
from lrs.data.grid import check_cells
from lrs.data.options import ReadOptions
from lrs.data.table import DataTable, check_variable_count

MATRIX_MARKET = b"%%MatrixMarket"


def read_array(data: bytes, options: ReadOptions, max_q: int = MAX_Q) -> DataTable:
    """A two-dimensional array of real numbers. Its header is checked first, since it may claim any size."""
    stream = io.BytesIO(data)
    try:
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, fortran_order, dtype = read_header(stream)
    except ValueError, SyntaxError, TokenError:
        raise InputError("the .npy file is damaged") from None
    if len(shape) != 2 or min(shape) < 0 or dtype.kind not in "biuf":
        raise InputError(f"expected a two-dimensional array of real numbers, and found shape {shape} of {dtype}")
    by_rows = options.variables == "rows"
    check_variable_count(shape[0 if by_rows else 1], options, max_q)
    check_cells(max(shape), math.prod(shape))
    if len(data) - stream.tell() < math.prod(shape) * dtype.itemsize:
        raise InputError("the .npy file is cut short")
    stored = np.ndarray(shape, dtype, data, stream.tell(), order="F" if fortran_order else "C")
    return _as_table(stored, by_rows)


def read_matrix_market(data: bytes, by_rows: bool, max_q: int = MAX_Q, options: ReadOptions | None = None) -> DataTable:
    """A dense or sparse matrix, in which an entry that is not listed is 0. Internal."""
    try:
        rows, columns, entries, _, field, _ = mminfo(io.BytesIO(data))
        check_variable_count(rows if by_rows else columns, options, max_q)
        check_cells(max(rows, columns), max(entries, rows * columns))
        if field == "complex" or not rows * columns:
            raise InputError("the Matrix Market file holds no real numbers")
        stored = mmread(io.BytesIO(data), spmatrix=False)
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        raise InputError(f"the Matrix Market file is damaged or cut short ({error})") from None
    return _as_table(stored if isinstance(stored, np.ndarray) else stored.toarray(), by_rows)


def _as_table(stored: np.ndarray, by_rows: bool) -> DataTable:
    values = (stored.T if by_rows else stored).astype(np.float64)

    def cell(sample: int, variable: int) -> tuple[str, str]:
        row, column = (variable, sample) if by_rows else (sample, variable)
        return f"row {row + 1}, column {column + 1}", f"{values[sample, variable]:g}"

    return DataTable(values, numbered_names(values.shape[1]), [str(i + 1) for i in range(len(values))], cell)
