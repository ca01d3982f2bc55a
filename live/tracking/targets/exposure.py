"""Takes changes of light out of the pictures that a target is followed in, so that its look stays valid."""

import math
from copy import copy

import cv2
import numpy as np

from live.imaging.geometry import Array, compose, invert, warp_image
from live.imaging.picture import Levels, Picture, Planes
from live.imaging.sampling import window
from live.tracking.filter.method import Flow

_BLACK, _NEUTRAL = 16, 128  # luma and chroma, in video range
_ZEROS = np.array([[_BLACK], [_NEUTRAL], [_NEUTRAL]], float)

_GRID = 16  # samples along a side of the area whose light is measured
_AREA_SIZES, _MIN_AREA_PIXELS = 8, 128  # its side; the target, and what passes it, must be a small part
_LUMA_FLOOR = 1.0  # grey levels, added so that black makes no ratio
_NOISE_LEVELS, _NOISE_SHARE = 1.5, 0.04  # how far a sample may be from the common ratio, and agree with it
_UNEVEN_SHARE = 0.15  # added to that share for each unit of log gain, since no lamp lights evenly
_MIN_AGREEING_SHARE = 0.5  # of the samples; with fewer, it is the scene that changed

_FAST_LOG_GAIN, _FAST_SECONDS = 0.12, 1.0  # the methods adapt by themselves to less than this, in this time
_SETTLE_SECONDS = 60.0  # the time constant with which a correction fades; first colours follow as slowly
_SLIGHT_LOG_GAIN = 0.02  # a smaller correction is not worth making
_MAX_GAIN, _MAX_CHROMA_GAIN = 10.0, 3.0  # in the dark, compression leaves little of colour but noise
_DIM_WHITE, _WHITE_PERCENTILE = 140, 99  # a picture whose highlights are dimmer is raised to this grey level
_MIN_CHROMA = 0.5  # mean levels from neutral; with less, a picture is grey


class Exposure:
    """A light is `[log gain, U tint, V tint]`, where a tint is chroma over luma."""

    def __init__(self, picture: Picture, box: Array) -> None:
        self._before = picture
        self._correction = _resting(picture, box)
        self._lately = 0.0
        """The change in log gain over about `_FAST_SECONDS`."""
        self._owed = np.zeros(3)
        """The part of the recent change that has not been corrected."""
        self._unsettled_seconds = 0.0
        self.picture = _corrected(picture, self._correction)

    def advance(self, picture: Picture, flow: Flow, box: Array) -> Picture:
        """The next frame, in the light that the target is known in. `box` is its place in the last."""
        if picture is self._before:
            return self.picture
        change = _light_change(self._before, picture, flow.camera, box)
        kept = math.exp(-flow.seconds / _FAST_SECONDS)
        self._lately, self._owed = kept * self._lately + change[0], kept * self._owed + change
        if abs(self._lately) > _FAST_LOG_GAIN:
            self._correction, self._owed = self._correction - self._owed, np.zeros(3)
        self._before, self.picture = picture, _corrected(picture, self._correction)
        return self.picture

    def settle(self, box: Array, seconds: float) -> None:
        """For a frame that the target is learned from. Errors must not add up over days."""
        self._unsettled_seconds += seconds
        if self._unsettled_seconds > _FAST_SECONDS:
            share = -math.expm1(-self._unsettled_seconds / _SETTLE_SECONDS)
            self._correction = self._correction + share * (_resting(self._before, box) - self._correction)
            self._unsettled_seconds = 0.0


class _CorrectedLevels(Levels):
    """Each level is corrected when it is first used."""

    def __init__(self, source: Levels, gain: float, tints: Array) -> None:
        self._source, self._gain, self._tints = source, gain, tints
        self._layout, self._fetched, self.coarsest = source._layout, {}, source.coarsest

    def __getitem__(self, level: int) -> Planes:
        if level not in self._fetched:
            (y, *chroma), gain = self._source[level], self._gain
            luma = cv2.addWeighted(y, gain, y, 0, _BLACK * (1 - gain))
            half = cv2.resize(luma, chroma[0].shape[::-1], interpolation=cv2.INTER_LINEAR)
            gain = min(gain, _MAX_CHROMA_GAIN)
            u, v = (
                cv2.addWeighted(plane, gain, half, tint, _NEUTRAL * (1 - gain) - _BLACK * tint)
                for plane, tint in zip(chroma, self._tints)
            )
            self._fetched[level] = luma, u, v
        return self._fetched[level]


def _corrected(picture: Picture, correction: Array) -> Picture:
    if np.abs(correction).max() < _SLIGHT_LOG_GAIN:
        return picture
    _, u, v = picture.levels[picture.levels.coarsest]
    grey = np.abs(np.array([u, v], np.float32) - _NEUTRAL).mean() < _MIN_CHROMA
    gain = min(math.exp(correction[0]), _MAX_GAIN)
    result = copy(picture)
    result.levels = _CorrectedLevels(picture.levels, gain, correction[1:] * (not grey))
    return result


def _resting(picture: Picture, box: Array) -> Array:
    """The correction that a steady light calls for. In the dark, colours and edges are too faint to learn."""
    x, y, width, height = box.tolist()
    target = window(picture, (x + width / 2, y + height / 2), (width / _GRID, height / _GRID), (_GRID, _GRID))
    scene = np.percentile(picture.levels[picture.levels.coarsest][0], _WHITE_PERCENTILE)
    white = max(scene - _BLACK, target.max() - _BLACK, _DIM_WHITE / _MAX_GAIN)
    return np.array([max(math.log(_DIM_WHITE / white), 0), 0, 0])


def _light_change(before: Picture, now: Picture, camera: Array, box: Array) -> Array:
    """What most of the ground round `box` has in common, between two frames."""
    if before.size != now.size:
        return np.zeros(3)
    sides = np.minimum(max(_AREA_SIZES * math.sqrt(box[2] * box[3]), _MIN_AREA_PIXELS), now.size)
    corner = np.clip(box[:2] + (box[2:] - sides) / 2, 0, now.size - sides)
    grid = np.column_stack([np.diag(sides / _GRID), corner])
    level = now.level_for(sides.min() / _GRID)
    old, new = _samples(before, level, grid), _samples(now, level, compose(camera, grid))
    ratios = np.sort(new[0] / old[0])
    ratio = float(ratios[_GRID**2 // 2 - 1] + ratios[_GRID**2 // 2]) / 2  # np.median takes five times as long
    share = _NOISE_SHARE + _UNEVEN_SHARE * abs(math.log(ratio))
    agreeing = np.abs(new[0] - ratio * old[0]) < _NOISE_LEVELS * max(ratio, 1) + share * new[0]
    if np.count_nonzero(agreeing) < _MIN_AGREEING_SHARE * _GRID**2:
        return np.zeros(3)
    old, new = old @ agreeing, new @ agreeing
    return np.array([math.log(new[0] / old[0]), *(new[1:] / new[0] - old[1:] / old[0])])


def _samples(picture: Picture, level: int, grid: Array) -> Array:
    (y, u, v), full, half = picture.levels[level], invert(grid / 2**level), invert(grid / 2 ** (level + 1))
    rows = [warp_image(*pair, (_GRID, _GRID)).ravel() for pair in ((y, full), (u, half), (v, half))]
    out = np.array(rows) - _ZEROS
    out[0] = np.maximum(out[0], 0) + _LUMA_FLOOR
    return out
