"""What kind of change each changed pixel shows."""

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import inner_kernel, kernel
from live.motion.background.lighting import BLACK, GREY
from live.motion.background.marks import DARK, FAMILIAR, LIT, MOVING, SHADED
from live.motion.background.patches import columns, within

_DARKEST_SHADOW, _DARKEST_HARD_SHADOW = 0.52, 0.25  # of the background's brightness
_MOST_TINT = 4.5  # chroma levels by which a shadow or a light differs
_MOVING_CONTRAST = 14  # grey levels
_SWAY_NEAR, _SWAY_FAR = 2, 5  # pixels, across and down, at which the background is looked up
_SWAY_LUMA, _SWAY_CHROMA = 4, 2  # margins, in levels


@kernel
def mark_kinds(
    runs: Array, marks: Array, planes: Array, expected: Array, earlier: Array, strange: Array
) -> None:
    """Adds to the marks of the changed pixels, which are in `runs`. `earlier` is the luma of a moment ago."""
    for n in range(len(runs)):
        j = np.uint64(runs[n, 0])
        for i in columns(runs, n):
            y, known_y = float(planes[0, j, i]) - BLACK, expected[0, j, i] - BLACK
            u, known_u = float(planes[1, j, i]) - GREY, expected[1, j, i] - GREY
            v, known_v = float(planes[2, j, i]) - GREY, expected[2, j, i] - GREY
            light = y / (known_y if known_y > 1 else 1.0)
            off_u, off_v = u - light * known_u, v - light * known_v
            same_hue = off_u * off_u + off_v * off_v < _MOST_TINT * _MOST_TINT
            whiter = u * u + v * v < known_u * known_u + known_v * known_v + _MOST_TINT * _MOST_TINT
            shade = same_hue & (light < 1) & (light > _DARKEST_HARD_SHADOW)
            marks[j, i] |= (
                FAMILIAR * (strange[j, i] == 0)
                + LIT * ((light >= 1) & (same_hue | whiter))
                + shade * (SHADED if light > _DARKEST_SHADOW else DARK)
                + MOVING * (abs(y + BLACK - earlier[j, i]) > _MOVING_CONTRAST)
            )


def find_strange(runs: Array, planes: Array, expected: Array) -> Array:
    """A mask of the pixels of `runs` with a channel outside the range that the background takes nearby."""
    strange = np.zeros(planes.shape[1:], np.uint8)
    _strange(runs, planes, expected, strange)
    return strange


@inner_kernel
def _nearby(index: int | np.int64, length: int) -> tuple[np.uint64, ...]:
    return (
        np.uint64(index),
        within(index - _SWAY_FAR, length),
        within(index + _SWAY_FAR, length),
        within(index - _SWAY_NEAR, length),
        within(index + _SWAY_NEAR, length),
    )


@kernel
def _strange(runs: Array, planes: Array, expected: Array, strange: Array) -> None:
    for n in range(len(runs)):
        rows = _nearby(np.int64(runs[n, 0]), strange.shape[0])
        for column in range(np.int64(runs[n, 1]), np.int64(runs[n, 2])):
            j, i, across = rows[0], np.uint64(column), _nearby(column, strange.shape[1])
            for channel in range(3):
                seen = np.float32(planes[channel, j, i])
                margin = np.float32(_SWAY_CHROMA if channel else _SWAY_LUMA)
                if abs(seen - expected[channel, j, i]) <= margin:
                    continue
                # The pixel's own background bounds the range on one side, so only the other is in doubt.
                side, reached = np.float32(1 if seen > expected[channel, j, i] else -1), False
                for y in rows:
                    for x in across:
                        reached |= side * expected[channel, y, x] >= side * seen - margin
                if not reached:
                    strange[j, i] = 1
                    break
