"""The probability that each pixel of a window is the target's, from colour, motion and the last outline."""

import math

import cv2
import numpy as np

from live.imaging.geometry import Array, compose, invert, warp_image
from live.imaging.jit import kernel
from live.tracking.outlines.window import Window

_COLOUR_WEIGHT = 0.9  # each weight multiplies a cue's log odds
_NEARBY_WEIGHT = 0.7
_TEMPLATE_WEIGHT = 0.12  # for each pixel of signed distance
_FLOW_WEIGHT = 0.65
_BACKGROUND_WEIGHT = 0.9
_MOST_DISTANCE_OUTSIDE = 24.0  # window pixels
_MOST_DISTANCE_INSIDE = 4.0  # window pixels
_PRIOR_LOG_ODDS = -0.5
_AREA_WEIGHT = 3.0  # log odds for each unit of log area above the usual
_AREA_RATE = 0.04  # a frame
_GUIDED_FILTER_SIDE = 5  # window pixels
_NEARBY_STRIDE = 4  # window pixels between samples
_NEARBY_COLOUR_SIGMA = 10.0  # grey levels
_NEARBY_RADIUS = 2  # samples each way
_NEARBY_CHROMA_WEIGHT = 9  # of squared differences, against luma
_NEARBY_PRIOR_INSIDE = 0.01  # sample weight; with no like colour near, the share is a half
_NEARBY_PRIOR_TOTAL = 0.02
_GUIDED_FILTER_VARIANCE = 100  # square grey levels; weaker edges are smoothed over
_FINEST_FLOW_LEVEL = 1  # of the pyramid
_FLOW_GAIN = 4  # brings pixels of flow to the range of colour distances
_TARGET_DILATION = (7, 7)  # window pixels; no background is learned so near the target
_BACKGROUND_CHROMA_WEIGHT = 4  # of squared differences, against luma
_LEAST_SEEN_SHARE = 0.9  # of an interpolated background pixel
_LOGIT_MARGIN = 0.02  # probability; bounds one cue's log odds
_MOST_LOG_ODDS = 20
_RATIO_BINS = 12
_RATIO_BIN_GAIN = 2  # a value's bin is the root of it times this
_RATIO_PRIOR_COUNT = 3.0  # pixels in each bin
_RATIO_EDGE_MARGIN = 1.5  # window pixels; nearer the outline, a pixel's side is unsure
_RATIO_FLOOR_SHARE = 0.01  # added to each bin's share
_RATIO_HALF_WEIGHT_PIXELS = 100  # a target of this area has its log odds halved


class Foreground:
    def __init__(self, window: Window, mask: Array) -> None:
        self._flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
        self._flow.setFinestScale(_FINEST_FLOW_LEVEL)
        self._background = np.dstack([window.colours, np.zeros(window.shape, np.float32)])
        self._usual_area = _log_area(window, mask)
        self.remember(window, mask)

    def remember(self, window: Window, mask: Array) -> None:
        """Takes the frame's outcome. The background keeps what it last saw where the target now is."""
        self._window, self._background_window, self._mask = window, window, mask
        self._log_area_excess = _log_area(window, mask) - self._usual_area
        self._usual_area += _AREA_RATE * self._log_area_excess
        clear = (cv2.dilate(mask, np.ones(_TARGET_DILATION, np.uint8)) == 0) & (window.seen > 0)
        np.copyto(
            self._background,
            np.dstack([window.colours, np.ones(window.shape, np.float32)]),
            where=clear[..., None],
        )

    def probability(self, window: Window, likeness: Array, moved: Array, camera: Array) -> Array:
        """`moved` and `camera` are the target's and the camera's maps from the last frame to this."""
        last, size = self._window, window.shape[::-1]
        rigid = compose(window.from_frame, compose(moved, last.to_frame))
        still = compose(window.from_frame, compose(camera, self._background_window.to_frame))
        before = warp_image(last.colours, rigid, size)
        last_mask = warp_image(self._mask.astype(np.float32), rigid, size)
        flow = self._flow.calc(window.luma.astype(np.uint8), before[..., 0].astype(np.uint8), None)  # type: ignore[call-overload]
        grid = cv2.merge(list(np.indices(window.shape, np.float32))[::-1])
        carried = (cv2.remap(last_mask, grid + flow, None, cv2.INTER_LINEAR) > 0.5).astype(np.uint8)
        signed_distance = cv2.distanceTransform(carried, cv2.DIST_L2, 3) - cv2.distanceTransform(
            1 - carried, cv2.DIST_L2, 3
        )

        # Where each pixel would have come from if it were background, in the coordinates of `before`.
        background_flow = cv2.transform(grid, compose(rigid, invert(still))) - grid
        own = flow - background_flow
        # What lies past the edge is unknown.
        self._background[[0, -1], :, 3] = self._background[:, [0, -1], 3] = 0
        self._background, self._background_window = warp_image(self._background, still, size), window
        change = _distances(window.colours, self._background)

        odds = _COLOUR_WEIGHT * _logit(likeness) + _NEARBY_WEIGHT * _logit(
            _nearby(window.colours, before, last_mask, flow)
        )
        odds += (
            _TEMPLATE_WEIGHT * np.clip(signed_distance, -_MOST_DISTANCE_OUTSIDE, _MOST_DISTANCE_INSIDE)
            + _PRIOR_LOG_ODDS
        )
        odds -= _AREA_WEIGHT * self._log_area_excess  # against both growing into the background and shrinking
        odds += _FLOW_WEIGHT * _log_likelihood_ratio(
            cv2.magnitude(own[..., 0], own[..., 1]) * _FLOW_GAIN, signed_distance
        ) + _BACKGROUND_WEIGHT * _log_likelihood_ratio(change, signed_distance)
        odds = _guided_filter(odds.astype(np.float32), window.luma)
        return window.seen / (1 + np.exp(-odds.clip(-_MOST_LOG_ODDS, _MOST_LOG_ODDS)))


