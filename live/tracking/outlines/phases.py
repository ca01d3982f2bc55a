"""Fuses what is seen with what a model expects next, phase by phase (thesis 4.3)."""

import math
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from live.imaging.geometry import Array, transform
from live.tracking.filter.method import Flow
from live.tracking.outlines.model import Model
from live.tracking.outlines.observations import Observations
from live.tracking.outlines.polygon import filled
from live.tracking.outlines.pose import fit_pose
from live.tracking.outlines.snake import deform
from live.tracking.outlines.window import Window

_FUSION_ITERATIONS = 3
_POSITION_SIGMA = 0.1  # model units a frame
_LOG_SCALE_SIGMA = 0.002  # a frame
_REGION_WEIGHT = 150.0  # of enclosed foreground, in square model units, in a hypothesis's cost
_STATE_VARIANCE = 0.05  # of the last state's coefficients, which are only estimates
_LAST_STATE_WEIGHT = 0.3  # in a cost; the last state was itself fitted with the prior, so it counts for less
_VELOCITY_WARM_UP_FRAMES = 3  # until then, only the blocks' shift predicts
_VELOCITY_WEIGHT = 2  # against 1 for the blocks' shift
_VELOCITY_RATE = 0.15  # a frame
_FLIP_SPEED = 0.015  # model units a frame, backwards
_FEWEST_FLIP_FRAMES = 2
_ADAPTATION_REACH = 18.0  # window pixels
_ADAPTATION_REGION_WEIGHT = 1.0  # against the boundary term
_ADAPTATION = 0.7  # the first outline's weight against the model, 1 - β in the thesis


class Hypothesis(NamedTuple):
    cost: float
    phase: int
    values: Array
    """x, y and log scale relative to the expected pose, the target's own mode, then the state."""
    points: Array


_cost = attrgetter("cost")


