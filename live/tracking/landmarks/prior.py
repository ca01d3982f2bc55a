"""What each phase expects next, and which of them best agrees with what is seen (thesis 4.3.2 and 4.3.3)."""

from typing import NamedTuple

import numpy as np

from live.imaging.geometry import Array
from live.tracking.landmarks.model import LandmarkModel

_POSE_SIGMAS = np.array([0.06, 0.06, 0.02, 0.05])  # a frame: right and down in radii, growth, and radians
POSE = len(_POSE_SIGMAS)
_OWN_LOOK_SHARE, _OWN_LOOK_SIGMA = 0.8, 0.15  # how much is expected of what only the first frame showed
_STATE_VARIANCE = 0.05  # of the last state's coefficients, which are only estimates
_LEAST_CHANCE = 0.02  # of a transition


class Expectation(NamedTuple):
    """A row for each phase that may come next. Its values are a change of pose, and then the state."""

    phases: Array
    means: Array
    precisions: Array
    costs: Array

    def fuse(self, values: Array, precision: Array, pull: Array) -> tuple[int, Array]:
        """The phase of least cost (4.13), and its best linear unbiased estimate (4.25).

        `precision` and `pull` are the observations' normal equations, for a step from `values`.
        """
        gaps = (self.means - values)[..., None]
        prior_pulls = self.precisions @ gaps
        pulls = prior_pulls + pull[:, None]
        steps = np.linalg.solve(self.precisions + precision, pulls)
        best = (self.costs + (gaps * prior_pulls - steps * pulls).sum(axis=(1, 2))).argmin()
        return int(self.phases[best]), values + steps[best, :, 0]


class PhasePrior:
    """A state is the model's, and then the share of the look that only this target has."""

    def __init__(self, model: LandmarkModel) -> None:
        self._onward = [_onward(model, phase) for phase in range(len(model.transitions))]

    def expect(self, phase: int, state: Array) -> Expectation:
        gains, fixed = self._onward[phase]
        return fixed._replace(means=fixed.means + gains @ state[:-1])


def _onward(model: LandmarkModel, phase: int) -> tuple[Array, Expectation]:
    """Equations 4.18 and 4.19 for the pairs that leave a phase: gains on the last state, and the rest."""
    (starts, ends), chances = model.pairs.T.astype(int), model.transitions[phase]
    # The next view can always be reached, even if the training video seldom went there.
    unjoined = (starts == ends) & (abs(ends - phase) == 1) & (chances[ends] == 0)
    pairs, size = np.flatnonzero((starts == phase) | unjoined), model.phase_means.shape[1]
    joint, (last_means, next_means) = model.pair_covariances[pairs], np.hsplit(model.pair_means[pairs], 2)
    before, across, after = joint[:, :size, :size], joint[:, size:, :size], joint[:, size:, size:]
    gains = across @ np.linalg.inv(before + _STATE_VARIANCE * np.eye(size))
    sigmas = np.concatenate([_POSE_SIGMAS, np.ones(size), [_OWN_LOOK_SIGMA]])
    means, precisions = np.zeros((len(pairs), len(sigmas))), np.tile(np.diag(sigmas**-2), (len(pairs), 1, 1))
    means[:, POSE:-1], means[:, -1] = next_means - np.einsum("cij,cj->ci", gains, last_means), _OWN_LOOK_SHARE
    precisions[:, POSE:-1, POSE:-1] = np.linalg.inv(after - gains @ across.swapaxes(1, 2))
    costs = -2 * np.log(chances[ends[pairs]].clip(_LEAST_CHANCE))
    return np.pad(gains, [(0, 0), (POSE, 1), (0, 0)]), Expectation(ends[pairs], means, precisions, costs)
