"""Which points of a window are the target's, by their colour and by how they changed since the last frame."""

from typing import NamedTuple

import numpy as np

from live.imaging.filters import box_blur
from live.imaging.geometry import Array, Box, identity, invert
from live.imaging.jit import kernel
from live.imaging.picture import Picture
from live.imaging.sampling import COLOUR_BINS, colour_bin, index_at, resample
from live.tracking.boxes.colour import UNKNOWN_LIKENESS, UNSEEN, ColourModel, histograms
from live.tracking.boxes.lighting import Lighting
from live.tracking.boxes.spectra import CELLS, FINE, SIDE

_SURROUND_SIZES = 2.2  # the box that the background's samples come from
_COLOUR_RATE = 0.04  # a frame
_FIRST_COLOURS_SHARE = 0.45
_UNKNOWN_COLOURS = np.full(COLOUR_BINS, UNKNOWN_LIKENESS, np.float32)

_CHANGE_BINS = 8
_CHANGE_BIN_OF = np.minimum(1.3 * np.log2(1.3 + np.arange(256)), _CHANGE_BINS - 1).astype(np.int16)
_CHANGE_BLUR = (3, 3)  # samples
_CHANGE_RATE = 0.1  # a frame
_CHANGE_PRIOR = 0.03  # histogram mass in each bin
_MAX_CHANGE_ODDS = 4.0  # so that a target which stops, or a thing which starts, is still told by its colour


class Samples(NamedTuple):
    """Maps of `SIDE` samples each way, which are `UNSEEN` outside the frame."""

    colours: Array
    changes: Array
    """The bin of the difference from the last frame, once the camera's motion is taken out."""


class Foreground:
    """Histograms of inside against outside. One that does not part them has no say, so each weighs itself."""

    def __init__(self, picture: Picture, middle: Box, step: Box, shape: Box) -> None:
        """`shape` is the target's width and height in cells."""
        across, down = _reaches(shape, 1)
        self._inside = np.maximum(1 - across**2 - down**2, 0)
        self._outside = (np.maximum(*_reaches(shape, _SURROUND_SIZES)) > 1).astype(np.float32)
        self._picture, self._before, self._backward = picture, picture, identity()
        self.lighting = Lighting(picture)
        """Colours that were learned in another light have no say."""
        self._changes = np.full((2, _CHANGE_BINS), 1 / _CHANGE_BINS, np.float32)
        self._change_odds, self._frames_learned = np.ones(_CHANGE_BINS, np.float32), 0
        self.restart(self.sample(picture, middle, step), (SIDE / 2, SIDE / 2))

    def advance(self, picture: Picture, camera: Array) -> None:
        if picture is not self._picture:
            self._before = self._picture if self._picture.size == picture.size else picture
            self._picture, self._backward = picture, invert(camera)
            self.lighting.advance(picture)

    def sample(self, picture: Picture, middle: Box, step: Box) -> Samples:
        level = picture.level_for(min(step))
        scale, planes = 0.5**level, picture.levels[level]
        grid = middle[0] * scale, middle[1] * scale, step[0] * scale, step[1] * scale
        change = np.empty((SIDE, SIDE), np.float32)
        resample(planes[0], *grid, change)
        _subtract(self._before.levels[level][0], self._backward, scale, *grid, change)
        samples = Samples(np.empty((SIDE, SIDE), np.int16), np.empty((SIDE, SIDE), np.int16))
        edges = picture.width * scale, picture.height * scale
        _classify(*planes, *edges, *grid, box_blur(change, *_CHANGE_BLUR), *samples)
        return samples

    def likeness(self, samples: Samples) -> tuple[Array, Array]:
        """The probability that each sample is the target's, and its mean over each cell."""
        by_colour = _UNKNOWN_COLOURS if self.lighting.changed else self.colours.table
        likeness, by_cell = np.empty((SIDE, SIDE), np.float32), np.empty((CELLS, CELLS), np.float32)
        _likeness(*samples, by_colour, self._change_odds, likeness, by_cell)
        return likeness, by_cell

    def resemblance(self, samples: Samples, point: Box) -> tuple[float, float]:
        """How well the colours round a point of the map match the target's recent and first ones."""
        return self.colours.resemblance(samples.colours, self._inside, _place(point))

    def learn(self, samples: Samples, point: Box) -> None:
        place = _place(point)
        self.lighting.accept()
        self.colours.learn(samples.colours, self._inside, self._outside, _COLOUR_RATE, place)
        self._frames_learned += 1
        rate = max(_CHANGE_RATE, 1 / (1 + self._frames_learned))
        now = histograms(samples.changes, self._inside, self._outside, _CHANGE_BINS, place)
        _learn_changes(now, rate, _MAX_CHANGE_ODDS, self._changes, self._change_odds)

    def restart(self, samples: Samples, point: Box) -> None:
        """Takes the colours round a point of the map as the target's first."""
        self.colours = ColourModel(
            samples.colours, self._inside, self._outside, _FIRST_COLOURS_SHARE, _place(point)
        )
        self.lighting.accept()


