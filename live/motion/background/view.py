"""The view in which the background is kept, so that shake does not blur it."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from live.imaging.geometry import Array, Box, compose, identity, invert, rescaled, warp_image
from live.imaging.picture import Picture
from live.motion.camera import camera_motion, fit_background
from live.motion.sway import furthest_move

# Pixels are those of the overview.
_ALIGNED_PIXELS = 0.25  # a smaller drift needs no warp
_MOST_DRIFT_SHARE = 0.04  # of the width; when the camera strays further, the view follows it
_LEAST_ERROR_PIXELS, _ERROR_PER_PIXEL_MOVED, _MOST_ERROR_PIXELS = 0.1, 0.15, 0.5
_TARGET_MARGIN = 2  # pixels
_CHECK_SECONDS = 0.5  # between comparisons with the reference, while the camera rests
_NEAR_RADIUS = 2  # pixels, searched first
_PROBE_STRIDE, _MOST_MISMATCH = 4, 10.0  # pixels and grey levels
_LEAST_CLEAR_SHARE = 0.25  # of the blocks


class View:
    """Frame-to-frame motion drifts, and misses a blurred jolt. So frames are matched to the reference too."""

    def __init__(self, picture: Picture) -> None:
        self._level, self._pixel_aspect = picture.overview, picture.pixel_aspect
        self._size = picture.levels[self._level][0].shape[::-1]
        self._unchecked_seconds = 0.0
        self.misalignment = 0.0
        """By how much the view may be out."""
        self.catch_up()

    @property
    def has_strayed(self) -> bool:
        return self._drift > _MOST_DRIFT_SHARE * self._size[0]

    @property
    def is_steady(self) -> bool:
        return self.misalignment < _LEAST_ERROR_PIXELS + _ERROR_PER_PIXEL_MOVED * _ALIGNED_PIXELS

    def catch_up(self) -> None:
        """Makes it the frame's own view."""
        self._to_frame, self._drift = identity(), 0.0

    def follow(
        self, step: Array, luma: Array, expected: Array, seconds: float, targets: Sequence[Box]
    ) -> None:
        """`step` is the camera's motion since the last frame, in source pixels."""
        step = rescaled(step, 0.5**self._level)
        warp, moved = compose(step, self._to_frame), furthest_move(step, self._size)
        self.misalignment = min(_LEAST_ERROR_PIXELS + _ERROR_PER_PIXEL_MOVED * moved, _MOST_ERROR_PIXELS)
        self._unchecked_seconds += seconds
        if moved > _ALIGNED_PIXELS or self._unchecked_seconds > _CHECK_SECONDS:
            warp, self._unchecked_seconds = self._checked(warp, luma, expected, targets), 0.0
        self._to_frame, self._drift = warp, furthest_move(warp, self._size)

    def take(self, planes: Array, fallback: Array) -> Array:
        """The frame in this view, with `fallback` where it does not reach."""
        if self._drift < _ALIGNED_PIXELS:
            return planes
        back = invert(self._to_frame)
        moved = np.array([warp_image(plane, back, self._size) for plane in planes])
        rows, columns = np.divmod(np.flatnonzero(~self._reached(back)), self._size[0])
        moved[:, rows, columns] = fallback[:, rows, columns]
        return moved

    def give(self, plane: Array) -> Array:
        """A mask of this view, in the frame."""
        if self._drift < _ALIGNED_PIXELS:
            return plane
        return warp_image(plane, self._to_frame, self._size, cv2.INTER_NEAREST) * self._reached(
            self._to_frame
        )

    def mask(self, boxes: Sequence[Box]) -> Array:
        """Where these boxes of the source frame lie in this view."""
        mask, scale = np.zeros(self._size[::-1], np.uint8), 0.5**self._level
        (a, b, right), (c, d, down) = invert(self._to_frame).tolist()
        for x, y, w, h in boxes:
            x, y, w, h = scale * (x + w / 2), scale * (y + h / 2), scale * w / 2, scale * h / 2
            rows = _span(c * x + d * y + down, abs(c * w) + abs(d * h))
            mask[rows, _span(a * x + b * y + right, abs(a * w) + abs(b * h))] = 1
        return mask

    def carry(self, plane: Array, fallback: Array | float) -> Array:
        """A plane of this view as the frame would show it, with `fallback` where the view does not reach."""
        moved = warp_image(plane, self._to_frame, self._size, cv2.INTER_CUBIC)
        return np.where(self._reached(self._to_frame), moved, fallback)

    def _checked(self, guess: Array, luma: Array, expected: Array, targets: Sequence[Box]) -> Array:
        known, now = self._picture(cv2.convertScaleAbs(expected)), self._picture(luma)
        boxes = [np.divide(box, 2**self._level) for box in targets]
        fit = fit_background(known, now, guess, _NEAR_RADIUS, boxes)
        if fit.clear < _LEAST_CLEAR_SHARE:
            fit = camera_motion(known, now, boxes)
        if fit.clear >= _LEAST_CLEAR_SHARE:
            return fit.warp
        # The blocks may have followed traffic over a blank road.
        choices = (identity(), self._to_frame, guess, fit.warp)
        return min(choices, key=lambda warp: _mismatch(expected, luma, warp))

    def _reached(self, warp: Array) -> Array:
        inside = np.zeros(self._size[::-1], np.uint8)
        inside[1:-1, 1:-1] = 1
        return warp_image(inside, warp, self._size, cv2.INTER_NEAREST) > 0

    def _picture(self, luma: Array) -> Picture:
        grey = np.zeros([(side + 1) // 2 for side in luma.shape], np.uint8)
        picture = Picture.from_planes((luma, grey, grey))
        picture.pixel_aspect = self._pixel_aspect
        return picture


def _span(middle: float, reach: float) -> slice:
    low, high = int(middle - reach) - _TARGET_MARGIN, math.ceil(middle + reach) + _TARGET_MARGIN
    return slice(low if low > 0 else 0, high if high > 0 else 0)


def _mismatch(expected: Array, luma: Array, warp: Array) -> float:
    # Between pixels on both sides, so that a warp gains nothing by smoothing the noise.
    grid = np.array([[_PROBE_STRIDE, 0, _PROBE_STRIDE / 2], [0, _PROBE_STRIDE, _PROBE_STRIDE / 2]])
    size = [(side - 1) // _PROBE_STRIDE - 1 for side in luma.shape[::-1]]
    seen = warp_image(luma.astype(np.float32), invert(compose(warp, grid)), size)
    return float(np.minimum(np.abs(seen - warp_image(expected, invert(grid), size)), _MOST_MISMATCH).sum())
