"""The background: a reference picture of the still scene at reduced size, and samples round it."""

import math
from collections import deque
from collections.abc import Sequence

import cv2
import numpy as np

from live.imaging.geometry import Array, Box, identity
from live.imaging.jit import kernel
from live.imaging.picture import Picture
from live.motion.background.lighting import Lighting, relight
from live.motion.background.marks import CHANGED, FAMILIAR, MOVING, Foreground
from live.motion.background.precipitation import Precipitation
from live.motion.background.samples import Samples
from live.motion.background.segmentation import SMALLEST_BLOB, segment
from live.motion.background.view import View

_LEARN_SECONDS = 5.0  # the reference's time constant
_MOVING_LEARN_SECONDS = 1.0  # while the camera moves, and each warp blurs it
_RELIGHT_SECONDS = 20.0  # the time constant with which it takes on the present light
_ABSORB_SECONDS = 4.0  # after this long, a change that is no target becomes background
_PROVEN_SECONDS, _LEAST_STILL_SECONDS = 1.5, 0.3
_NEW_VIEW_SHARE = 0.5  # of the pixels; more change than this outside the targets is a new scene
_MOMENT_SECONDS = 0.09  # in which a thing's edge moves, and a snowflake passes
_MOVING_CONTRAST = 14  # grey levels
_MISALIGNED_PIXELS = 0.1  # of error in the view; this much of each edge's contrast is forgiven
_MISALIGNED_PER_PIXEL_MOVED, _MOST_MISALIGNED_PIXELS = 0.15, 0.5
_SWAY = np.ones((11, 11), np.uint8)
_MARGIN = np.ones((7, 7), np.uint8)
_SQUARE = np.ones((3, 3), np.uint8)


class Background:
    def __init__(self, picture: Picture) -> None:
        self._view, self._precipitation = View(picture), Precipitation()
        self._start(_overview(picture))

    def update(
        self, picture: Picture, step: Array, seconds: float, targets: Sequence[Box]
    ) -> Foreground | None:
        """What is in front of the background; None if nothing has changed.

        `step` is the camera's motion. Nothing is learned under `targets`, so that one may stand still.
        """
        planes = _overview(picture)
        self._view.follow(step, planes[0], self._expected[0], seconds, targets)
        if self._view.has_strayed:
            self._move_view(planes)
        planes, covered = self._view.take(planes, self._expected), self._view.mask(targets)
        self._age += seconds
        edges = cv2.morphologyEx(cv2.convertScaleAbs(self._reference[0]), cv2.MORPH_GRADIENT, _SQUARE)
        lighting = relight(planes, self._reference, edges, covered)
        self._expected = lighting.expected
        error = min(
            _MISALIGNED_PIXELS + _MISALIGNED_PER_PIXEL_MOVED * self._view.speed, _MOST_MISALIGNED_PIXELS
        )
        marks, distance = self._samples.compare(planes, lighting, np.float32(error) * lighting.gain * edges)
        if cv2.countNonZero(marks & CHANGED & ~covered) > _NEW_VIEW_SHARE * marks.size:
            self._start(planes)
            return None
        earlier = self._moment_ago(planes[0])
        free = covered ^ 1
        drops = self._precipitation.find(marks, cv2.subtract(planes[0], earlier), covered, seconds)
        if drops is not None:
            marks, free = marks * (drops ^ 1), free & ~drops
        marks |= (marks & CHANGED & (cv2.absdiff(planes[0], earlier) > _MOVING_CONTRAST)) * np.uint8(MOVING)
        things = np.zeros_like(marks)
        if changed := cv2.countNonZero(marks & CHANGED) >= SMALLEST_BLOB:
            _mark_familiar(marks, planes, lighting.expected)
            things, ghosts = segment(marks, self._still_seconds, planes, lighting.expected)
            self._absorb(planes, lighting, ghosts)
            free &= ~ghosts
        self._learn(planes, lighting, marks, free, seconds)
        return Foreground(self._view.give(things * distance), self._view.give(marks)) if changed else None

    def _start(self, planes: Array) -> None:
        self._reference = self._expected = planes.astype(np.float32)
        self._samples = Samples(planes.shape[1:])
        self._tenure, self._still_seconds = np.zeros((2, *planes.shape[1:]), np.float32)
        self._age = self._view_age = 0.0
        self._recent = deque([(0.0, planes[0])])

    def _move_view(self, planes: Array) -> None:
        carry = self._view.carry
        self._reference = self._expected = np.array([carry(*pair) for pair in zip(self._expected, planes)])
        self._tenure, self._still_seconds = carry(self._tenure, 0), carry(self._still_seconds, 0)
        self._recent = deque((age, carry(luma, planes[0])) for age, luma in self._recent)
        self._samples.move(carry)
        self._view.to_frame, self._view_age = identity(), 0.0

    def _moment_ago(self, luma: Array) -> Array:
        while len(self._recent) > 1 and self._recent[1][0] < self._age - _MOMENT_SECONDS:
            self._recent.popleft()
        self._recent.append((self._age, luma))
        return self._recent[0][1]

    def _learn(self, planes: Array, lighting: Lighting, marks: Array, free: Array, seconds: float) -> None:
        self._view_age += seconds
        solid = cv2.dilate(cv2.erode(marks & CHANGED, _SQUARE), _MARGIN)
        self._samples.learn(marks, solid & (marks & FAMILIAR == 0), free, seconds, self._age + 1)
        learn_seconds = min(_LEARN_SECONDS, _MOVING_LEARN_SECONDS + self._view_age, 2 * self._age)
        rates = (1 - math.exp(-seconds / constant) for constant in (learn_seconds, _RELIGHT_SECONDS))
        _blend(self._reference, planes, lighting.expected, lighting.gain, marks, free, *rates)
        self._absorb(planes, lighting, _age(marks, free, self._tenure, self._still_seconds, seconds))

    def _absorb(self, planes: Array, lighting: Lighting, where: Array) -> None:
        if cv2.countNonZero(where):
            _absorb(self._reference, planes, lighting.expected, lighting.gain, where)
            self._samples.forget(where)
            self._tenure[where.view(bool)] = 0


