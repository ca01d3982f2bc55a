"""Keeps track of where the camera points, relative to the view that was calibrated."""

import math
from collections.abc import Callable, Sequence

import cv2
import numpy as np

from live.imaging.geometry import Array, compose, corners, identity, invert, transform
from live.imaging.picture import Picture
from live.motion.camera import fit_background

Fits = Callable[[Sequence[int], float], bool]
"""Whether video of this size and pixel aspect has the calibrated view's shape."""

_CHECK_SECONDS = 1.0
_FAILURES_ALLOWED = 2  # checks in a row
_MOST_SHIFT_SHARE = 0.12  # of the width; beyond it a turn of the camera is no longer a shift
_MOST_ZOOM_SHARE = 0.04
_NEAR_RADIUS = 3  # pixels of the overview, searched first
_LEAST_SUPPORT = 0.4  # of the textured blocks


class Registration:
    def __init__(self, view: Array | None, fits: Fits) -> None:
        """`view` is the calibrated view in grey, at overview size. Without one, it is the first frame."""
        self._view, self._fits = view, fits
        self._latest: tuple[Array, Array] | None = None  # a later view, and the map to it from the first
        self._offset: Array | None = None  # from the calibrated view to the first frame of this epoch
        self._due, self._failures = -math.inf, 0

    def interrupt(self) -> None:
        self._offset, self._due = None, -math.inf

    def locate(self, picture: Picture, pose: Array, pts: float) -> Array | None:
        """The map from the calibrated view to this frame; None if the camera has moved too far."""
        if pts >= self._due:
            self._due = pts + _CHECK_SECONDS
            self._check(picture, pose)
        if self._offset is None:
            return None
        warp, edge = compose(pose, self._offset), corners((0, 0, *picture.size))
        near = np.abs(transform(warp, edge) - edge).max() < _MOST_SHIFT_SHARE * picture.width
        return warp if near and abs(math.hypot(warp[0, 0], warp[1, 0]) - 1) < _MOST_ZOOM_SHARE else None

    def _check(self, picture: Picture, pose: Array) -> None:
        now = picture.levels[picture.overview][0]
        if self._view is None:
            self._view = now.copy()
        if not self._fits(picture.size, picture.pixel_aspect):
            self._offset = None  # the camera came back with a picture of another shape
            return
        now = cv2.resize(now, self._view.shape[::-1], interpolation=cv2.INTER_AREA)
        shrink = np.array([[now.shape[1] / picture.width, 0, 0], [0, now.shape[0] / picture.height, 0]])
        guess = identity() if self._offset is None else _in_coordinates(shrink, compose(pose, self._offset))
        found = _match(self._view, now, guess)
        if found is None and self._latest:  # the light has changed since, but slowly
            view, to_view = self._latest
            onward = _match(view, now, compose(guess, invert(to_view)))
            found = None if onward is None else compose(onward, to_view)
        self._failures = self._failures + 1 if found is None else 0
        if found is not None:
            self._latest, self._offset = (
                (now, found),
                compose(invert(pose), _in_coordinates(invert(shrink), found)),
            )
        elif self._failures > _FAILURES_ALLOWED:
            self._offset = None


def _in_coordinates(change: Array, warp: Array) -> Array:
    """The same motion, in the coordinates that `change` leads to."""
    return compose(change, compose(warp, invert(change)))


def _match(view: Array, now: Array, guess: Array) -> Array | None:
    gain = view.std() / max(now.std(), 1)
    before, after = (
        Picture.from_bgr(view),
        Picture.from_bgr(cv2.addWeighted(now, gain, now, 0, view.mean() - gain * now.mean())),
    )
    if not fit_background(before, before, identity(), 1).support:
        return guess  # a blank view can show no movement
    for radius in (_NEAR_RADIUS, round(_MOST_SHIFT_SHARE * view.shape[1])):
        fit = fit_background(before, after, guess, radius)
        if fit.support > _LEAST_SUPPORT:
            return fit.warp
    return None
