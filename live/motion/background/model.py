"""The background: a reference picture of the still scene at reduced size, and samples round it."""

from collections import deque
from collections.abc import Sequence

import cv2
import numpy as np

from live.imaging.geometry import Array, Box
from live.imaging.picture import Picture
from live.motion.background.ghosts import find_ghosts
from live.motion.background.kinds import mark_kinds
from live.motion.background.lighting import relight
from live.motion.background.marks import CHANGED, Foreground
from live.motion.background.patches import SMALLEST_BLOB
from live.motion.background.precipitation import Precipitation
from live.motion.background.reference import Reference
from live.motion.background.samples import Samples
from live.motion.background.segmentation import find_things
from live.motion.background.view import View

_NEW_SCENE_SHARE = 0.5  # of the pixels; with more change than this outside the targets, it starts again
_MOMENT_SECONDS = 0.09  # in which a thing's edge moves, and a snowflake passes
_HEAD_START_SECONDS = 1.0  # added to the samples' age, so that no one frame fills them
_SQUARE = np.ones((3, 3), np.uint8)


class Background:
    _age: float

    def __init__(self, picture: Picture) -> None:
        self._view, self._precipitation = View(picture), Precipitation()
        self._start(_overview(picture))

    def update(
        self, picture: Picture, step: Array, seconds: float, targets: Sequence[Box]
    ) -> Foreground | None:
        """What is in front of the background; None if nothing has changed.

        `step` is the camera's motion. Nothing is learned under `targets`, so that one may stand still.
        """
        self._age += seconds
        planes = self._align(_overview(picture), step, seconds, targets)
        reference, covered = self._reference.planes, self._view.mask(targets)
        edges = cv2.morphologyEx(cv2.convertScaleAbs(reference[0]), cv2.MORPH_GRADIENT, _SQUARE)
        lighting = relight(planes, reference, edges, covered)
        self._expected = lighting.expected
        marks, departed = self._samples.compare(planes, lighting, edges, self._view.misalignment)
        if cv2.countNonZero(marks & CHANGED & ~covered) > _NEW_SCENE_SHARE * marks.size:
            self._start(planes)
            return None

        earlier, free = self._moment_ago(planes[0]), covered ^ 1
        things = ghosts = np.zeros_like(marks)
        changed = cv2.countNonZero(marks & CHANGED) >= SMALLEST_BLOB
        distance, strange = mark_kinds(marks, planes, lighting.expected, earlier, departed)
        free &= ~self._precipitation.remove(marks, cv2.subtract(planes[0], earlier), covered, seconds)
        if changed:
            ghosts = find_ghosts(marks, self._reference, planes, lighting.expected)
            marks *= ghosts ^ 1
            things, free = find_things(marks, planes[0], lighting.expected[0]), free & ~ghosts

        self._samples.learn(marks, strange, free, seconds, self._age + _HEAD_START_SECONDS)
        stale = ghosts | self._reference.learn(planes, lighting, marks, free, seconds)
        if cv2.countNonZero(stale):
            rows, columns = np.divmod(np.flatnonzero(stale.view(bool)), stale.shape[1])
            self._reference.absorb(planes, lighting, rows, columns)
            self._samples.forget(rows, columns)
        return Foreground(self._view.give(things * distance), self._view.give(marks)) if changed else None

    def _start(self, planes: Array) -> None:
        self._reference, self._samples = Reference(planes), Samples(planes.shape[1:])
        self._expected, self._age = self._reference.planes, 0.0
        self._recent = deque([(0.0, planes[0])])

    def _align(self, planes: Array, step: Array, seconds: float, targets: Sequence[Box]) -> Array:
        """The frame in the background's view, which moves to the frame's if that has strayed."""
        self._view.follow(step, planes[0], self._expected[0], seconds, targets)
        if self._view.has_strayed:
            carry = self._view.carry
            self._reference.move(carry, self._expected, planes)
            self._samples.move(carry)
            self._recent = deque((age, carry(luma, planes[0])) for age, luma in self._recent)
            self._view.catch_up()
        return self._view.take(planes, self._expected)

    def _moment_ago(self, luma: Array) -> Array:
        while len(self._recent) > 1 and self._recent[1][0] < self._age - _MOMENT_SECONDS:
            self._recent.popleft()
        self._recent.append((self._age, luma))
        return self._recent[0][1]


def _overview(picture: Picture) -> Array:
    luma = picture.levels[picture.overview][0]
    chroma = picture.levels[max(picture.overview - 1, 0)][1:]
    size = luma.shape[::-1]
    return np.stack([luma, *(one if one.shape == luma.shape else cv2.resize(one, size) for one in chroma)])
