"""Fuses what is seen with what a model expects next, phase by phase (thesis 4.3)."""

import math
from typing import NamedTuple

import numpy as np

from live.imaging.geometry import Array, transform
from live.imaging.sampling import look_up
from live.tracking.filter.method import Flow
from live.tracking.outlines.model import Model, softened
from live.tracking.outlines.normals import free_lengths, line_costs
from live.tracking.outlines.polygon import filled, normals
from live.tracking.outlines.pose import fit_pose
from live.tracking.outlines.window import Window

_SEARCH_RADIUS = 9  # window pixels
_FUSION_ITERATIONS = 3
_INVERSE_TEMPERATURE = 3.0  # turns a line's costs into probabilities
_POINT_VARIANCE = 20.0  # square window pixels; neighbouring points share their errors
_POSITION_SIGMA = 0.1  # model units a frame
_LOG_SCALE_SIGMA = 0.002  # a frame
_REGION_WEIGHT = 150.0  # of enclosed foreground, in square model units, in a hypothesis's cost
_APPEARANCE_WEIGHT = 0.1  # softened samples overlap, so each counts for this much
_STATE_VARIANCE = 0.05  # of the last state's coefficients, which are only estimates
_VELOCITY_WARM_UP_FRAMES = 3  # until then, only the blocks' shift predicts
_VELOCITY_WEIGHT = 2  # against 1 for the blocks' shift
_VELOCITY_RATE = 0.15  # a frame
_FLIP_SPEED = 0.015  # model units a frame, backwards
_FEWEST_FLIP_FRAMES = 2
_LINE_EXTENSION = 2  # window pixels past the medial axis
_LINE_REGION_WEIGHT = 0.5  # against the boundary term
_OUTLINE_OUTLIER_DIVISOR = 2  # a squared residual over this adds to its variance
_APPEARANCE_OUTLIER_DIVISOR = 4  # likewise
_GRADIENT_STEP = 1.5  # window pixels each way


class Hypothesis(NamedTuple):
    cost: float
    phase: int
    values: Array
    """x, y and log scale relative to the expected pose, then the state."""
    points: Array


