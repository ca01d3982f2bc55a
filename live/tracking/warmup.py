"""Compiles kernels by running them, so that no frame waits for the compiler."""

from functools import cache

import cv2
import numpy as np

from live.geometry import corners
from live.motion.adaptive import match_region
from live.motion.estimator import MotionEstimator
from live.picture import Picture
from live.tracking.method import Flow
from live.tracking.target import NO_VECTORS, Target

_BOX = (50, 40, 40, 40)


def _pictures() -> list[Picture]:
    noise = np.random.default_rng(0).integers(0, 256, (32, 40, 3), np.uint8)
    image = cv2.resize(noise, (160, 128))
    return [Picture.from_bgr(np.roll(image, shift, axis=1)) for shift in (0, 2)]


def warm_up_motion() -> None:
    first, second = _pictures()
    MotionEstimator(first).advance(second)
    match_region(first, second, corners(_BOX), np.zeros(2))


@cache
def warm_up(method: str) -> None:
    first, second = _pictures()
    target, motion = Target(1, first, _BOX, method, {}, 0), MotionEstimator(first)
    motion.advance(second, [target.track.box])
    target.update(second, Flow(motion.step, motion.blocks(target.track), 0.04))
    target.lose()
    target.update(first, Flow(motion.step, NO_VECTORS, 0.04))
