"""Weighs cues by how well they have lately agreed with the outcome (thesis, 2.5.1.3)."""

import numpy as np
from numpy.typing import ArrayLike

_LEARNING_RATE = 0.1  # 1 / (ξ + 1) in equation 2.37
_ERROR_GAIN = 6.0  # a in equation 2.35
# A cue that learns from the outcome always agrees with it. If small errors counted, it would take
# over from the cues that hold the first look, and the target would drift.
_TOLERATED_ERROR = 0.6
_MAX_EXCESS = 1  # so that no cue's score vanishes


class CueWeights:
    def __init__(self, priors: ArrayLike) -> None:
        self._priors = np.array(priors, float)
        self.weights = self._priors / self._priors.sum()

    def update(self, errors: ArrayLike) -> None:
        """Takes each cue's error at the estimate: 0 is perfect, and 1 is as bad as anywhere."""
        excess = np.clip(np.subtract(errors, _TOLERATED_ERROR), 0, _MAX_EXCESS)
        scores = self._priors * np.exp(-_ERROR_GAIN * excess)
        self.weights += _LEARNING_RATE * (scores / scores.sum() - self.weights)
