"""Draws a calibration on its frame, so that a person can see whether it is right."""

import math

import numpy as np

from live.geometry import Array
from live.measure.camera import Camera
from live.measure.selfcalibration import Walk
from live.picture import Picture
from live.video.canvas import Canvas, colour
from live.video.overlay import PALETTE


def draw_calibration(picture: Picture, camera: Camera, walks: list[Walk]) -> Array:
    """A BGR image with the horizon, a ground grid, and each walk's path and id."""
    canvas, white = Canvas(picture.levels[0]), colour("#ffffff")
    places = camera.ground(np.vstack([walk.feet for walk in walks]))
    low, high = np.percentile(places, (1, 99), axis=0)
    pitch = next((step for step in (1, 2, 5, 10, 20) if (high - low).max() / step < 24), 50)
    xs, ys = (
        pitch * np.arange(math.floor(a / pitch) - 1, math.ceil(b / pitch) + 2) for a, b in zip(low, high)
    )
    grid = camera.project(np.stack(np.broadcast_arrays(xs[:, None], ys, 0), axis=-1))
    lines = [line[np.isfinite(line[:, 0])] for line in (*grid, *grid.swapaxes(0, 1))]
    canvas.lines([line for line in lines if len(line)], white, 0.6)
    a, b, c = camera.horizon
    horizon = np.array([[x, -(a * x + c) / b] for x in (0, picture.width)])
    canvas.lines([horizon], colour(PALETTE[1]), 2)
    level = horizon[:, 1].mean()
    canvas.label(
        "horizon" if level > 0 else f"the horizon is {-level:.0f} px above",
        picture.width / 2,
        level,
        colour(PALETTE[1]),
    )
    for walk in walks:
        paint = colour(PALETTE[(walk.id - 1) % len(PALETTE)])
        path = np.array([walk.feet[group].mean(axis=0) for group in walk.steps()])
        canvas.lines([path], paint, 1.2)
        canvas.label(str(walk.id), path[len(path) // 2, 0], path[len(path) // 2, 1], paint)
    canvas.label(f"{pitch} m squares, camera {camera.height_m:.1f} m up", 0, picture.height, white)
    return picture.bgr()
