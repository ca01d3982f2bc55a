"""The network's maps of a window round the target."""

from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

from live.imaging.geometry import Array, Box
from live.imaging.picture import Picture
from live.imaging.sampling import colour_window
from live.networks.mobilenet import MobileNet
from live.networks.weights import MOBILENET, fetched

_PIXELS = 161  # of the window's side, as the network sees it
_TO_RGB = np.array([[1.164, 0, 1.596], [1.164, -0.392, -0.813], [1.164, 2.017, 0]], np.float32) / 255
_TO_OPPONENT = np.array([[1 / 3, 1 / 3, 1 / 3], [1, -1, 0], [0.5, 0.5, -1]], np.float32)
_YUV_ORIGIN = np.array([[16], [128], [128]], np.float32)
# The first frame is also seen shifted, stretched, mirrored and turned.
_VIEWS, _UPRIGHT_VIEWS = 12, 6
_SHIFT_SIZES, _LOG_STRETCH, _TURN_DEGREES = 0.08, 0.15, 12.0
_SPREAD_FLOOR = 0.3  # of a map's mean spread, which is added to each channel's


class Place(NamedTuple):
    """A box in a window, in shares of the window's sides from its middle."""

    middle: Array
    size: Array


Layers = list[Array]
"""The maps. Their channels are centred and scaled as they were in the first frame."""


class Eye:
    """Looks at windows that are `span` times the target's width and height."""

    def __init__(self, picture: Picture, middle: Box, size: Box, span: Array) -> None:
        self._span, self.own_size = span, 1 / span
        maps = _maps(self._window(picture, middle, size))
        spreads = [one.std(axis=(0, 1)) for one in maps]
        self._means = [one.mean(axis=(0, 1)) for one in maps]
        self._gains = [
            (1 + _SPREAD_FLOOR) / (one + _SPREAD_FLOOR * one.mean() + 1e-6) / len(one) ** 0.5
            for one in spreads
        ]

    def see(self, picture: Picture, middle: Box, size: Box) -> Layers:
        return self._layers(self._window(picture, middle, size))

    def study(self, picture: Picture, middle: Box, size: Box) -> list[tuple[Layers, Place]]:
        """Several views of the target, each with its place. The first is as it is."""
        rng = np.random.default_rng(0)
        views = [(self.see(picture, middle, size), Place(np.zeros(2), self.own_size))]
        for view in range(1, _VIEWS):
            stretch = np.exp(_LOG_STRETCH * (rng.normal() + rng.normal(size=2)))
            shift, side = rng.normal(0, _SHIFT_SIZES, 2), -1 if view % 2 else 1
            window = self._window(picture, middle + shift * size, stretch * size)[..., ::side]
            degrees = rng.normal(0, (view >= _UPRIGHT_VIEWS) * _TURN_DEGREES)
            turn = cv2.getRotationMatrix2D((_PIXELS // 2, _PIXELS // 2), degrees, 1)
            turned = [cv2.warpAffine(one, turn, one.shape, borderMode=cv2.BORDER_REPLICATE) for one in window]
            own = self.own_size / stretch
            views.append((self._layers(np.array(turned)), Place(-shift * own * (side, 1), own)))
        return views

    def _window(self, picture: Picture, middle: Box, size: Box) -> Array:
        planes = colour_window(picture, middle, (self._span * size / _PIXELS).tolist(), (_PIXELS, _PIXELS))
        return (_TO_RGB @ (planes.reshape(3, -1) - _YUV_ORIGIN)).reshape(planes.shape)

    def _layers(self, window: Array) -> Layers:
        maps = zip(_maps(window), self._means, self._gains)
        return [(one - mean) * gain for one, mean, gain in maps]


def _maps(window: Array) -> Layers:
    """The network was taught to overlook colour, which is often all that tells two people apart."""
    maps = network().run(window)
    small = cv2.resize(cv2.merge(list(window)), maps[0].shape[:2], interpolation=cv2.INTER_AREA)
    return [*maps, cv2.transform(small, _TO_OPPONENT)]


@cache
def network() -> MobileNet:
    return MobileNet(fetched(MOBILENET, lambda _: None))


def sample(values: Array, across: Array, down: Array) -> Array:
    """A square map `[row, column, channel]`, bilinearly, on a grid of places."""
    rows = _weights(down, len(values)) @ values.reshape(len(values), -1)
    return _weights(across, len(values)) @ rows.reshape(len(down), *values.shape[1:])


def grid(count: int) -> Array:
    """The middles of so many equal parts of the span from -0.5 to 0.5."""
    return (np.arange(count) + 0.5) / count - 0.5


def spread(values: Array, count: int) -> Array:
    """The same on the `grid` of the whole window."""
    weights = _grid_weights(count, len(values))
    return weights @ (weights @ values.reshape(len(values), -1)).reshape(count, *values.shape[1:])


@cache
def _grid_weights(count: int, cells: int) -> Array:
    return _weights(grid(count), cells)


def _weights(places: Array, count: int) -> Array:
    cells = np.minimum(np.maximum(places + 0.5, 0), 1) * (count - 1)
    return np.maximum(1 - np.abs(cells[:, None] - np.arange(count)), 0).astype(np.float32)
