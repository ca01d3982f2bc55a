"""Draws a calibration on its frame, so that a person can see whether it is right."""

import numpy as np

from live.imaging.geometry import Array
from live.imaging.picture import Picture
from live.measure.camera import Camera
from live.measure.grid import ground_grid, horizon_ends
from live.measure.vehicles.passes import Pass
from live.measure.walkers import Walk
from live.video.recording.canvas import Canvas
from live.video.recording.overlay import PALETTE


def draw_calibration(picture: Picture, camera: Camera, walks: list[Walk], passes: list[Pass]) -> Array:
    """A BGR image with the horizon, a ground grid, each walk's path and id, and the way of each vehicle."""
    canvas, white = Canvas(picture.levels[0], picture.matrix, pixel_aspect=1.0), "#ffffff"
    pitch, lines = ground_grid(camera)
    canvas.lines(lines, white, 0.6)
    horizon = horizon_ends(camera)
    canvas.lines([horizon], PALETTE[1], 2)
    level = horizon[:, 1].mean()
    canvas.label(
        "horizon" if level > 0 else f"the horizon is {-level:.0f} px above",
        picture.width / 2,
        level,
        PALETTE[1],
    )
    for one in passes:
        canvas.lines([one.central_path], PALETTE[(one.id - 1) % len(PALETTE)], 1.2)
    for walk in walks:
        paint = PALETTE[(walk.id - 1) % len(PALETTE)]
        path = np.array([walk.feet[group].mean(axis=0) for group in walk.steps()])
        canvas.lines([path], paint, 1.2)
        canvas.label(str(walk.id), path[len(path) // 2, 0], path[len(path) // 2, 1], paint)
    canvas.label(f"{pitch:g} m squares, camera {camera.height_m:.1f} m up", 0, picture.height, white)
    return picture.bgr()