class PhaseFilter:
    def __init__(self, model: Model, outline: Array, period: float) -> None:
        """With a `period` above 0, in seconds, the clock decides the phase (4.5.1)."""
        self._model, self._period = model, period
        self._pose, coefficients = fit_pose(model, outline)
        count = len(coefficients)
        self.phase = int(np.square(model.phase_means[:, :count] - coefficients).sum(axis=1).argmin())
        self._state = np.append(coefficients, model.phase_means[self.phase, count:])
        self._ends = np.cumsum(model.phase_shares)
        self._cycle = self._ends[self.phase] - model.phase_shares[self.phase] / 2
        self._velocity, self._frames = np.zeros(2), 0
        # Equations 4.18 and 4.19, worked out once for each connected pair.
        size = len(self._state)
        before, across, after = (
            model.pair_covariances[:, *part]
            for part in (np.s_[:size, :size], np.s_[size:, :size], np.s_[size:, size:])
        )
        self._gains = across @ np.linalg.inv(before + _STATE_VARIANCE * np.eye(size))
        self._precisions = np.linalg.inv(after - self._gains @ across.swapaxes(1, 2))

    def move(self, shift: Array, growth: float) -> None:
        self._pose.middle, self._pose.factor = self._pose.middle + shift, self._pose.factor * growth

    def step(self, window: Window, probability: Array, flow: Flow, shift: Array) -> Array:
        """The fused outline, in source pixels, of the phase of least cost."""
        pose, maps = self._pose, window.maps(probability)
        self._blurred_luma = (
            softened(window.luma, abs(pose.factor) / window.scale) if len(self._model.warp) else window.luma
        )
        carried = transform(flow.camera, pose.middle)
        own = pose.middle + shift - carried
        pose.middle = carried + (
            own
            if self._frames < _VELOCITY_WARM_UP_FRAMES
            else (own + _VELOCITY_WEIGHT * self._velocity) / (1 + _VELOCITY_WEIGHT)
        )
        self._cycle = (self._cycle + flow.seconds / self._period) % 1 if self._period else 0.0
        best = min(
            (self._fuse(pair, window, maps) for pair in self._candidates()),
            key=lambda hypothesis: hypothesis.cost,
        )
        pose.middle = pose.middle + best.values[:2] * abs(pose.factor)
        pose.factor *= math.exp(best.values[2])
        self._frames += 1
        self._velocity += max(_VELOCITY_RATE, 1 / self._frames) * (pose.middle - carried - self._velocity)
        self.phase, self._state = best.phase, best.values[3:]
        outline = window.outward(best.points[::-1] if pose.flipped else best.points)
        backwards = self._velocity[0] * (-1 if pose.flipped else 1) < -_FLIP_SPEED * abs(pose.factor)
        if self._model.travels and backwards and self._frames >= _FEWEST_FLIP_FRAMES:
            turned, self._state[: len(self._model.modes)] = fit_pose(self._model, outline, not pose.flipped)
            pose.flipped, pose.factor = turned.flipped, abs(pose.factor) * turned.factor / abs(turned.factor)
        return outline

    def _candidates(self) -> Array:
        starts, ends = self._model.pairs.T
        chosen = starts == self.phase
        # The next phase's way onward too, so that a phase that has fallen behind can catch up.
        onward = (self._model.transitions[self.phase] * (np.arange(len(self._ends)) != self.phase)).argmax()
        chosen |= (starts == onward) & (ends != onward)
        if self._period:
            due = ends == min(np.searchsorted(self._ends, self._cycle), len(self._ends) - 1)
            chosen = chosen & due if (chosen & due).any() else due
        return np.flatnonzero(chosen)

    def _fuse(self, pair: int, window: Window, maps: Array) -> Hypothesis:
        """The best linear unbiased estimate from one pair's prior and the observations, iterated."""
        model, size, count = self._model, len(self._state), len(self._model.modes)
        start, end = model.pairs[pair].astype(int)
        means = model.pair_means[pair]
        prior = np.append(np.zeros(3), means[size:] + self._gains[pair] @ (self._state - means[:size]))
        precision = np.diag(
            np.append(np.array([_POSITION_SIGMA, _POSITION_SIGMA, _LOG_SCALE_SIGMA]) ** -2.0, np.zeros(size))
        )
        precision[3:, 3:] = self._precisions[pair]
        # The landmarks in the window are `origin + values @ basis`.
        matrix = self._pose.matrix.T / window.scale
        origin, basis = (
            model.mean @ matrix + window.inward(self._pose.middle),
            np.zeros((3 + size, *model.mean.shape)),
        )
        basis[0, :, 0] = basis[1, :, 1] = abs(self._pose.factor) / window.scale
        basis[2], basis[3 : 3 + count] = model.shapes(prior[3:]) @ matrix, model.modes @ matrix
        values = prior
        for _ in range(_FUSION_ITERATIONS):
            points = origin + np.tensordot(values, basis, 1)
            rows, residuals, weights = self._observe_outline(maps, points, basis)
            if len(model.warp):
                more = self._observe_appearance(self._blurred_luma, points, basis, values[3 + count :])
                rows, residuals, weights = (
                    np.concatenate(both) for both in zip((rows, residuals, weights), more)
                )
            weighted = rows.T * weights
            values = values + np.linalg.solve(
                precision + weighted @ rows, weighted @ residuals + precision @ (prior - values)
            )
        points = origin + np.tensordot(values, basis, 1)
        inside = filled(points, window.shape)
        agreement = float((maps[0] - 0.5)[inside > 0].sum()) / (abs(self._pose.factor) / window.scale) ** 2
        cost = (values - prior) @ precision @ (values - prior) / 2 - math.log(model.transitions[start, end])
        cost += (weights * residuals**2)[len(points) :].sum() / 2
        return Hypothesis(cost - _REGION_WEIGHT * agreement, int(end), values, points)

    def _observe_outline(self, maps: Array, points: Array, basis: Array) -> tuple[Array, Array, Array]:
        """Each landmark's offset along its normal, weighted by how sure that is."""
        lines = normals(points) * (-1 if self._pose.flipped else 1)
        lengths = free_lengths(points, lines, np.full(len(points), float(_SEARCH_RADIUS))) + _LINE_EXTENSION
        costs = line_costs(maps, points, lines, lengths, _SEARCH_RADIUS, _LINE_REGION_WEIGHT, 0.0)
        probabilities, offsets = (
            np.exp(_INVERSE_TEMPERATURE * (costs.min(axis=1, keepdims=True) - costs)),
            np.arange(-_SEARCH_RADIUS, _SEARCH_RADIUS + 1),
        )
        probabilities /= probabilities.sum(axis=1, keepdims=True)
        residuals = probabilities @ offsets
        variances = (
            probabilities @ offsets**2
            - residuals**2
            + _POINT_VARIANCE
            + residuals**2 / _OUTLINE_OUTLIER_DIVISOR
        )
        return np.einsum("vnc,nc->nv", basis, lines), residuals, 1 / variances

    def _observe_appearance(
        self, luma: Array, points: Array, basis: Array, look: Array
    ) -> tuple[Array, Array, Array]:
        """Each appearance sample's difference from the model's, and how the values would change it."""
        model = self._model
        places = model.warp @ points
        seen = look_up(luma, places)
        gradients = np.column_stack(
            [
                look_up(luma, places + step) - look_up(luma, places - step)
                for step in _GRADIENT_STEP * np.eye(2)
            ]
        )
        contrast = seen.std() + 1
        rows = -np.einsum("vmc,mc->mv", model.warp @ basis, gradients) / (2 * _GRADIENT_STEP * contrast)
        level = (seen - seen.mean()) / contrast
        rows -= rows.mean(axis=0) + np.outer(level, level @ rows) / len(level)  # what normalising takes out
        rows[:, len(basis) - len(look) :] = model.look_modes.T
        residuals = level - model.look_mean - look @ model.look_modes
        return (
            rows,
            residuals,
            _APPEARANCE_WEIGHT / (model.look_noise + residuals**2 / _APPEARANCE_OUTLIER_DIVISOR),
        )
