"""One picture of the still scene, and when a lasting change becomes part of it."""

import math
from collections.abc import Callable

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.motion.background.lighting import Lighting
from live.motion.background.marks import CHANGED, MOVING
from live.motion.background.scalars import greatest, least

# Time constants.
_LEARN_SECONDS = 5.0
_MOVING_LEARN_SECONDS = 1.0  # while the camera moves, and each warp blurs the picture
_RELIGHT_SECONDS = 20.0  # with which it takes on the present light

_ABSORB_SECONDS = 6.0  # a change that has rested for this long under no target is background
_COVERED_REST_SECONDS = 2.0  # rest under a target counts only this far, so that it may be found again
_PROVEN_SECONDS = 1.5  # a pixel that has matched for less may be of something that was passing
_OUTLAST_SECONDS = 0.3  # it gives way to a change that rests for this much longer, target or not
_SAVED_QUALITY = 95


class Reference:
    def __init__(self, planes: Array) -> None:
        self.planes = planes.astype(np.float32)
        self.matched_seconds = np.zeros(planes.shape[1:], np.float32)
        self.rested_seconds = np.zeros_like(self.matched_seconds)
        """How long each pixel has been changed without moving."""
        self._age = self._view_age = 0.0

    def encode(self) -> bytes:
        stacked = cv2.convertScaleAbs(np.vstack(list(self.planes)))
        return cv2.imencode(".jpg", stacked, [cv2.IMWRITE_JPEG_QUALITY, _SAVED_QUALITY])[1].tobytes()

    @classmethod
    def decode(cls, saved: bytes, shape: tuple[int, ...]) -> "Reference":
        stacked = cv2.imdecode(np.frombuffer(saved, np.uint8), cv2.IMREAD_GRAYSCALE)
        reference = cls(np.asarray(stacked).reshape(shape))
        reference.matched_seconds[:] = _ABSORB_SECONDS  # or it would give way to whoever stands before it
        return reference

    def learn(self, planes: Array, lighting: Lighting, marks: Array, free: Array, seconds: float) -> None:
        """Takes in the background pixels that are `free`."""
        self._age, self._view_age = self._age + seconds, self._view_age + seconds
        learn_seconds = min(_LEARN_SECONDS, _MOVING_LEARN_SECONDS + self._view_age, 2 * self._age)
        rates = (1 - math.exp(-seconds / constant) for constant in (learn_seconds, _RELIGHT_SECONDS))
        _blend(self.planes, planes, lighting.expected, lighting.gain, marks, free, *rates)

    def time(self, marks: Array, free: Array, seconds: float) -> Array:
        """Times how long each pixel matches or rests. Gives a mask of those that it should absorb."""
        stale = np.empty_like(marks)
        _age(marks, free, self.matched_seconds, self.rested_seconds, seconds, stale)
        return stale

    def absorb(self, planes: Array, lighting: Lighting, rows: Array, columns: Array) -> None:
        """Takes these pixels from the frame at once."""
        pixels = np.s_[:, rows, columns]
        step = (planes[pixels] - lighting.expected[pixels]) / lighting.gain[rows, columns]
        self.planes[pixels] = np.clip(self.planes[pixels] + step, 0, 255)
        self.matched_seconds[rows, columns] = self.rested_seconds[rows, columns] = 0

    def move(self, carry: Callable[[Array, Array | float], Array], lit: Array, planes: Array) -> None:
        """Goes to the view of the frame, whose `planes` fill what is new. `lit` is itself, as last lit."""
        self.planes = np.array([carry(*pair) for pair in zip(lit, planes)])
        self.matched_seconds = carry(self.matched_seconds, 0)
        self.rested_seconds, self._view_age = carry(self.rested_seconds, 0), 0.0


@kernel
def _blend(
    reference: Array,
    planes: Array,
    expected: Array,
    gain: Array,
    marks: Array,
    free: Array,
    learn_rate: float,
    relight_rate: float,
) -> None:
    """Moves the background pixels toward the frame, and all of them toward its light."""
    learning, relighting = np.float32(learn_rate), np.float32(relight_rate)
    for j in range(len(gain)):
        for channel in range(3):
            for i in range(gain.shape[1]):
                rate = (
                    np.float32(np.uint8(free[j, i] & ~marks[j, i] & CHANGED))
                    * learning
                    / greatest(gain[j, i], learning)
                )
                known, seen, lit = (
                    reference[channel, j, i],
                    np.float32(planes[channel, j, i]),
                    expected[channel, j, i],
                )
                reference[channel, j, i] = known + (rate * (seen - lit) + relighting * (lit - known))


@kernel
def _age(marks: Array, free: Array, matched: Array, rested: Array, seconds: float, stale: Array) -> None:
    elapsed, none = np.float32(seconds), np.float32(0)
    for j in range(len(marks)):
        for i in range(marks.shape[1]):
            match = matched[j, i] + (none if np.uint8(marks[j, i] & CHANGED) else elapsed)
            rests = np.uint8(marks[j, i] & (CHANGED | MOVING)) == np.uint8(CHANGED)
            most = np.float32(2 * _ABSORB_SECONDS) if free[j, i] else np.float32(_COVERED_REST_SECONDS)
            rest = least(rested[j, i] + elapsed, most if rests else none)
            outlasted = (match < np.float32(_PROVEN_SECONDS)) & (rest > match + np.float32(_OUTLAST_SECONDS))
            matched[j, i], rested[j, i] = match, rest
            stale[j, i] = outlasted | (rest > np.float32(_ABSORB_SECONDS))
