"""The lines by which a person can see whether a calibration is right."""

import math

import numpy as np

from live.imaging.geometry import Array, corners
from live.measure.camera import Camera, homogeneous

_MOST_SQUARES = 32  # along a side
_FURTHEST_CAMERA_HEIGHTS = 5  # beyond, the squares are too flat to judge
_LEAST_DEPTH_RATIO = 3  # the grid may reach this many times as far as the nearest ground


def nearer_ground(camera: Camera) -> Array:
    """Pixels that are spread over it."""
    pixels, places, reach = _spread(camera)
    return pixels[np.linalg.norm(places, axis=1) <= reach]


def ground_grid(camera: Camera) -> tuple[float, list[Array]]:
    """The side of a square in metres, and the ends of each line of a grid over the nearer ground."""
    _, places, reach = _spread(camera)
    low, high = np.clip([places.min(axis=0), places.max(axis=0)], -reach, reach)
    pitches = (step * 10.0**power for power in range(-2, 12) for step in (1, 2, 5))
    pitch = next(pitch for pitch in pitches if (high - low).max() / pitch <= _MOST_SQUARES)
    xs, ys = (pitch * np.arange(math.floor(a / pitch), math.ceil(b / pitch) + 1) for a, b in zip(low, high))
    grid = camera.project(np.stack(np.broadcast_arrays(xs[:, None], ys, 0), axis=-1))
    seen = (line[np.isfinite(line[:, 0])] for line in (*grid, *grid.swapaxes(0, 1)))
    return pitch, [line[[0, -1]] for line in seen if len(line)]


def horizon_ends(camera: Camera) -> Array | None:
    """None if it is outside the picture."""
    if (homogeneous(corners((0, 0, *camera.size))) @ camera.horizon > 0).all():
        return None
    (a, b, _), middle = camera.horizon, np.divide(camera.size, 2)
    nearest = middle - (camera.horizon @ (*middle, 1)) * np.array([a, b])
    return nearest + np.outer((-1, 1), (b, -a)) * np.linalg.norm(middle)


def _spread(camera: Camera) -> tuple[Array, Array, float]:
    """Pixels all over the picture, their places, and how many metres away the nearer ground ends."""
    pixels = np.mgrid[0:1:9j, 0:1:9j].reshape(2, -1).T * camera.size
    places = camera.ground(pixels)
    nearest = np.linalg.norm(places, axis=1).min()
    return pixels, places, max(_FURTHEST_CAMERA_HEIGHTS * camera.height_m, _LEAST_DEPTH_RATIO * nearest)
