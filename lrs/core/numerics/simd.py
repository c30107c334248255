"""SIMD: eight doubles as one value, for loops too short for the compiler to vectorise well.

LLVM maps them to whatever vector unit the processor has. Offsets count from the start of a C-contiguous array and
are not checked, so arrays are `padded` to whole groups of eight.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from lrs.core.numerics.compiler import inner

WIDTH = 8
_ROUNDER = 1.5 * 2.0**52 + 1023.0  # added to x, it leaves the exponent of 2^round(x) in the last bits
_LLVM_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _VectorType(types.Type):
    pass


_VECTOR = _VectorType("simd_vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _LLVM_VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _LLVM_VECTOR.as_pointer())


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), order))


def _is_plain(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype == types.float64


@intrinsic
def _load(typing: Any, array: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return (_VECTOR(array, types.intp), generate) if _is_plain(array) else None


@intrinsic
def _store(typing: Any, array: Any, offset: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return (types.none(array, types.intp, _VECTOR), generate) if _is_plain(array) else None


@intrinsic
def _repeat(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(ir.Constant(_LLVM_VECTOR, None), arguments[0], ir.IntType(32)(0))
        return _shuffle(builder, first, [0] * WIDTH)

    return _VECTOR(types.float64), generate


def _call(builder: Any, name: str, arguments: Any) -> Any:
    name, function_type = f"llvm.{name}.v8f64", ir.FunctionType(_LLVM_VECTOR, [_LLVM_VECTOR] * len(arguments))
    return builder.call(builder.module.globals.get(name) or ir.Function(builder.module, function_type, name), arguments)


def _larger(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def _reduce(builder: Any, vector: Any, combine: Callable[[Any, Any], Any]) -> Any:
    for shift in (4, 2, 1):
        vector = combine(vector, _shuffle(builder, vector, [index ^ shift for index in range(WIDTH)]))
    return builder.extract_element(vector, ir.IntType(32)(0))


@intrinsic
def _multiply_add(typing: Any, left: Any, right: Any, addend: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, "fmuladd", arguments)

    return _VECTOR(_VECTOR, _VECTOR, _VECTOR), generate


@intrinsic
def _add(typing: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(*arguments)

    return _VECTOR(_VECTOR, _VECTOR), generate


@intrinsic
def _maximum(typing: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _larger(builder, *arguments)

    return _VECTOR(_VECTOR, _VECTOR), generate


@intrinsic
def _absolute(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, "fabs", arguments)

    return _VECTOR(_VECTOR), generate


@intrinsic
def _total(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _reduce(builder, arguments[0], builder.fadd)

    return types.float64(_VECTOR), generate


@intrinsic
def _largest(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _reduce(builder, arguments[0], partial(_larger, builder))

    return types.float64(_VECTOR), generate


@intrinsic
def _last_bits_as_exponent(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integers = ir.VectorType(ir.IntType(64), WIDTH)
        shifted = builder.shl(builder.bitcast(arguments[0], integers), ir.Constant(integers, [52] * WIDTH))
        return builder.bitcast(shifted, _LLVM_VECTOR)

    return _VECTOR(_VECTOR), generate


# Callers do not pass the typing context, so the definitions' signatures would mislead a type checker.
load: Any = _load
store: Any = _store
repeat: Any = _repeat
multiply_add: Any = _multiply_add
total: Any = _total
add: Any = _add
maximum: Any = _maximum
absolute: Any = _absolute
largest: Any = _largest
_power_of_two: Any = _last_bits_as_exponent


@inner
def padded(size: int) -> int:
    """The least multiple of eight that is at least `size`."""
    return (size + WIDTH - 1) & -WIDTH


@inner
def add_multiple(target: Any, start: int, factor: float, source: Any, source_start: int, length: int) -> None:
    """target[start:] += factor * source[source_start:], over `length` entries rounded up to a multiple of eight."""
    factors = repeat(factor)
    k = 0
    while k < length:
        store(target, start + k, multiply_add(factors, load(source, source_start + k), load(target, start + k)))
        k += WIDTH


@inner
def rough_exp(values: Any) -> Any:
    """exp(max(values, -600)) for values up to 700, with a relative error below 1e-4. It is never zero."""
    values = maximum(values, repeat(-600.0))
    rounded = multiply_add(values, repeat(1.0 / math.log(2.0)), repeat(_ROUNDER))
    rest = multiply_add(add(rounded, repeat(-_ROUNDER)), repeat(-math.log(2.0)), values)
    series = multiply_add(multiply_add(rest, repeat(1 / 24), repeat(1 / 6)), rest, repeat(0.5))
    series = multiply_add(multiply_add(series, rest, repeat(1.0)), rest, repeat(1.0))
    return multiply_add(series, _power_of_two(rounded), repeat(0.0))
