"""Which points of a window are the target's, by their colour and by how they changed since the last frame."""

from typing import NamedTuple

import cv2
import numpy as np

from live.imaging.geometry import Array, compose, identity, invert, warp_image
from live.imaging.picture import Picture
from live.tracking.boxes.colour import UNKNOWN_LIKENESS, ColourModel, colour_bins, histograms
from live.tracking.boxes.lighting import Lighting
from live.tracking.boxes.spectra import FINE, SIDE

_SURROUND_SIZES = 2.2  # the box that the background's samples come from
_COLOUR_RATE = 0.04  # a frame
_FIRST_COLOURS_SHARE = 0.45

_CHANGE_BINS = 8
_CHANGE_BIN_OF = np.minimum(1.3 * np.log2(1.3 + np.arange(256)), _CHANGE_BINS - 1).astype(np.intp)
_CHANGE_BLUR = (3, 3)  # samples
_CHANGE_RATE = 0.1  # a frame
_CHANGE_PRIOR = 0.03  # histogram mass in each bin
_MAX_CHANGE_ODDS = 4.0  # so that a target which stops, or a thing which starts, is still told by its colour


class Samples(NamedTuple):
    """Maps of `SIDE` samples each way."""

    colours: Array
    changes: Array
    """The bin of the difference from the last frame, once the camera's motion is taken out."""
    seen: Array
    """1 inside the frame."""


class Foreground:
    """Histograms of inside against outside. One that does not part them has no say, so each weighs itself."""

    def __init__(self, picture: Picture, middle: Array, step: Array, shape: Array) -> None:
        """`shape` is the target's width and height in cells."""
        reach = np.abs(np.arange(2 * SIDE) + 0.5 - SIDE)[:, None] / (shape * FINE / 2)
        across, down = reach[None, :, 0], reach[:, None, 1]
        ring = (np.maximum(across, down) > 1) & (np.maximum(across, down) < _SURROUND_SIZES)
        self._inside_and_outside = np.array([np.maximum(1 - across**2 - down**2, 0), ring], np.float32)
        self._picture, self._before, self._backward = picture, picture, identity()
        self.lighting = Lighting(picture)
        """Colours that were learned in another light have no say."""
        self._changes = np.full((2, _CHANGE_BINS), 1 / _CHANGE_BINS)
        self._change_odds, self._frames_learned = np.ones(_CHANGE_BINS, np.float32), 0
        self.restart(self.sample(picture, middle, step), np.full(2, SIDE / 2))

    def advance(self, picture: Picture, camera: Array) -> None:
        if picture is not self._picture:
            self._before = self._picture if self._picture.size == picture.size else picture
            self._picture, self._backward = picture, invert(camera)
            self.lighting.advance(picture)

    def sample(self, picture: Picture, middle: Array, step: Array) -> Samples:
        level, corner = picture.level_for(min(step)), middle - step * SIDE / 2
        to_frame = np.array([[step[0], 0, corner[0]], [0, step[1], corner[1]]])
        now, before = (
            warp_image(one.levels[level][0], invert(warp / 2**level), (SIDE, SIDE))
            for one, warp in ((picture, to_frame), (self._before, compose(self._backward, to_frame)))
        )
        changes = _CHANGE_BIN_OF.take(cv2.blur(cv2.absdiff(now, before), _CHANGE_BLUR))
        edges = (-corner / step).tolist() + ((picture.size - corner) / step).tolist()
        left, top, right, bottom = (max(round(edge), 0) for edge in edges)
        seen = np.zeros((SIDE, SIDE), np.float32)
        seen[top:bottom, left:right] = 1
        return Samples(colour_bins(picture, middle, step, (SIDE, SIDE)), changes, seen)

    def likeness(self, samples: Samples) -> Array:
        """The probability that each sample is the target's."""
        by_colour = UNKNOWN_LIKENESS if self.lighting.changed else self.colours.likeness(samples.colours)
        odds = by_colour * self._change_odds.take(samples.changes)
        return odds / (odds + 1 - by_colour) * samples.seen

    def resemblance(self, samples: Samples, point: Array) -> tuple[float, float]:
        """How well the colours round a point of the map match the target's recent and first ones."""
        return self.colours.resemblance(samples.colours, self._sides(samples, point)[0])

    def learn(self, samples: Samples, point: Array) -> None:
        inside, outside = self._sides(samples, point)
        self.lighting.accept()
        self.colours.learn(samples.colours, inside, outside, _COLOUR_RATE)
        self._frames_learned += 1
        rate = max(_CHANGE_RATE, 1 / (1 + self._frames_learned))
        self._changes += rate * (histograms(samples.changes, inside, outside, _CHANGE_BINS) - self._changes)
        odds = np.divide(*self._changes + _CHANGE_PRIOR, dtype=np.float32)
        self._change_odds = odds.clip(1 / _MAX_CHANGE_ODDS, _MAX_CHANGE_ODDS)

    def restart(self, samples: Samples, point: Array) -> None:
        """Takes the colours round a point of the map as the target's first."""
        inside, outside = self._sides(samples, point)
        self.colours = ColourModel(samples.colours, inside, outside, _FIRST_COLOURS_SHARE)
        self.lighting.accept()

    def _sides(self, samples: Samples, point: Array) -> Array:
        x, y = (SIDE - min(max(round(at), 0), SIDE) for at in point.tolist())
        return self._inside_and_outside[:, y : y + SIDE, x : x + SIDE] * samples.seen
