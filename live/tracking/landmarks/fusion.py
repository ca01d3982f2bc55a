"""Fuses the flow and the appearance with what each phase expects next (thesis 4.3)."""

from typing import NamedTuple

import numpy as np

from live.imaging.geometry import Array
from live.imaging.picture import Picture
from live.tracking.landmarks.appearance import Appearance, Edges
from live.tracking.landmarks.flow import PointFlow, point_flow
from live.tracking.landmarks.model import LandmarkModel
from live.tracking.landmarks.patch import Pose, cut_out
from live.tracking.landmarks.unlearned import pose_modes

_POSE_SIGMAS = np.array([0.06, 0.06, 0.02, 0.05])  # a frame: right and down in radii, growth, and radians
_POSE = len(_POSE_SIGMAS)
_OWN_LOOK_SHARE, _OWN_LOOK_SIGMA = 0.8, 0.15  # how much is expected of what only the first frame showed
_STATE_VARIANCE = 0.05  # of the last state's coefficients, which are only estimates
_FIRST_FIT_ITERATIONS = 4
_FIRST_FIT_VARIANCE = 0.06  # square radii; what the modes explain less well stays the target's own
_FIRST_SPREAD, _SPREAD = 3.0, 1.0  # sigmas; the first step has far to go, so few points are outliers yet
_ITERATIONS = 3
_RESTART_FRAMES = 2  # the period with which another start is tried
_RESTART_MARGIN = 0.01  # of likeness


class Estimate(NamedTuple):
    phase: int
    values: Array
    """A change of pose, then the state, then the share of the target's own look."""


class Expectation(NamedTuple):
    """A row for each phase that may come next."""

    phases: Array
    means: Array
    precisions: Array
    costs: Array


class PhaseFusion:
    def __init__(self, model: LandmarkModel, picture: Picture, points: Array) -> None:
        self._model, self._count = model, len(model.modes)
        self.pose, coefficients = _fit(model, points)
        self.shape = self.pose.inward(points)
        self._rest = self.shape - np.tensordot(coefficients, model.modes, 1)
        self._patch: Array | None = cut_out(picture, self.pose)
        self._appearance = Appearance(model, self._patch, self.shape)
        self._visible = np.ones(len(points))
        phase = np.square(model.phase_means[:, : self._count] - coefficients).sum(axis=1).argmin()
        values = np.concatenate([np.zeros(_POSE), coefficients, self._appearance.first_look])
        self._first = self._estimate = Estimate(int(phase), values)
        self._frames = 0
        # Equations 4.18 and 4.19, worked out once for each connected pair.
        size, joint = model.phase_means.shape[1], model.pair_covariances
        self._gains = joint[:, size:, :size] @ np.linalg.inv(
            joint[:, :size, :size] + _STATE_VARIANCE * np.eye(size)
        )
        sigmas = np.concatenate([_POSE_SIGMAS, np.ones(size), [_OWN_LOOK_SIGMA]])
        self._precisions = np.tile(np.diag(sigmas**-2), (len(joint), 1, 1))
        self._precisions[:, _POSE:-1, _POSE:-1] = np.linalg.inv(
            joint[:, size:, size:] - self._gains @ joint[:, :size, size:]
        )

    @property
    def phase(self) -> int:
        return self._estimate.phase

    def interrupt(self) -> None:
        """The next frame will not follow on from the last, so there is no flow between them."""
        self._patch = None

    def step(self, picture: Picture, expected: Pose) -> None:
        patch = cut_out(picture, expected)
        edges = Edges.of(patch)
        flow = None if self._patch is None else point_flow(self._patch, patch, self.shape)
        estimate, self._visible = self._fuse(self._estimate, edges, flow)
        self._frames += 1
        if self._frames % _RESTART_FRAMES == 0:
            other, visible = self._fuse(self._other_start(), edges, None)
            if self._likeness(other, edges) > self._likeness(estimate, edges) + _RESTART_MARGIN:
                estimate, self._visible = other, visible
        right, down, growth, turn = estimate.values[:_POSE].tolist()
        self.pose = Pose(
            expected.factor * complex(1 + growth, turn),
            expected.middle + expected.factor * complex(right, down),
        )
        estimate.values[:_POSE] = 0
        self._estimate, self.shape = estimate, self._shape_of(estimate.values)
        self._patch = cut_out(picture, self.pose)

    def _other_start(self) -> Estimate:
        """The first shape and each phase's mean in turn, since a fit can settle on the wrong edges."""
        phase = self._frames // _RESTART_FRAMES % (len(self._model.phase_means) + 1) - 1
        if phase < 0:
            return self._first
        values, shape = self._estimate.values.copy(), np.s_[_POSE : _POSE + self._count]
        values[shape] = self._model.phase_means[phase, : self._count]
        return Estimate(phase, values)

    def _fuse(self, last: Estimate, edges: Edges, flow: PointFlow | None) -> tuple[Estimate, Array]:
        """The best linear unbiased estimate (4.25) in the phase of least cost (4.13), and what is visible."""
        expected, values, visible = self._expect(last), last.values, self._visible
        basis = np.concatenate([pose_modes(self._shape_of(values)), self._model.modes])
        moves = len(basis)
        for iteration in range(0 if flow else 1, _ITERATIONS + 1):
            shape = self._shape_of(values)
            precision, pull = np.zeros((len(values), len(values))), np.zeros(len(values))
            if iteration:  # flow goes first, as it reaches further
                precision[:], pull[:], visible = self._appearance.evidence(
                    edges, shape, basis, values[moves:]
                )
            if flow:
                more = flow.evidence(shape, basis, visible, _SPREAD if iteration else _FIRST_SPREAD)
                precision[:moves, :moves] += more[0]
                pull[:moves] += more[1]
            gaps = (expected.means - values)[..., None]
            prior_pulls = expected.precisions @ gaps
            pulls = prior_pulls + pull[:, None]
            steps = np.linalg.solve(expected.precisions + precision, pulls)
            best = (expected.costs + (gaps * prior_pulls - steps * pulls).sum(axis=(1, 2))).argmin()
            values = values + steps[best, :, 0]
        return Estimate(int(expected.phases[best]), values), visible

    def _expect(self, last: Estimate) -> Expectation:
        model = self._model
        pairs = np.flatnonzero(model.pairs[:, 0] == last.phase)
        phases, (before, after) = model.pairs[pairs, 1].astype(int), np.hsplit(model.pair_means[pairs], 2)
        means = np.zeros((len(pairs), len(last.values)))
        means[:, _POSE:-1] = after + np.einsum(
            "cij,cj->ci", self._gains[pairs], last.values[_POSE:-1] - before
        )
        means[:, -1] = _OWN_LOOK_SHARE
        costs = -2 * np.log(model.transitions[last.phase, phases])
        return Expectation(phases, means, self._precisions[pairs], costs)

    def _shape_of(self, values: Array) -> Array:
        right, down, growth, turn = values[:_POSE].tolist()
        bend = values[_POSE : _POSE + self._count] @ self._model.modes.reshape(self._count, -1)
        return Pose(complex(1 + growth, turn), complex(right, down)).outward(self._rest + bend.reshape(-1, 2))

    def _likeness(self, estimate: Estimate, edges: Edges) -> float:
        look = estimate.values[_POSE + self._count :]
        return self._appearance.likeness(edges, self._shape_of(estimate.values), look)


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
