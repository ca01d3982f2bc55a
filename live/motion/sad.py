"""The sum of absolute differences between square blocks, in vector instructions."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from live.imaging.geometry import Array
from live.imaging.jit import kernel

_SHARED_DISTANCE_COST = 0.02  # for each block and each pixel away from the guess; settles ties
_NOISE_SAD = 4  # grey levels a pixel; keeps a flat block's vote small


def _load_block(context: Any, builder: Any, kind: Any, value: Any, x: Any, y: Any, side: int) -> list[Any]:
    """A block's pixels as vectors of 16 bytes; narrow rows are packed together to fill them."""
    array = context.make_array(kind)(context, builder, value)
    stride = cgutils.unpack_tuple(builder, array.strides)[0]
    start = builder.add(builder.mul(y, stride), x)
    row_type = ir.VectorType(ir.IntType(8), side)
    vectors = []
    for row in range(side):
        address = builder.gep(array.data, [builder.add(start, builder.mul(stride, stride.type(row)))])
        vectors.append(builder.load(builder.bitcast(address, row_type.as_pointer()), align=1))
    while (width := vectors[0].type.count) < 16:
        order = ir.VectorType(ir.IntType(32), 2 * width)(list(range(2 * width)))
        vectors = [builder.shuffle_vector(a, b, order) for a, b in zip(vectors[::2], vectors[1::2])]
    return vectors


def _sad_of(side: int) -> Any:
    """Widen, subtract, take the magnitude, reduce: portable IR that LLVM turns into psadbw on x86."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = _load_block(context, builder, signature.args[0], *args[:3], side)  # type: ignore[call-arg]
        second = _load_block(context, builder, signature.args[3], *args[3:], side)  # type: ignore[call-arg]
        wide = ir.VectorType(ir.IntType(32), 16)
        reduce = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(ir.IntType(32), [wide]), "llvm.vector.reduce.add.v16i32"
        )
        total = wide(None)
        for a, b in zip(first, second):
            gap = builder.sub(builder.zext(a, wide), builder.zext(b, wide))
            size = builder.select(
                builder.icmp_signed("<", gap, wide(None)), builder.sub(wide(None), gap), gap
            )
            total = builder.add(total, size)
        return builder.zext(builder.call(reduce, [total]), ir.IntType(64))

    def typed(_: Any, a: Any, ax: Any, ay: Any, b: Any, bx: Any, by: Any) -> Any:
        if all(plane.dtype == types.uint8 and plane.ndim == 2 and plane.layout == "C" for plane in (a, b)):
            return types.int64(a, types.intp, types.intp, b, types.intp, types.intp), generate
        return None

    return intrinsic(typed)


_sad16, _sad8, _sad4 = (_sad_of(side) for side in (16, 8, 4))


@kernel
def sad_surface(
    before: Array, now: Array, x: int, y: int, side: int, left: int, top: int, out: Array
) -> None:
    """Fills `out[j, i]` with the SAD of the block at (x, y) against that at (left + i, top + j).

    `side` is 16, 8 or 4. The caller keeps every block inside its plane.
    """
    for j in range(out.shape[0]):
        row = out[j]
        if side == 16:
            for i in range(row.size):
                row[i] = _sad16(before, x, y, now, left + i, top + j)
        elif side == 8:
            for i in range(row.size):
                row[i] = _sad8(before, x, y, now, left + i, top + j)
        else:
            for i in range(row.size):
                row[i] = _sad4(before, x, y, now, left + i, top + j)


@kernel
def match_blocks(before: Array, now: Array, blocks: Array, guesses: Array, radius: int, pull: float) -> Array:
    """Searches exhaustively within `radius` of each guess. Rows `[x, y, side]` give `[dx, dy, sad]`.

    `pull` is a cost, in grey levels a pixel, for each pixel away from the guess, which settles ties
    on flat blocks. A block whose whole window is outside the frame keeps its guess, at an infinite SAD.
    """
    height, width = now.shape
    found = np.empty((len(blocks), 3))
    for n in range(len(blocks)):
        x, y, side = blocks[n, 0], blocks[n, 1], blocks[n, 2]
        aim_x, aim_y = x + guesses[n, 0], y + guesses[n, 1]
        left, top = max(aim_x - radius, 0), max(aim_y - radius, 0)
        columns = min(aim_x + radius, width - side) - left + 1
        rows = min(aim_y + radius, height - side) - top + 1
        found[n, 0], found[n, 1], found[n, 2] = guesses[n, 0], guesses[n, 1], np.inf
        least, best, best_x, best_y = 1 << 30, -1, 0, 0
        for j in range(top, top + rows):
            for i in range(left, left + columns):
                if side == 16:
                    sad = _sad16(before, x, y, now, i, j)
                elif side == 8:
                    sad = _sad8(before, x, y, now, i, j)
                else:
                    sad = _sad4(before, x, y, now, i, j)
                if sad < least:
                    cost = sad + int(pull * side * side * (abs(i - aim_x) + abs(j - aim_y)))
                    if cost < least:
                        least, best, best_x, best_y = cost, sad, i, j
        if best >= 0:  # stored only now: with no store in the loop, the block stays in registers
            found[n, 0], found[n, 1], found[n, 2] = best_x - x, best_y - y, best
    return found


@kernel
def match_together(
    before: Array, now: Array, blocks: Array, guess_x: int, guess_y: int, radius: int
) -> Array:
    """The one shift `[dx, dy]` that suits all the blocks best.

    A block's cost is capped at its mean over the window, which is also what it pays outside the
    frame, so a few blocks that moved otherwise cannot outvote the rest.
    """
    height, width = now.shape
    span = 2 * radius + 1
    total = np.empty((span, span))
    for j in range(span):
        for i in range(span):
            total[j, i] = _SHARED_DISTANCE_COST * (abs(i - radius) + abs(j - radius)) * len(blocks)
    scratch = np.empty(span * span, np.int32)
    for n in range(len(blocks)):
        x, y, side = blocks[n, 0], blocks[n, 1], blocks[n, 2]
        origin_x, origin_y = x + guess_x - radius, y + guess_y - radius
        left, top = max(origin_x, 0), max(origin_y, 0)
        columns = min(origin_x + span - 1, width - side) - left + 1
        rows = min(origin_y + span - 1, height - side) - top + 1
        if rows > 0 and columns > 0:
            surface = scratch[: rows * columns].reshape(rows, columns)
            sad_surface(before, now, x, y, side, left, top, surface)
            typical = surface.mean()
            for j in range(rows):
                for i in range(columns):
                    gain = min(surface[j, i] - typical, 0.0) / (typical + _NOISE_SAD * side * side)
                    total[top - origin_y + j, left - origin_x + i] -= gain * gain * side * side
    best = np.argmin(total)
    return np.array([guess_x + best % span - radius, guess_y + best // span - radius])
