"""Asking the processor for memory before it is needed. At large q, an array over the variables outgrows its cache."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from lrs.core.numerics.compiler import inner
from lrs.core.types import Array

_LINE = 8  # doubles in a line of the cache


@intrinsic
def _prefetch(typing: Any, array: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), ir.IntType(8).as_pointer())
        options = [ir.IntType(32)(value) for value in (0, 3, 1)]  # to be read, in every level of the cache, as data
        kind = ir.FunctionType(ir.VoidType(), [address.type, *(option.type for option in options)])
        name = "llvm.prefetch.p0"
        builder.call(builder.module.globals.get(name) or ir.Function(builder.module, kind, name), [address, *options])
        return context.get_dummy_value()

    return types.none(array, types.intp), generate


# prefetch(array, offset) starts to load one entry. Callers do not pass the typing context.
prefetch: Any = _prefetch


@inner
def prefetch_row(matrix: Array, row: int) -> None:
    """Start to load this row of a C-contiguous matrix. It changes no result."""
    for column in range(0, matrix.shape[1], _LINE):
        prefetch(matrix, row * matrix.shape[1] + column)
