"""The probability that each pixel of a window is the target's, from colour, motion and the last outline."""

import math

import cv2
import numpy as np

from live.imaging.geometry import Array, compose, invert, warp_image
from live.imaging.jit import kernel
from live.tracking.outlines.window import Window

_COLOUR, _NEARBY, _TEMPLATE, _FLOW, _GROUND = 0.9, 0.7, 0.12, 0.65, 0.9  # the weights of the log odds
_TEMPLATE_REACH, _TEMPLATE_DEPTH = 24.0, 4.0  # window pixels
_BIAS = -0.5
_AREA_PULL, _AREA_RATE = 3.0, 0.04
_SMOOTHING = 5
_STRIDE, _SPREAD = 4, 10.0


class Foreground:
    def __init__(self, window: Window, mask: Array) -> None:
        self._flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
        self._flow.setFinestScale(1)
        self._ground = np.dstack([window.colours, np.zeros(window.shape, np.float32)])
        self._usual_area = _log_area(window, mask)
        self.remember(window, mask)

    def remember(self, window: Window, mask: Array) -> None:
        """Takes the frame's outcome. The ground keeps what it last saw, also where the target now is."""
        self._window, self._ground_window, self._mask = window, window, mask
        self._excess = _log_area(window, mask) - self._usual_area
        self._usual_area += _AREA_RATE * self._excess
        clear = (cv2.dilate(mask, np.ones((7, 7), np.uint8)) == 0) & (window.seen > 0)
        np.copyto(
            self._ground,
            np.dstack([window.colours, np.ones(window.shape, np.float32)]),
            where=clear[..., None],
        )

    def probability(self, window: Window, likeness: Array, moved: Array, camera: Array) -> Array:
        """`moved` and `camera` are the target's and the camera's maps from the last frame to this."""
        last, size = self._window, window.shape[::-1]
        rigid = compose(window.from_frame, compose(moved, last.to_frame))
        still = compose(window.from_frame, compose(camera, self._ground_window.to_frame))
        before = warp_image(last.colours, rigid, size)
        was = warp_image(self._mask.astype(np.float32), rigid, size)
        flow = self._flow.calc(window.luma.astype(np.uint8), before[..., 0].astype(np.uint8), None)  # type: ignore[call-overload]
        grid = cv2.merge(list(np.indices(window.shape, np.float32))[::-1])
        carried = (cv2.remap(was, grid + flow, None, cv2.INTER_LINEAR) > 0.5).astype(np.uint8)
        depth = cv2.distanceTransform(carried, cv2.DIST_L2, 3) - cv2.distanceTransform(
            1 - carried, cv2.DIST_L2, 3
        )

        # Where each pixel would have come from if it were ground, in the coordinates of `before`.
        ground_flow = cv2.transform(grid, compose(rigid, invert(still))) - grid
        own = flow - ground_flow
        self._ground[[0, -1], :, 3] = self._ground[:, [0, -1], 3] = 0  # what lies past the edge is unknown
        self._ground, self._ground_window = warp_image(self._ground, still, size), window
        change = _distances(window.colours, self._ground)

        odds = _COLOUR * _logit(likeness) + _NEARBY * _logit(_nearby(window.colours, before, was, flow))
        odds += _TEMPLATE * np.clip(depth, -_TEMPLATE_REACH, _TEMPLATE_DEPTH) + _BIAS
        odds -= _AREA_PULL * self._excess  # against both leaking away and withering
        odds += _FLOW * _ratio(cv2.magnitude(own[..., 0], own[..., 1]) * 4, depth) + _GROUND * _ratio(
            change, depth
        )
        odds = _guided(odds.astype(np.float32), window.luma)
        return window.seen / (1 + np.exp(-odds.clip(-20, 20)))


def _log_area(window: Window, mask: Array) -> float:
    return math.log((cv2.countNonZero(mask) + 1) * window.scale**2)


def _logit(probability: Array) -> Array:
    return np.log((probability + 0.02) / (1.02 - probability))


def _guided(values: Array, guide: Array) -> Array:
    """Smooths, but not across the guide's edges."""

    def blur(image: Array) -> Array:
        return cv2.blur(image, (_SMOOTHING, _SMOOTHING))

    mean_guide, mean = blur(guide), blur(values)
    slope = (blur(guide * values) - mean_guide * mean) / (blur(guide * guide) - mean_guide**2 + 100)
    return blur(slope) * guide + blur(mean - slope * mean_guide)


@kernel
def _distances(colours: Array, ground: Array) -> Array:
    """How far each colour is from the remembered ground; -1 where that was never seen."""
    out: Array = np.empty(colours.shape[:2], np.float32)
    for j in range(out.shape[0]):
        for i in range(out.shape[1]):
            y, u, v = (
                colours[j, i, 0] - ground[j, i, 0],
                colours[j, i, 1] - ground[j, i, 1],
                colours[j, i, 2] - ground[j, i, 2],
            )
            out[j, i] = np.sqrt(y * y + 4 * (u * u + v * v)) if ground[j, i, 3] > 0.9 else -1
    return out


@kernel
def _ratio(values: Array, depth: Array) -> Array:
    """The log odds of each value, going by how such values fall inside and outside the carried outline.

    So a cue that does not tell the two apart in this frame says nothing. Negative values are unknown.
    """
    counts, bins = np.full((2, 12), 3.0), np.empty(values.shape, np.int8)
    for j in range(values.shape[0]):
        for i in range(values.shape[1]):
            bins[j, i] = -1 if values[j, i] < 0 else min(int(np.sqrt(2 * values[j, i])), 11)
            if bins[j, i] >= 0 and abs(depth[j, i]) > 1.5:
                counts[int(depth[j, i] > 0), bins[j, i]] += 1
    table = np.log((counts[1] / counts[1].sum() + 0.01) / (counts[0] / counts[0].sum() + 0.01))
    table *= counts[1].sum() / (counts[1].sum() + 100)
    out = np.zeros(values.shape, np.float32)
    for j in range(values.shape[0]):
        for i in range(values.shape[1]):
            if bins[j, i] >= 0:
                out[j, i] = table[bins[j, i]]
    return out


@kernel
def _nearby(colours: Array, before: Array, was: Array, flow: Array) -> Array:
    """The share of like-coloured pixels, round where each one came from, that were the target's."""
    height, width = was.shape
    out = np.empty(was.shape, np.float32)
    for j in range(height):
        for i in range(width):
            x, y = int(i + flow[j, i, 0] + 0.5), int(j + flow[j, i, 1] + 0.5)
            inside, total = np.float32(0.01), np.float32(0.02)
            for down in range(-2, 3):
                row = np.uint32(min(max(y + _STRIDE * down, 0), height - 1))
                for across in range(-2, 3):
                    column = np.uint32(min(max(x + _STRIDE * across, 0), width - 1))
                    a, b = (
                        colours[j, i, 0] - before[row, column, 0],
                        colours[j, i, 1] - before[row, column, 1],
                    )
                    c = colours[j, i, 2] - before[row, column, 2]
                    far = np.float32(1) + (a * a + np.float32(9) * (b * b + c * c)) * np.float32(
                        0.5 / _SPREAD**2
                    )
                    weight = np.float32(1) / (far * far)
                    inside, total = inside + weight * was[row, column], total + weight
            out[j, i] = inside / total
    return out
