"""Weighs cues by how well they have lately agreed with the outcome (thesis, 2.5.1.3)."""

import numpy as np
from numpy.typing import ArrayLike

_RATE = 0.1  # 1 / (ξ + 1) in equation 2.37
_SEVERITY = 2.0  # a in equation 2.35


class CueWeights:
    def __init__(self, priors: ArrayLike) -> None:
        self._priors = np.array(priors, float)
        self.weights = self._priors / self._priors.sum()

    def update(self, errors: ArrayLike) -> None:
        """Takes each cue's error at the estimate: 0 is perfect, and 1 is as bad as anywhere."""
        scores = self._priors * np.exp(-_SEVERITY * np.clip(errors, 0, 3))
        self.weights += _RATE * (scores / scores.sum() - self.weights)
