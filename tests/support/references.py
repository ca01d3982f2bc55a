"""Walks and vehicles' paths as a tracker would give them, straight from the geometry, with noise."""

import numpy as np

from live.measure.camera import Camera
from live.measure.walkers import Walk
from tests.support.junction import Vehicle, middle_of, unit

CAMERA = Camera((960, 540), 900, 22, 3, 5)
COVARIANCE = np.array([[400, -8, 0, 0.5], [-8, 0.25, 0, -0.02], [0, 0, 0.04, 0], [0.5, -0.02, 0, 0.004]])
STEPS_A_SECOND = 1.9
CUBE_EDGES = np.array([(0, 4), (1, 5), (2, 6), (3, 7), (4, 5), (5, 6), (6, 7), (7, 4)])


def drawn_camera(rng):
    """As a calibration with that covariance might find it."""
    return Camera(CAMERA.size, *rng.multivariate_normal([900, 22, 3, 5], COVARIANCE))


def ends(places, height, camera=CAMERA):
    return np.array([camera.project(np.c_[places, np.full(len(places), up)]) for up in (0, height)])


def walk(id, heading, height, pixels, rng, camera=CAMERA, fps=10, seconds=6, stride=0.0):
    """`stride` is the share by which the nearer foot adds to its length in mid-stride."""
    times = np.arange(0, seconds, 1 / fps)
    way = rng.uniform(1, 1.5) * np.outer(times - seconds / 2, unit(heading))
    feet, heads = ends(middle_of(camera) + rng.uniform(-2, 2, 2) + way, height, camera)
    apart = np.sin(np.pi * STEPS_A_SECOND * times + rng.uniform(0, np.pi)) ** 2
    feet += stride * apart[:, None] * (feet - heads)
    return Walk(id, times, *np.array([feet, heads]) + rng.normal(0, pixels, (2, len(times), 2)))


def walks(headings, pixels, rng, camera=CAMERA, **how):
    return [
        walk(id, way, rng.uniform(1.2, 1.9), pixels, rng, camera, **how) for id, way in enumerate(headings, 1)
    ]


def drives(headings, rng, camera, stray=0.0, turning=0.0, square=True):
    """Rows of paths and of edges, for one vehicle on each heading.

    `stray` is the share of paths and edges that are wrong, and `turning` that of the vehicles, which are on a
    bend. Unless they are `square`, all their edges are wrong.
    """
    paths, edges = [], []
    for index, heading in enumerate(headings):
        through = middle_of(camera) + rng.uniform(-3, 3, 2) - 6 * unit(heading)
        radius = rng.uniform(40, 100) if index < turning * len(headings) else 1e9
        vehicle = Vehicle("van", tuple(through), heading, 0, 12, 0, 90, radius=radius)
        corners = np.array([vehicle.blocks(seconds)[0] for seconds in (0, 1)])
        points = camera.project(rng.dirichlet([0.15] * 8, 40) @ corners).swapaxes(0, 1)
        lines = camera.project(corners[:, CUBE_EDGES]).reshape(-1, 2, 2).repeat(3, axis=0)
        for rows, segments, times, wrong in (
            (paths, points, (0, 1), stray),
            (edges, lines, (0.5, 0.5), stray if square else 1),
        ):
            off = (rng.random(len(segments)) < wrong) * np.linalg.norm(
                np.diff(segments, axis=1)[:, 0], axis=1
            )
            spread = 0.1 if rows is paths else 1
            segments[:, 1] += spread * off[:, None] * rng.normal(0.5, 1, (len(segments), 2))
            segments += rng.normal(0, 0.25, segments.shape)
            rows.append(np.c_[np.tile([100 + index, *times], (len(segments), 1)), segments.reshape(-1, 4)])
    return np.vstack(paths), np.vstack(edges)
