"""Fuses noisy heights, many of them wrong, online and in bounded memory (thesis 5.4.2)."""

import math

import numpy as np

from live.imaging.geometry import Array

_KEPT = 200
_SUBSET = 15
_STEPS = 8


class RobustMean:
    """Least median of squares by Robbins-Monro finds the inliers, and their mean is the estimate.

    Each sample is a height, followed by any other values to be averaged over the same inliers.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._samples: list[Array] = []
        self._seen = 0
        self._centre = 0.0
        self.mean = np.zeros(0)
        self.sigma = math.inf
        """The standard error of the height."""

    def add(self, sample: Array) -> None:
        self._seen += 1
        if len(self._samples) < _KEPT:
            self._samples.append(sample)
        elif (slot := self._rng.integers(self._seen)) < _KEPT:  # a fair sample of all so far
            self._samples[slot] = sample
        samples = np.array(self._samples)
        heights = samples[:, 0]
        self._descend(heights)
        inliers, centre = np.ones(len(heights), bool), self._centre
        for _ in range(2):
            scale = 1.4826 * (1 + 5 / len(heights)) * np.median(np.abs(heights - centre))
            inliers = np.abs(heights - centre) <= 2.8 * scale
            centre = heights[inliers].mean()
        self.mean, count = samples[inliers].mean(axis=0), inliers.sum()
        # One imagined sample, 4% out, keeps the first few from seeming exact.
        squares = np.square(heights[inliers] - centre).sum() + (0.04 * centre) ** 2 / count
        self.sigma = math.sqrt(squares / max(count - 1, 1) / count)

    def _descend(self, heights: Array) -> None:
        # The cost has local minima, so descent starts from the better of where it was and the median.
        starts = np.array([self._centre, np.median(heights)])
        self._centre = starts[np.median(np.abs(heights - starts[:, None]), axis=1).argmin()]
        for step, subset in enumerate(self._rng.choice(heights, (_STEPS, _SUBSET))):
            middling = subset[np.argsort(np.abs(subset - self._centre))[_SUBSET // 2]]
            self._centre += 0.1 / (self._seen + step) ** 0.501 * 2 * (middling - self._centre)