def _reaches(shape: Box, sizes: float) -> tuple[Array, Array]:
    """How far each column and row of a box of so many `sizes` is from its middle. The target's edge is 1."""
    every = np.abs(np.arange(2 * SIDE) + 0.5 - SIDE)
    across, down = (every / (side * FINE / 2) for side in shape)
    return across[across < sizes].astype(np.float32), down[down < sizes, None].astype(np.float32)


def _place(point: Box) -> tuple[int, int]:
    return min(max(round(point[0]), 0), SIDE), min(max(round(point[1]), 0), SIDE)


@kernel
def _learn_changes(now: Array, rate: float, max_odds: float, shares: Array, odds: Array) -> None:
    for n in range(odds.size):
        for side in range(2):
            shares[side, n] += rate * (now[side, n] - shares[side, n])
        ratio = (shares[0, n] + _CHANGE_PRIOR) / (shares[1, n] + _CHANGE_PRIOR)
        odds[n] = min(max(ratio, 1 / max_odds), max_odds)


@kernel
def _subtract(
    before: Array, backward: Array, scale: float, x: float, y: float, step_x: float, step_y: float, now: Array
) -> None:
    """Turns a grid of brightness into its difference, in whole levels, from the same ground a frame ago."""
    (rows, columns), zero = before.shape, np.float32(0)
    last_x, last_y = np.float32(columns - 1.001), np.float32(rows - 1.001)
    run, rise = np.float32(backward[0, 0] * step_x), np.float32(backward[1, 0] * step_x)
    corners, parts = np.empty(2 * SIDE, np.uint32), np.zeros((6, SIDE), np.float32)  # 2 shares, 4 pixels
    for j in range(now.shape[0]):  # in three loops, so that only the reading of pixels is not vectorised
        left, down = x + (0.5 - SIDE / 2) * step_x, y + (j + 0.5 - SIDE / 2) * step_y
        x0 = np.float32(backward[0, 0] * left + backward[0, 1] * down + backward[0, 2] * scale - 0.5)
        y0 = np.float32(backward[1, 0] * left + backward[1, 1] * down + backward[1, 2] * scale - 0.5)
        for i in range(now.shape[1]):
            across, below = x0 + np.float32(i) * run, y0 + np.float32(i) * rise
            across, below = across if across > zero else zero, below if below > zero else zero
            across, below = across if across < last_x else last_x, below if below < last_y else last_y
            corners[i], corners[SIDE + i] = np.int32(across), np.int32(below)
            parts[0, i] = across - np.float32(np.int32(across))
            parts[1, i] = below - np.float32(np.int32(below))
        for i in range(now.shape[1]):
            column, row = corners[i], corners[SIDE + i]
            parts[2, i], parts[3, i] = before[row, column], before[row, column + 1]
            parts[4, i], parts[5, i] = before[row + 1, column], before[row + 1, column + 1]
        for i in range(now.shape[1]):
            high = parts[2, i] + parts[0, i] * (parts[3, i] - parts[2, i])
            low = parts[4, i] + parts[0, i] * (parts[5, i] - parts[4, i])
            now[j, i] = abs(np.rint(now[j, i]) - np.rint(high + parts[1, i] * (low - high)))


@kernel
def _classify(
    luma: Array,
    u: Array,
    v: Array,
    width: float,
    height: float,
    x: float,
    y: float,
    step_x: float,
    step_y: float,
    change: Array,
    colours: Array,
    changes: Array,
) -> None:
    """The bins at each point of a grid round (x, y). `width` and `height` are the frame's, on this level."""
    columns = np.empty(2 * SIDE, np.uint32)
    first = last = 0
    for i in range(change.shape[1]):
        at = x + (i + 0.5 - SIDE / 2) * step_x
        columns[i], columns[SIDE + i] = index_at(at, luma.shape[1]), index_at(at / 2, u.shape[1])
        first, last = first + (at < 0), last + (at < width)
    for j in range(SIDE):
        at = y + (j + 0.5 - SIDE / 2) * step_y
        row, half = index_at(at, luma.shape[0]), index_at(at / 2, u.shape[0])
        for i in range(change.shape[1]):
            colours[j, i] = changes[j, i] = UNSEEN
        for i in range(np.uint32(first), np.uint32(last if 0 <= at < height else 0)):
            column = columns[np.uint32(SIDE + i)]
            colours[j, i] = colour_bin(luma[row, columns[i]], u[half, column], v[half, column])
            changes[j, i] = _CHANGE_BIN_OF[np.uint8(change[j, i] + np.float32(0.5))]


@kernel
def _likeness(
    colours: Array, changes: Array, by_colour: Array, change_odds: Array, likeness: Array, by_cell: Array
) -> None:
    for j in range(likeness.shape[0]):
        for i in range(likeness.shape[1]):
            likeness[j, i] = 0
            if colours[j, i] != UNSEEN:
                share = by_colour[np.uint16(colours[j, i])]
                odds = share * change_odds[np.uint16(changes[j, i])]
                likeness[j, i] = odds / (odds + np.float32(1) - share)
    for j in range(by_cell.shape[0]):
        for i in range(by_cell.shape[1]):
            total = np.float32(0)
            for n in range(FINE**2):
                total += likeness[FINE * j + n // FINE, FINE * i + n % FINE]
            by_cell[j, i] = total / np.float32(FINE**2)
