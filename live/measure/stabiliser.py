"""Steadies the picture by moving a crop window within its margin."""

import cmath
import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from live.imaging.geometry import Array, compose, identity, invert, similarity, stretched

CROP = 0.899  # the share of the frame's width and height that is shown
_MARGIN = (1 - CROP) / 2
_EXTRAPOLATED_FRAMES = 20  # planned beyond the known ones
_CENTRING_WEIGHT = 1e-4  # the pull to the middle; the view settles in about this**-0.25 frames
_STIFFENING_SHARE = 0.3  # of its room, at which that pull has doubled
_PAN_RATE = 0.015  # a frame; how quickly lasting motion is taken for a deliberate pan
_PERSISTENCE = 0.7  # the share of other motion that is expected to last another frame
_ZOOM_MARGIN_SHARE = 0.15  # zoom and turn use up margin that shifts need more
_TURN_MARGIN_SHARE = 0.5
_STIFFENING_POWER = 4
_PLAN_ITERATIONS = 5
_REWEIGHT_POWER = 1 / 3  # the step at which the iteration converges
_MOST_OFFSET_SHARE = 2  # of its room
_BACK_OFF_FACTOR = 0.9  # shrinks zoom and turn until the window fits


class Stabiliser:
    """Plans the window's path over the frames known so far, and takes the plan's first step.

    The plan minimises the view's acceleration plus the window's distance from the middle, so a steady
    pan costs nothing and is followed. The pull to the middle stiffens near the margin.
    Paths are `[x, y, log scale, angle]`, each as a share of the room that the margin gives it.
    """

    def __init__(self, frame_size: Sequence[int], look_ahead: int = 0, pixel_aspect: float = 1.0) -> None:
        self._pixel_aspect = pixel_aspect  # it plans in square pixels, where a turn is no shear
        size = (frame_size[0] * pixel_aspect, frame_size[1])
        self._size, self._look_ahead = complex(*size), look_ahead
        aspect = max(size) / min(size)
        self._room = _MARGIN * np.array([*size, _ZOOM_MARGIN_SHARE, _TURN_MARGIN_SHARE / aspect])
        self._pose: Array | None = None
        self._steps: deque[Array] = deque()
        self._pan = np.zeros(4)
        self._offset, self._velocity = np.zeros(4), np.zeros(4)
        length = look_ahead + 1 + _EXTRAPOLATED_FRAMES
        self._second_difference = np.diff(np.eye(length + 2), 2, axis=0)[:, 2:]
        self._stiffness = self._second_difference.T @ self._second_difference

    def update(self, pose: Array) -> list[Array]:
        """Takes a frame's camera pose. Returns the map of the frame `look_ahead` before it, if any."""
        step = identity() if self._pose is None else compose(pose, invert(self._pose))
        self._pose = pose
        step = stretched(step, self._pixel_aspect)
        turn, middle = complex(step[0, 0], step[1, 0]), self._size / 2
        moved, spin = turn * middle + complex(*step[:, 2]) - middle, cmath.log(turn)
        self._steps.append(np.array([moved.real, moved.imag, spin.real, spin.imag]) / self._room)
        self._pan += _PAN_RATE * (self._steps[-1] - self._pan)
        return [self._next()] if len(self._steps) > self._look_ahead else []

    def flush(self) -> list[Array]:
        """The maps of the frames still held back."""
        return [self._next() for _ in range(len(self._steps))]

    def _next(self) -> Array:
        fading = _PERSISTENCE ** np.maximum(np.arange(len(self._second_difference)) - len(self._steps) + 1, 0)
        steps = self._pan + fading[:, None] * (self._steps[-1] - self._pan)
        steps[: len(self._steps)] = self._steps
        # The view's acceleration if the window went to the middle now and stayed there.
        accelerations = np.diff(steps, axis=0, prepend=self._velocity[None])
        accelerations[0] -= self._offset
        accelerations[1] += self._offset
        wanted = -(self._second_difference.T @ accelerations).T[..., None]
        pull = np.full((4, len(steps)), _CENTRING_WEIGHT)
        for _ in range(_PLAN_ITERATIONS):
            plan = np.linalg.solve(self._stiffness + pull[..., None] * np.eye(len(steps)), wanted)[..., 0]
            stiffened = _CENTRING_WEIGHT * (1 + (np.abs(plan) / _STIFFENING_SHARE) ** _STIFFENING_POWER)
            pull *= (stiffened / pull) ** _REWEIGHT_POWER
        offset = self._clamped(plan[:, 0])
        self._velocity = self._steps.popleft() + offset - self._offset
        self._offset = offset
        turn, shift = self._window(offset)
        turn, shift = turn / CROP, (shift - turn * self._size / 2) / CROP + self._size / 2
        return stretched(similarity(turn, shift), 1 / self._pixel_aspect)

    def _window(self, offset: Array) -> tuple[complex, complex]:
        x, y, log_scale, angle = offset * self._room
        return cmath.exp(complex(log_scale, angle)), complex(x, y)

    def _clamped(self, offset: Array) -> Array:
        """The nearest offset at which no corner of the window is outside the frame."""
        offset = np.clip(offset, -_MOST_OFFSET_SHARE, _MOST_OFFSET_SHARE)
        half_width, half_height = self._size.real / 2, self._size.imag / 2
        while True:
            turn, shift = self._window(offset)
            cos, sin = abs((1 / turn).real), abs((1 / turn).imag)
            free_x = half_width - CROP * (half_width * cos + half_height * sin)
            free_y = half_height - CROP * (half_width * sin + half_height * cos)
            if min(free_x, free_y) >= 0:
                break
            offset[2:] *= _BACK_OFF_FACTOR
        moved = shift / turn
        shift = turn * complex(_within(moved.real, free_x), _within(moved.imag, free_y))
        offset[:2] = shift.real / self._room[0], shift.imag / self._room[1]
        return offset


def _within(value: float, limit: float) -> float:
    return math.copysign(min(abs(value), max(limit, 0)), value)
