"""Finds the tracked frame that shows the same moment as a second stream's key frame."""

from collections import deque
from collections.abc import Iterator

import cv2
import numpy as np

from live.imaging.geometry import Array

THUMBNAIL = (80, 45)
_BEFORE_SECONDS, _AFTER_SECONDS = 3.0, 1.0  # from where arrival puts it, that are searched
_MOST_FRAMES, _MOST_KEYS = 400, 8
_CHANGE_LEVELS, _LEAST_CHANGED = 20, 6  # pixels of a thumbnail
_OTHER_VIEW_LEVELS = 8.0  # between what is still in both; the streams may be cropped apart
_RIVAL_SECONDS = 0.25
_CLEARER = 0.4  # than any frame beyond that


def thumbnail(luma: Array) -> Array:
    return cv2.blur(cv2.resize(luma, THUMBNAIL, interpolation=cv2.INTER_AREA), (2, 2))


class Likeness:
    def __init__(self) -> None:
        self._frames: deque[tuple[float, Array]] = deque(maxlen=_MOST_FRAMES)
        self._keys: deque[tuple[float, Array]] = deque(maxlen=_MOST_KEYS)

    @property
    def is_moving(self) -> bool:
        """Until it is, a key frame is not worth decoding."""
        recent = [image for pts, image in self._frames if pts > self._frames[-1][0] - _AFTER_SECONDS]
        return bool(recent) and _changed(np.array(recent)).sum() >= _LEAST_CHANGED

    def add_key(self, pts: float, image: Array) -> None:
        """`pts` is that of the tracked frame which arrived with it."""
        self._keys.append((pts, image))

    def add_tracked(self, pts: float, image: Array) -> Iterator[float | None]:
        """For each key frame that can now be looked for, how much later it came; None if that is unclear."""
        self._frames.append((pts, image))
        while self._keys and self._keys[0][0] + _AFTER_SECONDS < pts:
            yield self._lag(*self._keys.popleft())

    def _lag(self, arrived: float, key: Array) -> float | None:
        near = [frame for frame in self._frames if frame[0] > arrived - _BEFORE_SECONDS]
        times, images = map(np.array, zip(*near))
        changed, differences = _changed(images), np.abs(images.astype(np.float32) - key)
        if changed.sum() < _LEAST_CHANGED:
            return None
        errors = (differences[:, changed] ** 2).mean(1)
        best = errors.argmin()
        rivals = errors[times < times[best] - _RIVAL_SECONDS], errors[times > times[best] + _RIVAL_SECONDS]
        is_clear = all(len(side) and errors[best] < _CLEARER * side.min() for side in rivals)
        return (
            float(arrived - times[best])
            if is_clear and differences[best].mean() < _OTHER_VIEW_LEVELS
            else None
        )


def _changed(images: Array) -> Array:
    return np.ptp(images, axis=0) > _CHANGE_LEVELS
