"""The lines by which a person can see whether a calibration is right."""

import math

import numpy as np

from live.imaging.geometry import Array
from live.measure.camera import Camera

_MOST_SQUARES = 32  # along a side
_FURTHEST_CAMERA_HEIGHTS = 5  # beyond, the squares are too flat to judge
_LEAST_DEPTH_RATIO = 3  # the grid may reach this many times as far as the nearest ground


def ground_grid(camera: Camera) -> tuple[float, list[Array]]:
    """The side of a square in metres, and the ends of each line of a grid over the nearer ground."""
    pixels = np.mgrid[0:1:9j, 0:1:9j].reshape(2, -1).T * camera.size
    places = camera.ground(pixels)
    nearest = np.linalg.norm(places, axis=1).min()
    reach = max(_FURTHEST_CAMERA_HEIGHTS * camera.height_m, _LEAST_DEPTH_RATIO * nearest)
    low, high = np.clip([places.min(axis=0), places.max(axis=0)], -reach, reach)
    pitches = (step * 10.0**power for power in range(-2, 12) for step in (1, 2, 5))
    pitch = next(pitch for pitch in pitches if (high - low).max() / pitch <= _MOST_SQUARES)
    xs, ys = (pitch * np.arange(math.floor(a / pitch), math.ceil(b / pitch) + 1) for a, b in zip(low, high))
    grid = camera.project(np.stack(np.broadcast_arrays(xs[:, None], ys, 0), axis=-1))
    seen = (line[np.isfinite(line[:, 0])] for line in (*grid, *grid.swapaxes(0, 1)))
    return pitch, [line[[0, -1]] for line in seen if len(line)]


def horizon_ends(camera: Camera) -> Array:
    a, b, c = camera.horizon
    return np.array([[x, -(a * x + c) / b] for x in (0, camera.size[0])])
