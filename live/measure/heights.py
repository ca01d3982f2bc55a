"""Each target's height, place on the ground and speed."""

import math
from collections import deque

import numpy as np

from live.bus.messages import Ground, Height, Tracks
from live.imaging.geometry import Array, corners, invert, place, transform
from live.labels import PERSON, is_wanted
from live.measure.calibration import Calibration
from live.measure.camera import Camera
from live.measure.gait import STEP_SECONDS, Gait, low_and_middle
from live.measure.presence import Presence
from live.measure.robust_mean import RobustMean
from live.measure.silhouette import Silhouette, silhouettes, under_head
from live.measure.vehicles.footprint import Footprints, outline

POSTURE_SIGMA = 0.01  # shoes, hair and bearing: the share of a height that no averaging removes
_SPEED_SECONDS = 1.0  # of path, to which a speed is fitted
_LEAST_VEHICLE_METRES = 1.4  # across its box
_LONGEST_GAP_SECONDS = 1.1  # between the frames of one step
_WHOLE_STEP_SHARE = 0.99  # of a step's time; allows for rounded timestamps
_MOST_BREADTH_METRES = 0.9  # mean, of a person: the outline of a vehicle shows its length as height
_HORIZON_MARGIN_PIXELS = 2  # a foot any nearer the horizon is not measured


class HeightEstimator:
    """One target's height, from one sample a step."""

    def __init__(self, calibration: Calibration, rng: np.random.Generator) -> None:
        self._calibration, self._robust_mean, self._gait = calibration, RobustMean(rng), Gait()
        self._step: list[Array] = []  # pts, foot and head
        self.frames = 0
        self.result: tuple[float, float] | None = None
        """Metres, and their standard deviation."""

    def add(self, pts: float, foot: Array, head: Array) -> None:
        """`foot` is the point of the ground below the head."""
        if self._step and pts - self._step[-1][0] > _LONGEST_GAP_SECONDS:
            self._step = []
        self._step.append(np.array([pts, *foot, *head]))
        self.frames += 1
        if pts - self._step[0][0] >= _WHOLE_STEP_SHARE * STEP_SECONDS:
            step, self._step = np.array(self._step), []
            self._fuse(step[:, 0], step[:, 1:3], step[:, 3:])

    def _fuse(self, times: Array, feet: Array, heads: Array) -> None:
        camera = self._calibration.camera
        heights = camera.height(feet, heads)
        low, middle = low_and_middle(heights)
        self._gait.add(times, heights)
        gradient = camera.gradient(lambda other: other.height(feet[middle], heads[middle]).mean())
        self._robust_mean.add(np.array([heights[low], heights[middle].mean() - heights[low], *gradient]))
        (lowest, depth), gradient = np.split(self._robust_mean.mean, [2])
        metres = lowest + (1 - self._gait.swing) * depth
        variance = (
            self._robust_mean.sigma**2
            + (self._gait.sigma * depth) ** 2
            + self._calibration.variance(gradient)
            + (POSTURE_SIGMA * metres) ** 2
        )
        self.result = float(metres), math.sqrt(variance)


class _Target:
    def __init__(self, id: int, calibration: Calibration) -> None:
        self._id, self._camera = id, calibration.camera
        self._estimator = HeightEstimator(calibration, np.random.default_rng(id))
        self._broad_frames = 0
        self._path: deque[Array] = deque()
        self._footprints = Footprints(_SPEED_SECONDS)
        self._driving = (-math.inf, 0.0)  # pts, and the speed of its footprint then
        self.presence = Presence()
        self.may_be_a_person = True

    def measure(self, pts: float, silhouette: Silhouette) -> Array:
        """Gives its foot."""
        camera = self._camera
        foot, head = silhouette.ends(camera.up(silhouette.middle))
        if _on_ground(camera, foot) and not self.presence.bare:
            if not self.may_be_a_person or silhouette.bulk * camera.height(foot, head) > _MOST_BREADTH_METRES:
                self._broad_frames += 1
            else:
                self._estimator.add(pts, under_head(camera, foot, head), head)
        return foot

    @property
    def height(self) -> Height | None:
        result, frames = self._estimator.result, self._estimator.frames
        if result is None or not self.may_be_a_person or self.presence.bare or self._broad_frames > frames:
            return None
        return Height(id=self._id, metres=round(result[0], 4), sigma=round(result[1], 4), frames=frames)

    def seems_a_vehicle(self, lower_edge: Array) -> bool:
        width = math.dist(*self._camera.ground(lower_edge))
        return width > _LEAST_VEHICLE_METRES and self._broad_frames >= self._estimator.frames

    def drive(self, pts: float, rim: Array, cut: Array) -> None:
        if len(rim) and (speed := self._footprints.add(pts, self._camera.ground(rim), cut)) is not None:
            self._driving = pts, speed

    def place(self, pts: float, foot: Array) -> Ground:
        path, position = self._path, self._camera.ground(foot)
        path.append(np.append(pts, position))
        while path[0][0] < pts - _SPEED_SECONDS:
            path.popleft()
        when, speed = self._driving
        if when < pts - _SPEED_SECONDS:
            times, *axes = (np.array(path) - np.mean(path, axis=0)).T
            speed = math.hypot(*(times @ axis for axis in axes)) / max(times @ times, 1e-9)
        return Ground(id=self._id, position=position.round(3).tolist(), speed=round(float(speed), 3))


class Heights:
    def __init__(self, calibration: Calibration) -> None:
        self._original = self._calibration = calibration
        self._targets: dict[int, _Target] = {}

    def update(
        self, tracks: Tracks, foreground: Array | None, from_calibrated: Array, pixel_aspect: float = 1.0
    ) -> tuple[list[Height], list[Ground]]:
        """`from_calibrated` maps the calibrated view, at this frame's size, to this frame."""
        if tuple(tracks.size) != self._calibration.camera.size:
            self._calibration, self._targets = self._original.at_size(tracks.size, pixel_aspect), {}
        camera, back = self._calibration.camera, invert(from_calibrated)
        targets = self._targets = {
            track.id: self._targets.get(track.id) or _Target(track.id, self._calibration)
            for track in tracks.tracks
        }
        boxes = {track.id: track.box for track in tracks.tracks if track.state != "lost"}
        for track in (track for track in tracks.tracks if track.state == "tracking"):
            target = targets[track.id]
            target.may_be_a_person = is_wanted(track.label, [PERSON])
            target.presence.update(tracks.pts, track.box, foreground, tracks.size, back)
            if foreground is not None and target.seems_a_vehicle(transform(back, corners(track.box)[2:])):
                others = [box for id, box in boxes.items() if id != track.id]
                rim, cut = outline(foreground, tracks.size, track.box, others)
                target.drive(tracks.pts, transform(back, rim), cut)
        feet = {id: transform(back, place(box)) for id, box in boxes.items()}
        for id, silhouette in silhouettes(foreground, tracks.size, tracks.tracks):
            feet[id] = targets[id].measure(tracks.pts, silhouette.moved(back))
        heights = [height for target in targets.values() if (height := target.height)]
        places = [
            targets[id].place(tracks.pts, foot) for id, foot in feet.items() if _on_ground(camera, foot)
        ]
        return heights, places


def _on_ground(camera: Camera, foot: Array) -> bool:
    return bool(camera.horizon @ (*foot, 1) > _HORIZON_MARGIN_PIXELS)