class PhaseFilter:
    def __init__(self, model: Model, window: Window, outline: Array, period: float) -> None:
        """With a `period` above 0, in seconds, the clock decides the phase (4.5.1)."""
        self._learned, self._period, self._pose = model, period, fit_pose(model, outline)[0]
        self._model = model
        self._velocity, self._frames, self._shown = np.zeros(2), 0, 1.0
        # Equations 4.18 and 4.19, worked out once for each connected pair.
        size = model.phase_means.shape[1]
        before, across, after = (
            model.pair_covariances[:, *part]
            for part in (np.s_[:size, :size], np.s_[size:, :size], np.s_[size:, size:])
        )
        self._last_precisions = np.linalg.inv(before + _STATE_VARIANCE * np.eye(size))
        self._gains = across @ self._last_precisions
        self._precisions = np.linalg.inv(after - self._gains @ across.swapaxes(1, 2))
        mask = filled(window.inward(outline), window.shape)
        self._adapt(self._observe(window, mask, np.zeros_like(mask)))
        self._ends = np.cumsum(model.phase_shares)
        self._cycle = self._ends[self.phase] - model.phase_shares[self.phase] / 2

    def move(self, jump: Array) -> None:
        """`jump` is a map that only shifts and scales."""
        self._pose.middle, self._pose.factor = (
            transform(jump, self._pose.middle),
            self._pose.factor * jump[0, 0],
        )

    def step(self, window: Window, probability: Array, hidden: Array, flow: Flow, shift: Array) -> Array:
        """The fused outline, in source pixels, of the phase of least cost."""
        pose, seen = self._pose, self._observe(window, probability, hidden)
        carried = transform(flow.camera, pose.middle)
        own = pose.middle + shift - carried
        pose.middle = carried + (
            own
            if self._frames < _VELOCITY_WARM_UP_FRAMES
            else (self._shown * own + _VELOCITY_WEIGHT * self._velocity) / (self._shown + _VELOCITY_WEIGHT)
        )
        self._cycle = (self._cycle + flow.seconds / self._period) % 1 if self._period else 0.0
        self._shown = seen.shown(window.inward(pose.place(self._model.shapes(self._state))))
        best = min((self._follow_on(pair, seen) for pair in self._candidates()), key=_cost)
        self._take(best)
        self._frames += 1
        self._velocity += max(_VELOCITY_RATE, 1 / self._frames) * (pose.middle - carried - self._velocity)
        outline = window.outward(best.points[::-1] if pose.flipped else best.points)
        backwards = self._velocity[0] * (-1 if pose.flipped else 1) < -_FLIP_SPEED * abs(pose.factor)
        if self._model.travels and backwards and self._frames >= _FEWEST_FLIP_FRAMES:
            turned = fit_pose(self._learned, outline, not pose.flipped)[0]
            pose.flipped, pose.factor = turned.flipped, abs(pose.factor) * turned.factor / abs(turned.factor)
            self._adapt(seen)  # what was on its left may now be on its right
        return outline

    def _adapt(self, seen: Observations) -> None:
        """Finds the phase afresh. What it cannot explain moves the mean, and is a new mode (3.28 to 3.31)."""
        model = self._model = self._learned
        self._own_mode, usual = np.zeros_like(model.mean), np.hsplit(model.pair_means, 2)[1]
        best = min((self._fuse(pair, prior, seen) for pair, prior in enumerate(usual)), key=_cost)
        order = np.s_[:: -1 if self._pose.flipped else 1]
        found = deform(
            seen.maps,
            best.points[order].copy(),
            np.full(len(model.mean), _ADAPTATION_REACH),
            _ADAPTATION_REGION_WEIGHT,
        )[0]
        self._take(best)
        residue = (found[order] - best.points) * seen.window.scale @ np.linalg.inv(self._pose.matrix).T
        self._model = replace(model, mean=model.mean + _ADAPTATION * residue)
        self._own_mode = math.sqrt(_ADAPTATION * (1 - _ADAPTATION)) * residue

    def _observe(self, window: Window, probability: Array, hidden: Array) -> Observations:
        return Observations(self._learned, window, probability, hidden, abs(self._pose.factor))

    def _take(self, best: Hypothesis) -> None:
        self._pose.middle = self._pose.middle + best.values[:2] * abs(self._pose.factor)
        self._pose.factor *= math.exp(best.values[2])
        self.phase, self._state = best.phase, best.values[4:]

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

    def _follow_on(self, pair: int, seen: Observations) -> Hypothesis:
        """A pair also pays for how unlike its own the last state is, or phases would be skipped for free."""
        before, after = np.split(self._model.pair_means[pair], 2)
        gap = self._state - before
        found = self._fuse(pair, after + self._gains[pair] @ gap, seen)
        return found._replace(
            cost=found.cost + _LAST_STATE_WEIGHT * gap @ self._last_precisions[pair] @ gap / 2
        )

    def _fuse(self, pair: int, expected: Array, seen: Observations) -> Hypothesis:
        """The best linear unbiased estimate from one pair's prior and the observations, iterated."""
        model, size, count = self._model, len(expected), len(self._model.modes)
        (start, end), window = model.pairs[pair].astype(int), seen.window
        prior = np.append(np.zeros(4), expected)
        precision = np.diag(
            np.append(
                np.array([_POSITION_SIGMA, _POSITION_SIGMA, _LOG_SCALE_SIGMA, 1]) ** -2.0, np.zeros(size)
            )
        )
        precision[4:, 4:] = self._precisions[pair]
        # The landmarks in the window are `origin + values @ basis`.
        matrix = self._pose.matrix.T / window.scale
        origin, basis = (
            model.mean @ matrix + window.inward(self._pose.middle),
            np.zeros((4 + size, *model.mean.shape)),
        )
        basis[0, :, 0] = basis[1, :, 1] = abs(self._pose.factor) / window.scale
        basis[2], basis[3] = model.shapes(prior[4:]) @ matrix, self._own_mode @ matrix
        basis[4 : 4 + count] = model.modes @ matrix
        values, flat = prior, basis.reshape(len(basis), -1)
        for _ in range(_FUSION_ITERATIONS):
            points = origin + (values @ flat).reshape(-1, 2)
            rows, residuals, weights = seen.outline(points, basis, self._pose.flipped)
            if len(model.warp):
                more = seen.appearance(points, basis, values[4 + count :])
                rows, residuals, weights = (
                    np.concatenate(both) for both in zip((rows, residuals, weights), more)
                )
            weighted = rows.T * weights
            values = values + np.linalg.solve(
                precision + weighted @ rows, weighted @ residuals + precision @ (prior - values)
            )
        points = origin + (values @ flat).reshape(-1, 2)
        inside = filled(points, window.shape)
        agreement = (
            float((seen.maps[0] - 0.5)[inside > 0].sum()) / (abs(self._pose.factor) / window.scale) ** 2
        )
        cost = (values - prior) @ precision @ (values - prior) / 2 - math.log(model.transitions[start, end])
        cost += (weights * residuals**2)[len(points) :].sum() / 2
        return Hypothesis(cost - _REGION_WEIGHT * agreement, int(end), values, points)
