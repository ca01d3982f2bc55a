"""One frame as the tracks see it. It is kept for a while, because a detector's boxes come late."""

import math
from typing import NamedTuple

import numpy as np

from live.imaging.geometry import Array, compose, invert
from live.imaging.jit import inner_kernel, kernel
from live.imaging.picture import Picture
from live.motion.adaptive import match_region, region_shift
from live.motion.estimator import box_region
from live.tracking.automatic.observation import Observation
from live.tracking.automatic.rectangles import Rectangle, clipped, middle_of, pixels_of, scaled
from live.tracking.filter.method import NO_VECTORS

_CENTRALITY = 2.6  # a block at the box's edge counts for e to the minus this
_HEART = 0.4  # how far down its box a thing moves most as a whole; legs swing
_FULL_FILL = 0.28  # of its box, which a thing that has moved covers at least
_JUMP_SIZES, _FASTEST_SIZES = 0.3, 6.0  # at once, and a second; blocks that go further matched something else
_GRID = 6


class Scene(NamedTuple):
    """Boxes are in the overview's pixels."""

    frame: int
    pts: float
    pose: Array
    picture: Picture
    observation: Observation

    def after(self, other: "Scene") -> "Scene":
        """The same, as if it came right after that one."""
        camera, seconds = compose(self.pose, invert(other.pose)), max(abs(self.pts - other.pts), 1e-3)
        return self._replace(observation=self.observation._replace(camera=camera.tolist(), seconds=seconds))

    def match(self, earlier: "Scene", box: Rectangle) -> Array:
        """Block vectors, in source pixels, for a box of the frame that this one is `after`."""
        if not (earlier.picture.readable and self.picture.readable):
            return NO_VECTORS
        scale, box = 2**self.picture.overview, clipped(box, self.observation.frame_size)
        guess = scale * (self.observation.carried(middle_of(box)) - middle_of(box))
        region = box_region(scaled(box, scale))
        return match_region(earlier.picture, self.picture, region, (guess.real, guess.imag))

    def velocity(self, box: Rectangle, other: "Scene") -> complex:
        """That of what is in the box, from where its blocks are in another frame."""
        other = other.after(self)
        if (shift := region_shift(other.match(self, box))) is None:
            return 0j
        moved = middle_of(box) + complex(*shift.tolist()) / 2**self.picture.overview
        own, seconds = moved - other.observation.carried(middle_of(box)), other.observation.seconds
        is_likely = abs(own) < math.sqrt(box[2] * box[3]) * (_JUMP_SIZES + _FASTEST_SIZES * seconds)
        return own / math.copysign(seconds, other.frame - self.frame) if is_likely else 0j

    def own_blocks(self, vectors: Array, box: Rectangle, covers: Array) -> tuple[Array, float]:
        """Rows of `[dx, dy, weight]` for the blocks that the `covers` leave open; and the open share."""
        blocks = np.empty((len(vectors), 3))
        count, shown = _weigh(vectors / 2**self.picture.overview, box, covers, blocks)
        return blocks[:count], shown

    def novelty(self, box: Rectangle) -> float:
        """From 0 to 1, how much foreground the box holds that no target accounts for."""
        part = pixels_of(box)
        own = (self.observation.foreground[part] > 0) > self.observation.claimed[part]
        return min(np.count_nonzero(own) / max(own.size, 1) / _FULL_FILL, 1.0)


@kernel
def _weigh(vectors: Array, box: Rectangle, covers: Array, blocks: Array) -> tuple[int, float]:
    (left, top, width, height), count, shown = box, 0, 0
    for n in range(len(vectors)):
        side = vectors[n, 2]
        x, y = vectors[n, 0] + side / 2, vectors[n, 1] + side / 2
        across, down = 2 * ((x - left) / width - 0.5), 2 * ((y - top) / height - _HEART)
        if _is_open(x, y, covers) and abs(across) + abs(down) < 4:
            blocks[count, 0], blocks[count, 1] = vectors[n, 3], vectors[n, 4]
            blocks[count, 2] = side * side * math.exp(-_CENTRALITY * (across * across + down * down))
            count += 1
    for j in range(_GRID):
        for i in range(_GRID):
            shown += _is_open(left + (i + 0.5) / _GRID * width, top + (j + 0.5) / _GRID * height, covers)
    return count, shown / _GRID**2


@inner_kernel
def _is_open(x: float, y: float, covers: Array) -> bool:
    for n in range(len(covers)):
        if 0 < x - covers[n, 0] < covers[n, 2] and 0 < y - covers[n, 1] < covers[n, 3]:
            return False
    return True