def _log_area(window: Window, mask: Array) -> float:
    return math.log((cv2.countNonZero(mask) + 1) * window.scale**2)


def _logit(probability: Array) -> Array:
    return np.log((probability + _LOGIT_MARGIN) / (1 + _LOGIT_MARGIN - probability))


def _guided_filter(values: Array, guide: Array) -> Array:
    """Smooths, but not across the guide's edges."""

    def blur(image: Array) -> Array:
        return cv2.blur(image, (_GUIDED_FILTER_SIDE, _GUIDED_FILTER_SIDE))

    mean_guide, mean = blur(guide), blur(values)
    slope = (blur(guide * values) - mean_guide * mean) / (
        blur(guide * guide) - mean_guide**2 + _GUIDED_FILTER_VARIANCE
    )
    return blur(slope) * guide + blur(mean - slope * mean_guide)


@kernel
def _distances(colours: Array, background: Array) -> Array:
    """How far each colour is from the remembered background; -1 where that was never seen."""
    out: Array = np.empty(colours.shape[:2], np.float32)
    for j in range(out.shape[0]):
        for i in range(out.shape[1]):
            y, u, v = (
                colours[j, i, 0] - background[j, i, 0],
                colours[j, i, 1] - background[j, i, 1],
                colours[j, i, 2] - background[j, i, 2],
            )
            out[j, i] = (
                np.sqrt(y * y + _BACKGROUND_CHROMA_WEIGHT * (u * u + v * v))
                if background[j, i, 3] > _LEAST_SEEN_SHARE
                else -1
            )
    return out


@kernel
def _log_likelihood_ratio(values: Array, signed_distance: Array) -> Array:
    """The log odds of each value, going by how such values fall inside and outside the carried outline.

    So a cue that does not tell the two apart in this frame says nothing. Negative values are unknown.
    """
    counts, bins = np.full((2, _RATIO_BINS), _RATIO_PRIOR_COUNT), np.empty(values.shape, np.int8)
    for j in range(values.shape[0]):
        for i in range(values.shape[1]):
            bins[j, i] = (
                -1 if values[j, i] < 0 else min(int(np.sqrt(_RATIO_BIN_GAIN * values[j, i])), _RATIO_BINS - 1)
            )
            if bins[j, i] >= 0 and abs(signed_distance[j, i]) > _RATIO_EDGE_MARGIN:
                counts[int(signed_distance[j, i] > 0), bins[j, i]] += 1
    table = np.log(
        (counts[1] / counts[1].sum() + _RATIO_FLOOR_SHARE)
        / (counts[0] / counts[0].sum() + _RATIO_FLOOR_SHARE)
    )
    table *= counts[1].sum() / (counts[1].sum() + _RATIO_HALF_WEIGHT_PIXELS)
    out = np.zeros(values.shape, np.float32)
    for j in range(values.shape[0]):
        for i in range(values.shape[1]):
            if bins[j, i] >= 0:
                out[j, i] = table[bins[j, i]]
    return out


@kernel
def _nearby(colours: Array, before: Array, last_mask: Array, flow: Array) -> Array:
    """The share of like-coloured pixels, round where each one came from, that were the target's."""
    height, width = last_mask.shape
    out = np.empty(last_mask.shape, np.float32)
    for j in range(height):
        for i in range(width):
            x, y = int(i + flow[j, i, 0] + 0.5), int(j + flow[j, i, 1] + 0.5)
            inside, total = np.float32(_NEARBY_PRIOR_INSIDE), np.float32(_NEARBY_PRIOR_TOTAL)
            for down in range(-_NEARBY_RADIUS, _NEARBY_RADIUS + 1):
                row = np.uint32(min(max(y + _NEARBY_STRIDE * down, 0), height - 1))
                for across in range(-_NEARBY_RADIUS, _NEARBY_RADIUS + 1):
                    column = np.uint32(min(max(x + _NEARBY_STRIDE * across, 0), width - 1))
                    a, b = (
                        colours[j, i, 0] - before[row, column, 0],
                        colours[j, i, 1] - before[row, column, 1],
                    )
                    c = colours[j, i, 2] - before[row, column, 2]
                    far = np.float32(1) + (
                        a * a + np.float32(_NEARBY_CHROMA_WEIGHT) * (b * b + c * c)
                    ) * np.float32(0.5 / _NEARBY_COLOUR_SIGMA**2)
                    weight = np.float32(1) / (far * far)
                    inside, total = inside + weight * last_mask[row, column], total + weight
            out[j, i] = inside / total
    return out
