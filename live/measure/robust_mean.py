"""Fuses noisy heights, many of them wrong, online and in bounded memory (thesis 5.4.2)."""

import math

import numpy as np

from live.imaging.geometry import Array

_MOST_SAMPLES = 200
_SUBSET_SAMPLES = 15  # drawn for each step of descent
_DESCENT_STEPS = 8  # for each new sample
_DESCENT_GAIN = 0.1
_GAIN_DECAY_POWER = 0.501  # Robbins-Monro converges only above a half
_INLIER_ITERATIONS = 2
SIGMAS_PER_MAD = 1.4826  # for a normal distribution
_SMALL_SAMPLE_CORRECTION = 5  # samples; widens the scale while there are few
_INLIER_SIGMAS = 2.8
_PRIOR_ERROR_SHARE = 0.04  # of the height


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
        if len(self._samples) < _MOST_SAMPLES:
            self._samples.append(sample)
        elif (slot := self._rng.integers(self._seen)) < _MOST_SAMPLES:  # a fair sample of all so far
            self._samples[slot] = sample
        samples = np.array(self._samples)
        heights = samples[:, 0]
        self._descend(heights)
        inliers, centre = np.ones(len(heights), bool), self._centre
        for _ in range(_INLIER_ITERATIONS):
            scale = (
                SIGMAS_PER_MAD
                * (1 + _SMALL_SAMPLE_CORRECTION / len(heights))
                * np.median(np.abs(heights - centre))
            )
            inliers = np.abs(heights - centre) <= _INLIER_SIGMAS * scale
            centre = heights[inliers].mean()
        self.mean, count = samples[inliers].mean(axis=0), inliers.sum()
        # One pseudo-sample with the prior error keeps the first few from seeming exact.
        squares = np.square(heights[inliers] - centre).sum() + (_PRIOR_ERROR_SHARE * centre) ** 2 / count
        self.sigma = math.sqrt(squares / max(count - 1, 1) / count)

    def _descend(self, heights: Array) -> None:
        # The cost has local minima, so descent starts from the better of where it was and the median.
        starts = np.array([self._centre, np.median(heights)])
        self._centre = starts[np.median(np.abs(heights - starts[:, None]), axis=1).argmin()]
        for step, subset in enumerate(self._rng.choice(heights, (_DESCENT_STEPS, _SUBSET_SAMPLES))):
            median_sample = subset[np.argsort(np.abs(subset - self._centre))[_SUBSET_SAMPLES // 2]]
            self._centre += (
                _DESCENT_GAIN / (self._seen + step) ** _GAIN_DECAY_POWER * 2 * (median_sample - self._centre)
            )
