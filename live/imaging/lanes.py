"""A row of twelve complex numbers as one value, for kernels.

The compiler does not vectorise so short a loop well. These are LLVM's generic vectors, which it maps to
whatever the processor has. Lanes add and subtract, and multiply by a real or complex number.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 12
_FLOATS = 2 * LANES
_PADDED = 32  # between loops, LLVM would take a vector apart unless its length is a power of two
_ROW, _VECTOR = (ir.VectorType(ir.FloatType(), length) for length in (_FLOATS, _PADDED))
_FUSED = ("contract",)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_lanes = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


@intrinsic
def load(_: Any, rows: Any, index: Any) -> Any:
    """From a contiguous array of complex64 or float32, taken as rows of `LANES` pairs of floats."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        row = builder.load(_address(context, builder, rows, *values), align=4)
        return _pick(builder, row, range(_PADDED))

    return (_lanes(rows, types.intp), generate) if _holds_lanes(rows) else None


@intrinsic
def store(_: Any, rows: Any, index: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(
            _pick(builder, values[2], range(_FLOATS)), _address(context, builder, rows, *values[:2]), align=4
        )

    return (types.none(rows, types.intp, _lanes), generate) if _holds_lanes(rows) else None


@intrinsic
def conjugate_product(_: Any, first: Any, second: Any) -> Any:
    """Each of `first` times the conjugate of `second`."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        real, imaginary = (
            _pick(builder, values[1], [n // 2 * 2 + part for n in range(_PADDED)]) for part in (0, 1)
        )
        return _product(builder, values[0], real, imaginary, -1)

    return _lanes(_lanes, _lanes), generate


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        rest = _pick(builder, values[0], range(_FLOATS))
        for count in (8, 4, 2):
            result, *others = (
                _pick(builder, rest, range(n, n + count)) for n in range(0, rest.type.count, count)
            )
            for other in others:
                result = builder.fadd(result, other)
            rest = result
        number = context.make_complex(builder, types.complex64)
        number.real, number.imag = (builder.extract_element(rest, cgutils.int32_t(n)) for n in (0, 1))
        return number._getvalue()

    return types.complex64(_lanes), generate


def _type_sum(_: Any) -> Callable[[Any, Any], Any]:
    return lambda first, second: _lanes if first == second == _lanes else None


type_callable(operator.add)(_type_sum)
type_callable(operator.sub)(_type_sum)


@type_callable(operator.mul)
def _type_product(_: Any) -> Callable[[Any, Any], Any]:
    return lambda first, second: _lanes if first == _lanes and isinstance(second, types.Number) else None


@lower_builtin(operator.add, _LanesType, _LanesType)
def _add(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.fadd(*values, flags=_FUSED)


@lower_builtin(operator.sub, _LanesType, _LanesType)
def _subtract(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.fsub(*values, flags=_FUSED)


@lower_builtin(operator.mul, _LanesType, types.Number)
def _multiply(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    (lanes, factor), kind = values, signature.args[1]
    if not isinstance(kind, types.Complex):
        factors = _spread(builder, context.cast(builder, factor, kind, types.float32))
        return builder.fmul(lanes, factors, flags=_FUSED)
    number = context.make_complex(
        builder, types.complex64, context.cast(builder, factor, kind, types.complex64)
    )
    return _product(builder, lanes, _spread(builder, number.real), _spread(builder, number.imag), 1)


def _product(builder: Any, lanes: Any, real: Any, imaginary: Any, sign: int) -> Any:
    """`lanes * (real + sign * i * imaginary)`, where each of those two fills both floats of a lane."""
    swapped = _pick(builder, lanes, [n ^ 1 for n in range(_PADDED)])
    signed = builder.fmul(imaginary, _VECTOR([-float(sign), float(sign)] * (_PADDED // 2)))
    parts = builder.fmul(lanes, real, flags=_FUSED), builder.fmul(swapped, signed, flags=_FUSED)
    return builder.fadd(*parts, flags=_FUSED)


def _holds_lanes(kind: Any) -> bool:
    return bool(kind.layout == "C" and kind.dtype in (types.float32, types.complex64))


def _address(context: Any, builder: Any, kind: Any, rows: Any, index: Any) -> Any:
    floats = builder.bitcast(
        context.make_array(kind)(context, builder, rows).data, ir.FloatType().as_pointer()
    )
    return builder.bitcast(builder.gep(floats, [builder.mul(index, index.type(_FLOATS))]), _ROW.as_pointer())


def _spread(builder: Any, number: Any) -> Any:
    return _pick(builder, builder.insert_element(_VECTOR(None), number, cgutils.int32_t(0)), [0] * _PADDED)


def _pick(builder: Any, vector: Any, places: Any) -> Any:
    """Places beyond the vector's end give zeros."""
    return builder.shuffle_vector(
        vector, vector.type(None), ir.VectorType(cgutils.int32_t, len(places))(list(places))
    )
