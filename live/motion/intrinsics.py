"""Operations on square blocks of bytes, written as vectors in LLVM's IR, for kernels to call.

They name no processor's instructions: LLVM picks psadbw on x86 and uabd on ARM. Nothing here checks bounds.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from live.motion.blocks import LARGE, MIDDLE, SMALL

RUN = 32  # positions that `sad_run` does at once
_LANES = 16  # bytes in a vector that every processor has
_BYTE, _SHORT, _INT = ir.IntType(8), ir.IntType(16), ir.IntType(32)


class _Place:
    """An element of a 2-D array, and those right of it and below it."""

    def __init__(self, context: Any, builder: Any, kind: Any, array: Any, x: Any, y: Any) -> None:
        fields = context.make_array(kind)(context, builder, array)
        self._builder, self._pitch = builder, builder.extract_value(fields.shape, 1)
        self._start = builder.gep(fields.data, [builder.add(builder.mul(y, self._pitch), x)])

    def load(self, column: Any, row: Any, lanes: int) -> Any:
        return self._builder.load(self._address(column, row, ir.VectorType(_BYTE, lanes)), align=1)

    def store(self, column: Any, row: Any, value: Any) -> None:
        self._builder.store(value, self._address(column, row, value.type), align=1)

    def block(self, column: Any, side: int) -> list[Any]:
        """A block's pixels, with narrow rows packed together to fill the vectors."""
        vectors = [self.load(column, row, side) for row in range(side)]
        while (width := vectors[0].type.count) < _LANES:
            order = ir.VectorType(_INT, 2 * width)(list(range(2 * width)))
            vectors = [self._builder.shuffle_vector(a, b, order) for a, b in zip(vectors[::2], vectors[1::2])]
        return vectors

    def _address(self, column: Any, row: Any, kind: Any) -> Any:
        column, row = (self._pitch.type(one) if isinstance(one, int) else one for one in (column, row))
        offset = self._builder.add(self._builder.mul(row, self._pitch), column)
        return self._builder.bitcast(self._builder.gep(self._start, [offset]), kind.as_pointer())


def _for_sides(*sides: int, arrays: tuple[Any, ...]) -> Callable[[Callable[..., None]], Any]:
    """Makes an intrinsic of `(side, count, place...)`, where each place is a tuple `(array, x, y)`.

    The decorated function writes the code for one side. `arrays` has the type of each place's elements.
    """

    def decorate(write: Callable[..., None]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
            side, count, values = args
            places = [
                _Place(context, builder, kind[0], *cgutils.unpack_tuple(builder, value))
                for kind, value in zip(signature.args[2], cgutils.unpack_tuple(builder, values))
            ]
            for one in sides:
                with builder.if_then(builder.icmp_signed("==", side, side.type(one))):
                    write(builder, one, count, *places)

        def typed(_: Any, side: Any, count: Any, places: Any) -> Any:
            wanted = [(dtype, 2, "C") for dtype in arrays]
            if [(array.dtype, array.ndim, array.layout) for array, _, _ in places] != wanted:
                return None
            kinds = types.Tuple([types.Tuple([array, types.intp, types.intp]) for array, _, _ in places])
            return types.void(types.intp, types.intp, kinds), generate

        return intrinsic(typed)

    return decorate


@_for_sides(LARGE, MIDDLE, SMALL, arrays=(types.uint8, types.uint8, types.uint16))
def sad_each(builder: Any, side: int, count: Any, block: _Place, window: _Place, out: _Place) -> None:
    """The SAD of `block` at `count` positions along a row, one at a time, with the block in registers."""
    # Any SAD fits 16 bits, in which ARM needs a fifth of the instructions. LLVM finds psadbw only in 32.
    lane = _INT if builder.module.triple.startswith("x86") else _SHORT
    wide = ir.VectorType(lane, _LANES)
    reduce = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(lane, [wide]), f"llvm.vector.reduce.add.v{_LANES}{lane}"
    )
    pixels = block.block(0, side)
    with cgutils.for_range(builder, count) as position:
        total = wide(None)
        for a, b in zip(pixels, window.block(position.index, side)):
            gap = builder.sub(builder.zext(a, wide), builder.zext(b, wide))
            size = builder.select(
                builder.icmp_signed("<", gap, wide(None)), builder.sub(wide(None), gap), gap
            )
            total = builder.add(total, size)
        out.store(position.index, 0, builder.trunc(builder.call(reduce, [total]), _SHORT))


@_for_sides(MIDDLE, SMALL, arrays=(types.uint8, types.uint8, types.uint16))
def sad_run(builder: Any, side: int, count: Any, block: _Place, window: _Place, out: _Place) -> None:
    """The same at `RUN` positions in each of `count` rows, a position to a lane, which suits small blocks."""
    wide, first_lane = ir.VectorType(_SHORT, RUN), ir.VectorType(_INT, RUN)(None)
    total = cgutils.alloca_once(builder, wide)
    with cgutils.for_range(builder, count) as top:
        builder.store(wide(None), total)
        with cgutils.for_range(builder, count.type(side)) as row:
            for column in range(side):
                pixel = block.load(column, row.index, 1)
                a = builder.shuffle_vector(pixel, pixel, first_lane)
                b = window.load(column, builder.add(top.index, row.index), RUN)
                above = builder.icmp_unsigned(">", a, b)
                size = builder.sub(builder.select(above, a, b), builder.select(above, b, a))
                builder.store(builder.add(builder.load(total), builder.zext(size, wide)), total)
        out.store(0, top.index, builder.load(total))


@_for_sides(LARGE, MIDDLE, SMALL, arrays=(types.uint8, types.uint8))
def pack_blocks(builder: Any, side: int, count: Any, block: _Place, out: _Place) -> None:
    """Copies `count` blocks, each a pixel right of the last, to a row each of `out`."""
    with cgutils.for_range(builder, count) as position:
        for index, vector in enumerate(block.block(position.index, side)):
            out.store(index * _LANES, position.index, vector)
