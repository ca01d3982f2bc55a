"""The background: a reference picture of the still scene at reduced size, and samples round it."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from live.imaging.geometry import Array, Box
from live.imaging.picture import Picture
from live.motion.background.ghosts import find_ghosts
from live.motion.background.kinds import find_strange, mark_kinds
from live.motion.background.lighting import Lighting, local_means
from live.motion.background.marks import CHANGED, Foreground
from live.motion.background.patches import SMALLEST_BLOB, find_patches, find_runs
from live.motion.background.precipitation import Precipitation
from live.motion.background.reference import Reference
from live.motion.background.samples import Comparison, Samples
from live.motion.background.segmentation import find_things
from live.motion.background.view import View

_NEW_SCENE_SHARE = 0.5  # of the pixels; with more change than this outside the targets, it starts again
_MOMENT_SECONDS = 0.09  # in which a thing's edge moves, and a snowflake passes
_HEAD_START_SECONDS = 1.0  # added to the samples' age, so that no one frame fills them
_LEARN_SECONDS = 0.125  # frames are learned as seldom as this allows, and the light is fitted after each
_YOUNG_SECONDS = 1.0  # until then, every frame is learned
_UPHEAVAL_SHARE = 0.05  # of the pixels; so it is while more than this have changed outside the targets
_SURGE_SHARE = 0.003  # of the pixels; if this many more change outside the targets, the light is fitted now
_MISALIGNMENT_STEP = 0.05  # pixels; it is also fitted if the view is this much less sure


class _Fit(NamedTuple):
    """How things stood when the light was fitted."""

    loose: int
    """The number of changed pixels outside the targets."""
    misalignment: float


class Background:
    _age: float
    _unlearned_seconds: float
    _last_fit: _Fit | None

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
        self._unlearned_seconds += seconds
        planes = self._align(_overview(picture), step, seconds, targets)
        covered = self._view.mask(targets)
        marks, area, loose = self._compare(planes, covered)
        if loose > _NEW_SCENE_SHARE * marks.size:
            self._start(planes)
            return None

        expected = self._lighting.expected
        unsettled = self._age < _YOUNG_SECONDS or loose > _UPHEAVAL_SHARE * marks.size
        learns = unsettled or self._unlearned_seconds + seconds > _LEARN_SECONDS
        earlier, changed, free = self._moment_ago(planes[0]), find_patches(marks, CHANGED), covered ^ 1
        departed = find_runs(self._samples.departed(marks)) if learns else changed.runs
        strange = find_strange(departed, planes, expected)
        mark_kinds(changed.runs, marks, planes, expected, earlier, strange)
        drops = self._precipitation.remove(changed, marks, planes[0], earlier, covered, seconds)
        if drops is not None:
            free &= ~drops
        ghosts = found = None
        if area >= SMALLEST_BLOB:
            if (ghosts := find_ghosts(changed.runs, marks, self._reference, planes, expected)) is not None:
                marks, free = marks * (ghosts ^ 1), free & ~ghosts
            left = changed.runs if drops is None and ghosts is None else find_runs(marks, CHANGED)
            strength = find_things(left, marks, planes, expected)
            found = Foreground(
                None if strength is None else self._view.give(strength), self._view.give(marks)
            )
        if learns:
            self._learn(planes, marks, strange, free)
        stale = self._reference.time(marks, free, seconds)
        self._absorb(planes, stale if ghosts is None else stale | ghosts)
        return found

    def _start(self, planes: Array) -> None:
        self._reference, self._samples = Reference(planes), Samples(planes.shape[1:])
        self._lighting, self._last_fit = Lighting(self._reference.planes), None
        self._age = self._unlearned_seconds = 0.0
        self._recent = deque([(0.0, planes[0])])

    def _align(self, planes: Array, step: Array, seconds: float, targets: Sequence[Box]) -> Array:
        """The frame in the background's view, which moves to the frame's if that has strayed."""
        expected = self._lighting.expected
        self._view.follow(step, planes[0], expected[0], seconds, targets)
        if self._view.has_strayed:
            carry = self._view.carry
            self._reference.move(carry, expected, planes)
            self._samples.move(carry)
            self._recent = deque((age, carry(luma, planes[0])) for age, luma in self._recent)
            self._view.catch_up()
            self._last_fit = None
        return self._view.take(planes, expected)

    def _compare(self, planes: Array, covered: Array) -> Comparison:
        """The light that was last fitted serves for as long as it can."""
        means, misalignment, last = local_means(planes[0]), self._view.misalignment, self._last_fit
        if last and misalignment < last.misalignment + _MISALIGNMENT_STEP:
            found = self._samples.compare(planes, means, self._lighting, covered)
            if found.loose < last.loose + _SURGE_SHARE * covered.size:
                return found
        self._lighting.fit(planes, means, self._reference.planes, covered)
        self._samples.set_radii(self._lighting, misalignment)
        found = self._samples.compare(planes, means, self._lighting, covered)
        self._last_fit = _Fit(found.loose, misalignment)
        return found

    def _learn(self, planes: Array, marks: Array, strange: Array, free: Array) -> None:
        """Takes in the frame where it is `free`, for all the time since it last did."""
        seconds, self._unlearned_seconds, self._last_fit = self._unlearned_seconds, 0.0, None
        self._samples.learn(marks, strange, free, seconds, self._age + _HEAD_START_SECONDS)
        self._reference.learn(planes, self._lighting, marks, free, seconds)

    def _absorb(self, planes: Array, stale: Array) -> None:
        if cv2.countNonZero(stale):
            rows, columns = np.divmod(np.flatnonzero(stale.view(bool)), stale.shape[1])
            self._reference.absorb(planes, self._lighting, rows, columns)
            self._samples.forget(rows, columns)
            if self._last_fit:  # it is to serve for the next frame too
                self._lighting.absorb(planes, rows, columns)

    def _moment_ago(self, luma: Array) -> Array:
        while len(self._recent) > 1 and self._recent[1][0] < self._age - _MOMENT_SECONDS:
            self._recent.popleft()
        self._recent.append((self._age, luma))
        return self._recent[0][1]


def _overview(picture: Picture) -> Array:
    luma = picture.levels[picture.overview][0]
    chroma = picture.levels[max(picture.overview - 1, 0)][1:]
    size = luma.shape[::-1]
    return np.array([luma, *(one if one.shape == luma.shape else cv2.resize(one, size) for one in chroma)])
