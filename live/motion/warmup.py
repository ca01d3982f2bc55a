"""Compiles the motion kernels by running them, so that no frame waits for the compiler."""

from functools import cache

import cv2
import numpy as np

from live.imaging.geometry import Array, corners, identity
from live.imaging.picture import Picture
from live.motion.adaptive import match_region, region_shift
from live.motion.edges import EdgeComparison
from live.motion.estimator import MotionEstimator

SAMPLE_BOX = (50, 40, 40, 40)


def sample_image() -> Array:
    return cv2.resize(np.random.default_rng(0).integers(0, 128, (32, 40, 3), np.uint8), (160, 128))


def sample_pictures() -> list[Picture]:
    return [Picture.from_bgr(np.roll(sample_image(), shift, axis=1)) for shift in (0, 2)]


@cache
def warm_up_motion() -> None:
    first, second = sample_pictures()
    MotionEstimator(first).advance(second, [SAMPLE_BOX])
    EdgeComparison(first, second).bears_out(identity())
    region_shift(match_region(first, second, corners(SAMPLE_BOX), np.zeros(2)))
