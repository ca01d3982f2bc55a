"""Follows landmarks. The default box tracker says where the target is, and whether it is seen."""

import math

import numpy as np

from live.imaging.geometry import Array, bounds, box_at, centre
from live.imaging.picture import Picture
from live.tracking.boxes.handover import Handover
from live.tracking.filter.method import SEEN_CONFIDENCE, Flow
from live.tracking.landmarks.fusion import PhaseFusion
from live.tracking.landmarks.model import LandmarkModel
from live.tracking.landmarks.patch import Pose
from live.tracking.landmarks.unlearned import unlearned_model

_LEAST_SIDE_SHARE = 0.25  # of the box's longer side
# The shares of the way back to their first place and size in the box that the points are expected to go.
_PLACE_RATE, _SIZE_RATE = 0.2, 0.05  # a frame


class Landmarks(Handover):
    follows_landmarks = True

    def __init__(
        self,
        picture: Picture,
        points: Array,
        settings: Handover.Settings,
        rng: np.random.Generator,
        model: LandmarkModel | None,
    ) -> None:
        if model:
            model.check_count(len(points))
        box = bounds(points)
        super().__init__(
            picture, box_at(centre(box), box[2:].clip(_LEAST_SIDE_SHARE * box[2:].max())), settings, rng
        )
        self._learned = model is not None
        self._fusion = PhaseFusion(
            model or unlearned_model(Pose.upright(points).inward(points)), picture, points
        )
        self._note()
        self._first_in_box, self.landmarks = self._in_box, points

    def step(self, picture: Picture, flow: Flow) -> float:
        confidence = super().step(picture, flow)
        if confidence < SEEN_CONFIDENCE:
            self._carry()
        else:
            self._fusion.step(picture, self._expected(), self._box_pose.of(self._first_in_box))
            self._note()
        return confidence

    def move_to(self, box: Array) -> None:
        super().move_to(box)
        self._carry()

    def _expected(self) -> Pose:
        (factor, middle), first = self._in_box, self._first_in_box
        factor *= abs(first.factor / factor) ** _SIZE_RATE
        return self._box_pose.of(Pose(factor, middle + _PLACE_RATE * (first.middle - middle)))

    def _note(self) -> None:
        """Takes the fused points, and remembers where they are in the box."""
        estimate, (size, middle) = self._fusion.estimate, self._box_pose
        self._in_box = Pose(1 / size, -middle / size).of(estimate.pose)
        self.landmarks = estimate.pose.outward(self._fusion.shape)
        self.phase = estimate.phase if self._learned else None

    def _carry(self) -> None:
        """Moves the points with the box."""
        self._fusion.interrupt()
        self.landmarks = self._box_pose.of(self._in_box).outward(self._fusion.shape)

    @property
    def _box_pose(self) -> Pose:
        box = self.box
        return Pose(math.sqrt(box[2] * box[3]), complex(*centre(box)))
