"""The target cut out upright and at one size, so that cost and settings do not depend on its pose.

Shapes are in units of their radius: the distance from their middle to their furthest point.
"""

from typing import NamedTuple

import cv2
import numpy as np

from live.imaging.geometry import Array, invert, similarity, transform, warp_image
from live.imaging.picture import Picture

# Saved appearance depends on all of these.
RADIUS_PIXELS = 26
_SIDE_PIXELS = 80
_MIDDLE = np.s_[_SIDE_PIXELS // 4 : -_SIDE_PIXELS // 4, _SIDE_PIXELS // 4 : -_SIDE_PIXELS // 4]
_NOISE_SIGMA, _POOLING_SIGMA = 0.8, 1.0  # patch pixels
_CONTRAST_PIXELS = 11  # the side over which an edge is compared with its neighbours
_FLAT_SHARE, _FLAT_SLOPE = 0.3, 0.2  # of the middle's mean slope, and in grey levels: less is noise
_OWN_SLOPE_SHARE = 0.5  # keeps the strongest edges from outweighing the rest
CHANNELS = 4

_ALIASING_RATIO = 1.3  # a pyramid level's pixels may be this much wider than the patch's
_LEVELLED_SIGMA, _LEAST_SIGMA = 40, 2  # grey levels


class Pose(NamedTuple):
    """The map `factor * point + middle` from a shape to the frame, of points as complex numbers."""

    factor: complex
    middle: complex

    @classmethod
    def upright(cls, points: Array) -> "Pose":
        """That in which the points are centred, and have a radius of 1."""
        middle = complex(*points.mean(axis=0))
        return cls(complex(abs(points @ (1, 1j) - middle).max()), middle)

    @classmethod
    def between(cls, shape: Array, points: Array) -> "Pose":
        """That which brings `shape` closest to `points`."""
        source, goal = shape @ (1, 1j), points @ (1, 1j)
        centred = source - source.mean()
        factor = complex(np.vdot(centred, goal) / np.vdot(centred, centred))
        return cls(factor, complex(goal.mean() - factor * source.mean()))

    def of(self, inner: "Pose") -> "Pose":
        """The pose that applies `inner`, then this."""
        return Pose(self.factor * inner.factor, self.factor * inner.middle + self.middle)

    def outward(self, shape: Array) -> Array:
        return transform(similarity(*self), shape)

    def inward(self, points: Array) -> Array:
        return transform(invert(similarity(*self)), points)


def cut_out(picture: Picture, pose: Pose) -> Array:
    """The patch's brightness."""
    step = pose.factor / RADIUS_PIXELS
    level = picture.level_for(_ALIASING_RATIO * abs(step))
    to_level = similarity(step, pose.middle - step * _SIDE_PIXELS / 2 * (1 + 1j)) / 2**level
    return warp_image(picture.levels[level][0], invert(to_level), (_SIDE_PIXELS, _SIDE_PIXELS))


def in_pixels(shape: Array) -> Array:
    """As OpenCV counts the patch's pixels."""
    return (shape * RADIUS_PIXELS + (_SIDE_PIXELS - 1) / 2).astype(np.float32)


def sample(image: Array, shape: Array) -> Array:
    """A row of the image's channels for each point."""
    x, y = in_pixels(shape).T[:, None]
    return cv2.remap(image, x, y, cv2.INTER_LINEAR)[0]


def slopes(image: Array, scale: float = 1.0) -> tuple[Array, Array]:
    """The change across and down, for each pixel."""
    across = cv2.Sobel(image, cv2.CV_32F, 1, 0, ksize=1, scale=scale / 2)
    return across, cv2.Sobel(image, cv2.CV_32F, 0, 1, ksize=1, scale=scale / 2)


def levelled(patch: Array) -> Array:
    """With a standard mean and contrast, so that a change of light is not taken for motion."""
    mean, sigma = (float(value[0, 0]) for value in cv2.meanStdDev(patch[_MIDDLE]))
    gain = _LEVELLED_SIGMA / (sigma + _LEAST_SIGMA)
    return cv2.addWeighted(patch, gain, patch, 0, 128 - gain * mean)


def edge_features(patch: Array) -> Array:
    """Each pixel's gradient against those round it; and with its angle doubled, which drops its sign."""
    x, y = slopes(cv2.GaussianBlur(patch.astype(np.float32), (0, 0), _NOISE_SIGMA), 2)
    slope = cv2.magnitude(x, y)
    flat = _FLAT_SHARE * cv2.mean(slope[_MIDDLE])[0] + _FLAT_SLOPE
    usual = cv2.blur(slope, (_CONTRAST_PIXELS, _CONTRAST_PIXELS)) + _OWN_SLOPE_SHARE * slope + flat
    x, y, length = x / usual, y / usual, slope / usual + 1e-3
    channels = [x, y, (x * x - y * y) / length, 2 * x * y / length]
    return cv2.GaussianBlur(cv2.merge(channels), (0, 0), _POOLING_SIGMA)
