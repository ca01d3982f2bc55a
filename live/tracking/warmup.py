"""Compiles kernels by running them, so that no frame waits for the compiler."""

from functools import cache

import cv2
import numpy as np

from live.bus.messages import Frame, Track
from live.geometry import Array, corners, identity
from live.measure.silhouette import silhouettes
from live.motion.adaptive import match_region, region_shift
from live.motion.agreement import Comparison
from live.motion.estimator import MotionEstimator
from live.motion.observer import Observer
from live.picture import Picture
from live.tracking.method import Flow
from live.tracking.particles import ParticleFilter
from live.tracking.roster import Roster
from live.tracking.target import NO_VECTORS, Target

_BOX = (50, 40, 40, 40)


def _image() -> Array:
    return cv2.resize(np.random.default_rng(0).integers(0, 128, (32, 40, 3), np.uint8), (160, 128))


def _pictures() -> list[Picture]:
    return [Picture.from_bgr(np.roll(_image(), shift, axis=1)) for shift in (0, 2)]


def warm_up_motion() -> None:
    first, second = _pictures()
    MotionEstimator(first).advance(second, [_BOX])
    Comparison(first, second).bears_out(identity())
    region_shift(match_region(first, second, corners(_BOX), np.zeros(2)))


@cache
def warm_up_automatic() -> None:
    observer, roster, tracks = Observer(watches=True), Roster(0, automatic=True), None
    for index in range(6):
        image = _image()
        if index:
            image[40:80, 6 * index : 6 * index + 16] = 255
        frame = Frame(frame=index, pts=index / 30, size=[160, 128])
        frame.private.update(epoch=0, picture=Picture.from_bgr(image))
        motion = observer.advance(frame)
        observer.explain(motion, tracks)
        roster.step(frame.picture, motion)
        tracks = roster.tracks().about(frame)
    walker = Track(id=1, state="tracking", box=list(_BOX), confidence=1, velocity=[0, 0])
    list(silhouettes(np.ones(image.shape[:2], np.uint8), frame.size, [walker]))


@cache
def warm_up(method: str) -> None:
    first, second = _pictures()
    target, motion = Target(1, first, _BOX, method, {}, 0), MotionEstimator(first)
    motion.advance(second, [target.track.box])
    target.update(second, Flow(motion.step, motion.blocks(target.track), 0.04))
    target.method.probe(second, target.method.box)
    ParticleFilter(np.zeros(2), 2, np.random.default_rng(0)).resample()  # two frames may not call for it
    target.lose()
    target.update(first, Flow(motion.step, NO_VECTORS, 0.04))
