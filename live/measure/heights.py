"""Each target's height, place on the ground and speed."""

import math

import numpy as np

from live.bus.internal import internal
from live.bus.messages import Ground, Height, Track, Tracks
from live.imaging.geometry import Array, bounds, corners, invert, place, transform
from live.labels import PERSON, is_wanted
from live.measure.calibration import MOST_HEIGHT_DOUBT, Calibration
from live.measure.gait import STEP_SECONDS, Gait, low_and_middle
from live.measure.places import (
    SPEED_SECONDS,
    GroundPath,
    Sighting,
    is_on_ground,
    is_vehicle_sized,
    shows_foot,
)
from live.measure.presence import Presence
from live.measure.robust_mean import RobustMean
from live.measure.silhouette import Silhouette, silhouettes, under_head
from live.measure.vehicles.footprint import Footprints, outline

POSTURE_SIGMA = 0.01  # shoes, hair and bearing: the share of a height that no averaging removes
_LONGEST_GAP_SECONDS = 1.1  # between the frames of one step
_WHOLE_STEP_SHARE = 0.99  # of a step's time; allows for rounded timestamps
_MOST_BREADTH_METRES = 0.9  # mean, of a person: the outline of a vehicle shows its length as height
_STEEPEST_SIGHT = 1.5  # metres down for each along. From more steeply above, a body hides its feet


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
        self._path = GroundPath(calibration.camera)
        self._footprints = Footprints(SPEED_SECONDS)
        self._driving = (-math.inf, 0.0)  # pts, and the speed of its footprint then
        self.presence = Presence()
        self.may_be_a_person = True

    def measure(self, pts: float, silhouette: Silhouette) -> Array | None:
        """Gives its foot, unless it is too broad for its lowest point to be that."""
        camera = self._camera
        foot, head = silhouette.ends(camera.up(silhouette.middle))
        is_steep = camera.height_m > _STEEPEST_SIGHT * np.linalg.norm(camera.ground(foot))
        if is_on_ground(camera, foot) and not (self.presence.bare or is_steep):
            if not self.may_be_a_person or silhouette.bulk * camera.height(foot, head) > _MOST_BREADTH_METRES:
                self._broad_frames += 1
            else:
                self._estimator.add(pts, under_head(camera, foot, head), head)
        return None if self._is_broad else foot

    @property
    def _is_broad(self) -> bool:
        return not self.may_be_a_person or self._broad_frames > self._estimator.frames

    @property
    def height(self) -> Height | None:
        if self._estimator.result is None or self._is_broad or self.presence.bare:
            return None
        (metres, sigma), frames = self._estimator.result, self._estimator.frames
        if sigma > MOST_HEIGHT_DOUBT * metres:
            return None
        return Height(id=self._id, metres=round(metres, 4), sigma=round(sigma, 4), frames=frames)

    def shows_footprint(self, track: Track, back: Array) -> bool:
        lower_edge = transform(back, corners(track.box)[2:])
        is_broad = is_vehicle_sized(self._camera, lower_edge) and self._broad_frames >= self._estimator.frames
        return is_broad and not self._camera.is_overhead  # from there, no side of it faces the camera

    def drive(self, pts: float, rim: Array, cut: Array) -> None:
        if len(rim) and (speed := self._footprints.add(pts, self._camera.ground(rim), cut)) is not None:
            self._driving = pts, speed

    def place(self, pts: float, track: Track, foot: Array | None, back: Array) -> Ground | None:
        """`back` maps this frame to the calibrated view."""
        foot = transform(back, place(track.box)) if foot is None else foot
        box = bounds(transform(back, corners(track.box)))
        if (position := self._path.add(Sighting(pts, box, foot, back[:, :2] @ track.velocity))) is None:
            return None
        when, driving = self._driving
        speed = driving if when >= pts - SPEED_SECONDS else self._path.speed
        speed = None if speed is None else round(speed, 3)
        return Ground(id=self._id, position=position.round(3).tolist(), speed=speed)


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
        seen = [track for track in tracks.tracks if track.state == "tracking"]
        # A detector's box gives a surer speed than the foreground, in which a queue is one shape.
        uses_footprints = not internal(tracks).are_detected
        for track in seen:
            target = targets[track.id]
            target.may_be_a_person = is_wanted(track.label, [PERSON])
            target.presence.update(tracks.pts, track.box, foreground, tracks.size, back)
            if uses_footprints and foreground is not None and target.shows_footprint(track, back):
                others = [box for id, box in boxes.items() if id != track.id]
                rim, cut = outline(foreground, tracks.size, track.box, others)
                target.drive(tracks.pts, transform(back, rim), cut)
        feet = {
            id: targets[id].measure(tracks.pts, silhouette.moved(back))
            for id, silhouette in silhouettes(foreground, tracks.size, tracks.tracks)
        }
        heights = [height for target in targets.values() if (height := target.height)]
        places = (
            targets[track.id].place(tracks.pts, track, feet.get(track.id), back)
            for track in seen
            if shows_foot(track, seen, tracks.size, camera.is_overhead)
        )
        return heights, [ground for ground in places if ground]
