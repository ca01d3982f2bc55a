"""Compiles kernels by running them, so that no frame waits for the compiler."""

from functools import cache

import numpy as np

from live.bus.messages import Frame
from live.imaging.picture import Picture
from live.motion.analyser import MotionAnalyser
from live.motion.estimator import MotionEstimator
from live.motion.warmup import SAMPLE_BOX, sample_image, sample_pictures
from live.tracking.filter.method import Flow
from live.tracking.filter.particles import ParticleFilter
from live.tracking.targets.methods import BOX_DEFAULT
from live.tracking.targets.target import NO_VECTORS, Target
from live.tracking.targets.target_set import TargetSet


@cache
def warm_up_automatic() -> None:
    analyser, target_set, tracks = MotionAnalyser(finds_foreground=True), TargetSet(0, automatic=True), None
    for index in range(6):
        image = sample_image()
        if index:
            image[40:80, 6 * index : 6 * index + 16] = 255
        frame = Frame(frame=index, pts=index / 30, size=[160, 128])
        frame.attach(Picture.from_bgr(image))
        motion = analyser.advance(frame)
        analyser.explain(motion, tracks)
        target_set.step(frame.picture, motion)
        tracks = target_set.tracks().about(frame)


@cache
def warm_up(method: str) -> None:
    if method == BOX_DEFAULT:
        warm_up("tiny")  # the sample box is too large to call for it
    first, second = sample_pictures()
    target, motion = Target(1, first, SAMPLE_BOX, method, {}, 0), MotionEstimator(first)
    motion.advance(second, [target.track.box])
    target.update(second, Flow(motion.step, motion.blocks(target.track), 0.04))
    target.method.probe(second, target.method.box)
    ParticleFilter(np.zeros(2), 2, np.random.default_rng(0)).resample()  # two frames may not call for it
    target.lose()
    target.update(first, Flow(motion.step, NO_VECTORS, 0.04))
