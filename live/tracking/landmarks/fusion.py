"""Fuses the flow and the appearance with what each phase expects next (thesis 4.3)."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from live.imaging.geometry import Array
from live.imaging.picture import Picture
from live.tracking.landmarks.appearance import Appearance, Edges
from live.tracking.landmarks.flow import point_flow
from live.tracking.landmarks.model import LandmarkModel
from live.tracking.landmarks.patch import Pose, cut_out
from live.tracking.landmarks.prior import POSE, PhasePrior
from live.tracking.landmarks.unlearned import pose_modes

_FIRST_FIT_ITERATIONS = 4
_FIRST_FIT_VARIANCE = 0.06  # square radii; what the modes explain less well stays the target's own
_FIRST_SPREAD, _SPREAD = 3.0, 1.0  # sigmas; the first step has far to go, so few points are outliers yet
_ITERATIONS, _RESTART_ITERATIONS = 1, 3  # of appearance; one does, since each frame goes on from the last
_RESTART_FRAMES = 5  # the period with which the first shape is tried afresh
_RESTART_MARGIN = 0.04  # of likeness


class Estimate(NamedTuple):
    pose: Pose
    phase: int
    state: Array
    """The shape's coefficients, then the look."""
    visible: Array
    """For each point, from 0 to 1."""


class PhaseFusion:
    def __init__(self, model: LandmarkModel, picture: Picture, points: Array) -> None:
        self._model, self._count = model, len(model.modes)
        self._prior = PhasePrior(model)
        pose, coefficients = _fit(model, points)
        self.shape = pose.inward(points)
        self._own_shape = self.shape - np.tensordot(coefficients, model.modes, 1)
        self._patch: Array | None = cut_out(picture, pose)
        self._appearance = Appearance(model, self._patch, self.shape)
        phase = np.square(model.phase_means[:, : self._count] - coefficients).sum(axis=1).argmin()
        state = np.append(coefficients, self._appearance.first_look)
        self._first = self.estimate = Estimate(pose, int(phase), state, np.ones(len(points)))
        self._frames = 0

    def interrupt(self) -> None:
        """The next frame will not follow on from the last, so there is no flow between them."""
        self._patch = None

    def step(self, picture: Picture, expected: Pose, usual: Pose) -> None:
        """`usual` is where the points would be if they had kept their first place in the target's box."""
        found, likeness = self._fuse(picture, self.estimate._replace(pose=expected), self._patch, _ITERATIONS)
        self._frames += 1
        if self._frames % _RESTART_FRAMES == 0:  # a fit can settle on the wrong edges
            other, other_likeness = self._fuse(
                picture, self._first._replace(pose=usual), None, _RESTART_ITERATIONS
            )
            found = other if other_likeness() > likeness() + _RESTART_MARGIN else found
        self.estimate, self.shape = found, self._shape_of(found.state)
        self._patch = cut_out(picture, found.pose)

    def _fuse(
        self, picture: Picture, last: Estimate, before: Array | None, iterations: int
    ) -> tuple[Estimate, Callable[[], float]]:
        """The next estimate, and a way to measure how well it fits. `before` is the last frame's patch."""
        patch, shape, visible = cut_out(picture, last.pose), self._shape_of(last.state), last.visible
        edges, flow = Edges.of(patch), None if before is None else point_flow(before, patch, shape)
        expected = self._prior.expect(last.phase, last.state)
        basis = np.concatenate([pose_modes(shape), self._model.modes])
        values, moves = np.append(np.zeros(POSE), last.state), len(basis)
        for iteration in range(0 if flow else 1, iterations + 1):
            if iteration:
                precision, pull, visible = self._appearance.evidence(edges, shape, basis, values[moves:])
            else:  # flow goes first, as it reaches further
                precision, pull = np.zeros((len(values), len(values))), np.zeros(len(values))
            if flow:
                more = flow.evidence(shape, basis, visible, _SPREAD if iteration else _FIRST_SPREAD)
                precision[:moves, :moves] += more[0]
                pull[:moves] += more[1]
            phase, values = expected.fuse(values, precision, pull)
            change = Pose(complex(1 + values[2], values[3]), complex(*values[:2]))
            shape = change.outward(self._shape_of(values[POSE:]))
        likeness = partial(self._appearance.likeness, edges, shape, values[moves:])
        return Estimate(last.pose.of(change), phase, values[POSE:], visible), likeness

    def _shape_of(self, state: Array) -> Array:
        bend = state[: self._count] @ self._model.modes.reshape(self._count, -1)
        return self._own_shape + bend.reshape(-1, 2)


def _fit(model: LandmarkModel, points: Array) -> tuple[Pose, Array]:
    """The pose and the shape's coefficients that best explain the points."""
    modes, coefficients = model.modes.reshape(len(model.modes), -1), np.zeros(len(model.modes))
    for _ in range(_FIRST_FIT_ITERATIONS):
        pose = Pose.between(model.shapes(coefficients), points)
        coefficients = np.linalg.solve(
            modes @ modes.T + _FIRST_FIT_VARIANCE * np.eye(len(modes)),
            modes @ (pose.inward(points) - model.mean).ravel(),
        )
    return pose, coefficients
