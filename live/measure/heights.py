"""Each target's height, place on the ground and speed."""

import math
from collections import deque

import numpy as np

from live.bus.messages import Ground, Height, Tracks
from live.imaging.geometry import Array, invert, place, transform
from live.measure.calibration import Calibration
from live.measure.camera import Camera
from live.measure.robust_mean import RobustMean
from live.measure.silhouette import silhouettes

STEP_SECONDS = 0.5
POSTURE_SIGMA = 0.01  # shoes, hair and bearing: the share of a height that no averaging removes
_TOE_SHARE = 0.015  # a shoe reaches in front of the body, which adds about this share to the outline
_SPEED_SECONDS = 1.0  # of path, to which a speed is fitted
FEET_TOGETHER_RANK_DIVISOR = 6  # a step's sample is one in this many up its heights, which skips outliers
_WHOLE_STEP_SHARE = 0.99  # of a step's time; allows for rounded timestamps
_HORIZON_MARGIN_PIXELS = 2  # a foot any nearer the horizon is not measured


def stature(camera: Camera, foot: Array, head: Array) -> Array:
    """The height of a walker with these ends to its silhouette."""
    return camera.height(foot + _TOE_SHARE * (head - foot), head)


class HeightEstimator:
    """One target's height.

    In mid-stride the nearer foot makes a walker look taller. So each step gives one sample: the
    frame in which it looks least, when its feet are together.
    """

    def __init__(self, calibration: Calibration, rng: np.random.Generator) -> None:
        self._calibration, self._robust_mean = calibration, RobustMean(rng)
        self._step: list[tuple[float, Array, Array]] = []
        self._step_began = 0.0
        self.frames = 0
        self.result: tuple[float, float] | None = None
        """Metres, and their standard deviation."""

    def add(self, pts: float, foot: Array, head: Array) -> None:
        camera = self._calibration.camera
        if not self._step:
            self._step_began = pts
        self._step.append((float(stature(camera, foot, head)), foot, head))
        self.frames += 1
        if pts - self._step_began >= _WHOLE_STEP_SHARE * STEP_SECONDS:
            ranked = sorted(self._step, key=lambda sample: sample[0])
            metres, foot, head = ranked[len(ranked) // FEET_TOGETHER_RANK_DIVISOR]
            self._step = []
            self._robust_mean.add(
                np.append(metres, camera.gradient(lambda other: stature(other, foot, head)))
            )
            metres, gradient = self._robust_mean.mean[0], self._robust_mean.mean[1:]
            variance = (
                self._robust_mean.sigma**2
                + self._calibration.variance(gradient)
                + (POSTURE_SIGMA * metres) ** 2
            )
            self.result = float(metres), math.sqrt(variance)


class Heights:
    def __init__(self, calibration: Calibration) -> None:
        self._original = self._calibration = calibration
        self._estimators: dict[int, HeightEstimator] = {}
        self._paths: dict[int, deque[Array]] = {}

    def update(
        self, tracks: Tracks, foreground: Array | None, from_calibrated: Array, pixel_aspect: float = 1.0
    ) -> tuple[list[Height], list[Ground]]:
        """`from_calibrated` maps the calibrated view, at this frame's size, to this frame."""
        if tuple(tracks.size) != self._calibration.camera.size:
            self._calibration, self._estimators = self._original.at_size(tracks.size, pixel_aspect), {}
        camera, back = self._calibration.camera, invert(from_calibrated)
        listed = [track for track in tracks.tracks if track.state != "lost"]
        self._estimators = {
            track.id: self._estimators.get(track.id)
            or HeightEstimator(self._calibration, np.random.default_rng(track.id))
            for track in tracks.tracks
        }
        self._paths = {track.id: self._paths.get(track.id, deque()) for track in listed}
        feet = {track.id: transform(back, place(track.box)) for track in listed}
        for id, silhouette in silhouettes(foreground, tracks.size, tracks.tracks):
            silhouette = silhouette.moved(back)
            feet[id], head = silhouette.ends(camera.up(silhouette.middle))
            if camera.horizon @ (*feet[id], 1) > _HORIZON_MARGIN_PIXELS:
                self._estimators[id].add(tracks.pts, feet[id], head)
        heights = [
            Height(
                id=id,
                metres=round(estimator.result[0], 4),
                sigma=round(estimator.result[1], 4),
                frames=estimator.frames,
            )
            for id, estimator in self._estimators.items()
            if estimator.result
        ]
        places = [
            self._place(id, tracks.pts, camera.ground(foot))
            for id, foot in feet.items()
            if camera.horizon @ (*foot, 1) > _HORIZON_MARGIN_PIXELS
        ]
        return heights, places

    def _place(self, id: int, pts: float, position: Array) -> Ground:
        path = self._paths[id]
        path.append(np.append(pts, position))
        while path[0][0] < pts - _SPEED_SECONDS:
            path.popleft()
        times, *axes = (np.array(path) - np.mean(path, axis=0)).T
        speed = math.hypot(*(times @ axis for axis in axes)) / max(times @ times, 1e-9)
        return Ground(id=id, position=position.round(3).tolist(), speed=round(speed, 3))
