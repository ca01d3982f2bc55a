"""Generated individuals of one kind, so that a model can be tested on others than it was learned from."""

from functools import cache

import numpy as np

from live.learning.learn import learn
from live.learning.sequences import Sequence
from tests.support.shapes import TURN

PERIOD = 20  # frames
TEACHERS, STRANGERS = range(6), range(100, 104)


def beat(who, k):
    return 2 * np.pi * (k / PERIOD + np.random.default_rng([who, 1]).random())


def swimmer(who, k, start=70, speed=2.0, size=1.0):
    """A lopsided blob that beats, with a wave running round it. Each has its own build, stroke and timing."""
    rng, angle = np.random.default_rng(who), beat(who, k)
    parts = [np.full_like(TURN, np.sin(angle)), np.cos(2 * TURN), np.cos(3 * TURN), np.sin(4 * TURN + angle)]
    reach = 36 * (1 + (rng.uniform(0.75, 1.25, 4) * (0.15, 0.2, 0.15, 0.12)) @ parts)
    facing = -1 if speed < 0 else 1
    shape = np.c_[facing * np.cos(TURN), np.sin(TURN)] * size * reach[:, None]
    return (shape + np.array([start + speed * k, 120]))[::facing]


@cache
def swimmers_model():
    return learn([Sequence(0, [swimmer(who, k) for k in range(2 * PERIOD)], None) for who in TEACHERS], 5)