def _overview(picture: Picture) -> Array:
    y = picture.levels[picture.overview][0]
    chroma = picture.levels[max(picture.overview - 1, 0)][1:]
    return np.stack(
        [y, *(plane if plane.shape == y.shape else cv2.resize(plane, y.shape[::-1]) for plane in chroma)]
    )


def _mark_familiar(marks: Array, planes: Array, expected: Array) -> None:
    familiar = marks & CHANGED
    for seen, known, margin in zip(planes, expected, (4, 2, 2)):
        levels = cv2.convertScaleAbs(known)
        low, high = cv2.erode(levels, _SWAY), cv2.dilate(levels, _SWAY)
        familiar &= cv2.max(cv2.subtract(low, seen), cv2.subtract(seen, high)) <= margin
    marks |= familiar * np.uint8(FAMILIAR)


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
    rates, learning, relighting = (
        np.empty(gain.shape[1], np.float32),
        np.float32(learn_rate),
        np.float32(relight_rate),
    )
    for j in range(len(gain)):
        gains, marked, frees = gain[j], marks[j], free[j]
        for i in range(rates.size):
            calm = (frees[i] > 0) & (marked[i] & CHANGED == 0)
            rates[i] = learning / max(gains[i], learning) if calm else np.float32(0)
        for channel in range(3):
            known, seen, lit = reference[channel, j], planes[channel, j], expected[channel, j]
            for i in range(rates.size):
                known[i] += rates[i] * (np.float32(seen[i]) - lit[i]) + relighting * (lit[i] - known[i])


@kernel
def _age(marks: Array, free: Array, tenure: Array, still: Array, seconds: float) -> Array:
    """Counts how long each pixel has matched, and how long it has rested changed. Gives those to absorb."""
    stale, elapsed = np.empty_like(marks), np.float32(seconds)
    for j in range(len(marks)):
        for i in range(marks.shape[1]):
            tenure[j, i] += elapsed * np.float32(~marks[j, i] & CHANGED)
            still[j, i] = (still[j, i] + elapsed) * np.float32(marks[j, i] & (CHANGED | MOVING) == CHANGED)
            outlasted = (tenure[j, i] < np.float32(_PROVEN_SECONDS)) & (
                still[j, i] > tenure[j, i] + np.float32(_LEAST_STILL_SECONDS)
            )
            stale[j, i] = outlasted | ((free[j, i] > 0) & (still[j, i] > np.float32(_ABSORB_SECONDS)))
    return stale


@kernel
def _absorb(reference: Array, planes: Array, expected: Array, gain: Array, where: Array) -> None:
    for j in range(where.shape[0]):
        for i in range(where.shape[1]):
            if where[j, i]:
                for channel in range(3):
                    step = (planes[channel, j, i] - expected[channel, j, i]) / gain[j, i]
                    reference[channel, j, i] = min(max(reference[channel, j, i] + step, 0), 255)
