"""Draws a calibration on its frame, so that a person can see whether it is right."""

from collections.abc import Sequence

import numpy as np

from live.imaging.geometry import Array
from live.imaging.picture import Picture
from live.measure.camera import Camera
from live.measure.grid import ground_grid, horizon_ends
from live.measure.vehicles.passes import Pass
from live.measure.walkers import Walk
from live.video.recording.canvas import Canvas
from live.video.recording.overlay import PALETTE


def draw_calibration(
    picture: Picture, camera: Camera, walks: list[Walk], passes: list[Pass], marks: Sequence[Sequence[float]]
) -> Array:
    """A BGR image with the horizon, a ground grid, and what they were found from."""
    canvas, white = Canvas(picture.levels[0], picture.matrix, pixel_aspect=1.0), "#ffffff"
    pitch, lines = ground_grid(camera)
    canvas.lines(lines, white, 0.6)
    if (horizon := horizon_ends(camera)) is not None:
        canvas.lines([horizon], PALETTE[1], 2)
        canvas.label("horizon", horizon[:, 0].mean(), horizon[:, 1].mean(), PALETTE[1])
    for x, y, across, along in marks:
        canvas.dots(np.array([[x, y]]), PALETTE[0], 6)
        canvas.label(f"{across:.10g}, {along:.10g}", x + 4, y - 4, PALETTE[0])
    for one in passes:
        canvas.lines([one.central_path], PALETTE[(one.id - 1) % len(PALETTE)], 1.2)
    for walk in walks:
        paint = PALETTE[(walk.id - 1) % len(PALETTE)]
        path = np.array([walk.feet[group].mean(axis=0) for group in walk.steps()])
        canvas.lines([path], paint, 1.2)
        canvas.label(str(walk.id), path[len(path) // 2, 0], path[len(path) // 2, 1], paint)
    canvas.label(f"{pitch:g} m squares", 0, picture.height, white)
    return picture.bgr()
