"""Fuses noisy heights, many of them wrong, online and in bounded memory (thesis 5.4.2)."""

import math

import numpy as np

from live.imaging.geometry import Array

_MOST_SAMPLES = 200
_SUBSET_SAMPLES = 41  # drawn for each step of descent
_DESCENT_STEPS = 24
_DESCENT_GAIN = 0.3  # as a share of the median error
_GAIN_DECAY_POWER = 0.501  # Robbins-Monro converges only above a half
_INLIER_ITERATIONS = 4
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
        centre = least_median(heights, self._rng)
        inliers = np.abs(heights - centre) <= np.median(
            np.abs(heights - centre)
        )  # the half that is surely right
        widening = SIGMAS_PER_MAD * (1 + _SMALL_SAMPLE_CORRECTION / len(heights))
        for _ in range(_INLIER_ITERATIONS):
            errors = np.abs(heights - centre)
            inliers = errors <= _INLIER_SIGMAS * widening * np.median(errors[inliers])
            centre = heights[inliers].mean()
        self.mean, count = samples[inliers].mean(axis=0), inliers.sum()
        # One pseudo-sample with the prior error keeps the first few from seeming exact.
        squares = np.square(heights[inliers] - centre).sum() + (_PRIOR_ERROR_SHARE * centre) ** 2 / count
        self.sigma = math.sqrt(squares / max(count - 1, 1) / count)


def least_median(values: Array, rng: np.random.Generator) -> float:
    """Where the median squared error is least. The plain median is pulled aside by outliers on one side."""
    centre = np.median(values)
    gain = _DESCENT_GAIN * np.median(np.abs(values - centre))
    for step, subset in enumerate(rng.choice(values, (_DESCENT_STEPS, _SUBSET_SAMPLES)), 1):
        median_sample = subset[np.abs(subset - centre).argsort()[_SUBSET_SAMPLES // 2]]
        # Only the gradient's sign, or a subset with a majority of outliers would outweigh many without.
        centre += gain / step**_GAIN_DECAY_POWER * np.sign(median_sample - centre)
    return float(centre)
