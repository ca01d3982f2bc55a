"""How the light on the scene differs from the reference's: overall, in colour, and from place to place."""

from typing import NamedTuple

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel

BLACK, GREY = 10, 128  # the luma and the chroma that a change of light leaves alone
_WHITE = 235
_NEAR_WHITE = 225  # a brighter pixel may be clipped, and says nothing of the light
_DETAIL_WINDOW = (5, 5)  # pixels
_CELL_PIXELS = 8
_MOST_DETAIL = 0.4  # grey levels; a cell whose detail changed by more, plus these two, has something in it
_DETAIL_MEDIANS = 2.0  # times the median cell's change
_DETAIL_PER_EDGE = 0.12  # of the reference's own edges
_MOST_TINT = 4.0  # chroma levels, plus this share of the cell's own chroma
_TINT_PER_CHROMA = 0.15
_USUAL_LOG_GAIN = 0.06  # a cell this near the overall gain is lit as usual
_LEAST_PATCH_SHARE = 0.15  # of the cells; a smaller patch with no usual cell may be the side of a van
_BEND_WINDOW, _MOST_BEND = (5, 5), 0.1  # cells, and log gain
_SMOOTHING_CELLS, _FILLING_CELLS = 0.7, 2.8  # sigmas
_FILLING_WEIGHT = 0.05


class Lighting(NamedTuple):
    expected: Array
    """The reference under this frame's light."""
    gain: Array
    detail: Array
    """The frame's fine detail, less the reference's."""


def relight(planes: Array, reference: Array, edges: Array, covered: Array) -> Lighting:
    """Light scales brightness smoothly and leaves the detail. `covered` pixels have targets on them."""
    means = (cv2.blur(luma, _DETAIL_WINDOW) for luma in (planes[0], cv2.convertScaleAbs(reference[0])))
    detail = _detail(planes[0], reference[0], *means)
    seen, known = (
        np.array([_cells(plane) - origin for plane, origin in zip(one, (BLACK, GREY, GREY))])
        for one in (planes, reference)
    )
    luma = np.maximum(seen[0], 1)
    gains = luma / np.maximum(known[0], 1)
    clipped = np.minimum(seen[0], known[0]) > _NEAR_WHITE - BLACK
    asked = (_cells(covered) == 0) & (np.maximum(seen[0], known[0]) < _NEAR_WHITE - BLACK)
    asked |= not asked.any()
    tints = seen[1:] - gains * known[1:]
    overall, balance = _median(gains[asked]), np.array([_median(cast[asked]) for cast in tints / luma])
    relative, change = np.log(gains / overall), _cells(np.abs(detail))
    bend = relative - cv2.blur(relative, _BEND_WINDOW)
    bare = (
        ~clipped
        & (
            change
            < _MOST_DETAIL + _DETAIL_MEDIANS * _median(change) + _DETAIL_PER_EDGE * gains * _cells(edges)
        )
        & (
            np.hypot(*(tints - balance[:, None, None] * luma))
            < _MOST_TINT + _TINT_PER_CHROMA * np.hypot(*seen[1:])
        )
        & ((np.abs(bend) < _MOST_BEND) | (np.abs(relative) < _USUAL_LOG_GAIN))
    )
    gain = cv2.resize(overall * np.exp(_filled(relative, _open_ground(bare, relative))), detail.shape[::-1])
    return Lighting(_lit(reference, gain, balance), gain, detail)


def _median(values: Array) -> np.float32:
    return np.partition(values, values.size // 2, axis=None)[values.size // 2]


@kernel
def _cells(plane: Array) -> Array:
    """The mean of each cell."""
    means = np.zeros((plane.shape[0] // _CELL_PIXELS, plane.shape[1] // _CELL_PIXELS), np.float32)
    sums = np.empty(plane.shape[1], np.float32)
    for j in range(len(means)):
        sums[:] = 0
        for row in plane[j * _CELL_PIXELS : (j + 1) * _CELL_PIXELS]:
            for i in range(sums.size):
                sums[i] += np.float32(row[i])
        for i in range(means.shape[1]):
            for k in range(_CELL_PIXELS):
                means[j, i] += sums[i * _CELL_PIXELS + k]
    return means / np.float32(_CELL_PIXELS**2)


@kernel
def _detail(seen: Array, known: Array, seen_mean: Array, known_mean: Array) -> Array:
    detail, black, one = np.empty_like(known), np.float32(BLACK), np.float32(1)
    for j in range(len(known)):
        for i in range(known.shape[1]):
            light = max(np.float32(seen_mean[j, i]) - black, one) / max(
                np.float32(known_mean[j, i]) - black, one
            )
            detail[j, i] = max(np.float32(seen[j, i]) - black, one) - light * max(known[j, i] - black, one)
    return detail


def _open_ground(bare: Array, log_gains: Array) -> Array:
    """The bare cells that no outline cuts off from the usual light."""
    count, labels = cv2.connectedComponents(bare.view(np.uint8), connectivity=4)
    usual = np.bincount(labels[np.abs(log_gains) < _USUAL_LOG_GAIN], minlength=count)
    sizes = np.bincount(labels.ravel(), minlength=count)
    return bare & ((usual > 0) | (sizes > _LEAST_PATCH_SHARE * bare.size))[np.asarray(labels, int)]


def _filled(values: Array, known: Array) -> Array:
    """Smoothed, with each gap filled from the nearest known cells."""
    pairs = np.dstack([values * known, known]).astype(np.float32)
    near, far = (cv2.GaussianBlur(pairs, (0, 0), sigma) for sigma in (_SMOOTHING_CELLS, _FILLING_CELLS))
    total = near + _FILLING_WEIGHT * far
    return total[..., 0] / (total[..., 1] + 1e-4)


@kernel
def _lit(reference: Array, gain: Array, balance: Array) -> Array:
    expected = np.empty_like(reference)
    black, grey, white = np.float32(BLACK), np.float32(GREY), np.float32(_WHITE)
    for j in range(gain.shape[0]):
        gains, known, lumas = gain[j], reference[0, j], expected[0, j]
        for i in range(gains.size):
            lumas[i] = min(black + gains[i] * (known[i] - black), max(white, known[i]))
        for channel in (1, 2):
            known, out, cast = reference[channel, j], expected[channel, j], balance[channel - 1]
            for i in range(gains.size):
                out[i] = grey + gains[i] * (known[i] - grey) + cast * (lumas[i] - black)
    return expected
