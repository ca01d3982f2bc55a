"""How the light on the scene differs from the reference's: overall, in colour, and from place to place."""

import math

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import inner_kernel, kernel
from live.motion.background.scalars import greatest, least, to_byte

BLACK, GREY = 10, 128  # the luma and the chroma that a change of light leaves alone
_ORIGINS = np.array([BLACK, GREY, GREY], np.float32)[:, None, None]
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
_RECENT_SECONDS = 1.0  # the time constant of the recent gain
_STEADY_LOG_GAIN = 0.05  # a steady light keeps this near to that
_SQUARE = np.ones((3, 3), np.uint8)


class Lighting:
    """Its planes are filled again by each `fit`."""

    def __init__(self, reference: Array) -> None:
        self.expected = reference.copy()
        """The reference under the light."""
        self.rounded = np.empty(reference.shape, np.uint8)
        """The same in bytes, which is all that most pixels need."""
        self.gain = np.empty_like(reference[0])
        self.texture = np.empty_like(reference[0])
        """The reference's luma over its local mean."""
        self.edges = np.empty(reference.shape[1:], np.uint8)
        """The reference's, in grey levels."""
        self._log_gain = self._recent_log_gain = 0.0

    @property
    def is_steady(self) -> bool:
        return abs(self._log_gain - self._recent_log_gain) < _STEADY_LOG_GAIN

    def age(self, seconds: float) -> None:
        rate = 1 - math.exp(-seconds / _RECENT_SECONDS)
        self._recent_log_gain += rate * (self._log_gain - self._recent_log_gain)

    def fit(
        self, planes: Array, means: Array, reference: Array, covered: Array, faint: Array | None = None
    ) -> None:
        """`means` are the frame's `local_means`. `covered` pixels have targets on them.

        `faint` ones have something that would pass for light.
        """
        luma = cv2.convertScaleAbs(reference[0])
        cv2.morphologyEx(luma, cv2.MORPH_GRADIENT, _SQUARE, self.edges)
        change = self.gain[None]  # borrowed until the gain is known
        _compare_texture(planes[0], means, reference[0], local_means(luma), self.texture, change[0])
        if faint is not None:
            change[0][faint.view(bool)] = _WHITE
        seen, known = _cells(planes) - _ORIGINS, _cells(reference) - _ORIGINS
        gains, balance = _gains(
            seen, known, *(_cells(one)[0] for one in (change, self.edges[None], covered[None]))
        )
        self._log_gain = math.log(gains.mean())
        cv2.resize(gains, luma.shape[::-1], self.gain)
        _light(reference, self.gain, balance, self.expected, self.rounded)

    def absorb(self, planes: Array, rows: Array, columns: Array) -> None:
        """Expects these pixels to stay as they are in the frame."""
        self.expected[:, rows, columns] = self.rounded[:, rows, columns] = planes[:, rows, columns]


def local_means(luma: Array) -> Array:
    return cv2.blur(luma, _DETAIL_WINDOW)


@inner_kernel
def fine_detail(luma: np.uint8, mean: np.uint8, texture: np.float32) -> np.float32:
    """A pixel's fine detail, less the reference's."""
    return _brightness(np.float32(luma)) - _brightness(np.float32(mean)) * texture


@inner_kernel
def _brightness(luma: np.float32) -> np.float32:
    return greatest(luma - np.float32(BLACK), np.float32(1))


def _gains(seen: Array, known: Array, change: Array, edges: Array, covered: Array) -> tuple[Array, Array]:
    """Each cell's gain, and the colour balance. Light scales brightness smoothly and leaves the detail."""
    luma = np.maximum(seen[0], 1)
    gains = luma / np.maximum(known[0], 1)
    clipped = np.minimum(seen[0], known[0]) > _NEAR_WHITE - BLACK
    asked = (covered == 0) & (np.maximum(seen[0], known[0]) < _NEAR_WHITE - BLACK)
    asked |= not asked.any()
    tints = seen[1:] - gains * known[1:]
    overall, balance = _median(gains[asked]), np.array([_median(cast[asked]) for cast in tints / luma])
    relative = np.log(gains / overall)
    bend = relative - cv2.blur(relative, _BEND_WINDOW)
    bare = (
        ~clipped
        & (change < _MOST_DETAIL + _DETAIL_MEDIANS * _median(change) + _DETAIL_PER_EDGE * gains * edges)
        & (
            np.hypot(*(tints - balance[:, None, None] * luma))
            < _MOST_TINT + _TINT_PER_CHROMA * np.hypot(*seen[1:])
        )
        & ((np.abs(bend) < _MOST_BEND) | (np.abs(relative) < _USUAL_LOG_GAIN))
    )
    return overall * np.exp(_filled(relative, _open_ground(bare, relative))), balance


def _median(values: Array) -> np.float32:
    return np.partition(values, values.size // 2, axis=None)[values.size // 2]


def _cells(planes: Array) -> Array:
    """The mean of each cell of each plane."""
    count, height, width = planes.shape
    means = np.empty((count, height // _CELL_PIXELS, width // _CELL_PIXELS), np.float32)
    _average_cells(planes, np.empty(width, np.float32), means)
    return means


@kernel
def _average_cells(planes: Array, sums: Array, means: Array) -> None:
    for plane in range(len(means)):
        for j in range(means.shape[1]):
            for i in range(len(sums)):
                total = np.float32(0)
                for k in range(_CELL_PIXELS):
                    total += np.float32(planes[plane, np.uint64(j * _CELL_PIXELS + k), i])
                sums[i] = total
            for i in range(means.shape[2]):
                total = np.float32(0)
                for k in range(_CELL_PIXELS):
                    total += sums[np.uint64(i * _CELL_PIXELS + k)]
                means[plane, j, i] = total / np.float32(_CELL_PIXELS * _CELL_PIXELS)


@kernel
def _compare_texture(
    seen: Array, seen_means: Array, known: Array, known_means: Array, texture: Array, change: Array
) -> None:
    for j in range(len(known)):
        for i in range(known.shape[1]):
            texture[j, i] = _brightness(known[j, i]) / _brightness(np.float32(known_means[j, i]))
            change[j, i] = abs(fine_detail(seen[j, i], seen_means[j, i], texture[j, i]))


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
def _light(reference: Array, gain: Array, balance: Array, expected: Array, rounded: Array) -> None:
    black, grey, white = np.float32(BLACK), np.float32(GREY), np.float32(_WHITE)
    for j in range(len(gain)):
        for i in range(gain.shape[1]):
            known = reference[0, j, i]
            lit = least(black + gain[j, i] * (known - black), greatest(white, known))
            expected[0, j, i], rounded[0, j, i] = lit, to_byte(lit)
        for channel in range(1, 3):
            cast = balance[channel - 1]
            for i in range(gain.shape[1]):
                lit = (
                    grey + gain[j, i] * (reference[channel, j, i] - grey) + cast * (expected[0, j, i] - black)
                )
                expected[channel, j, i], rounded[channel, j, i] = lit, to_byte(lit)
