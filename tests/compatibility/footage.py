"""The generated video that the stored files were made from. Changing it would orphan them."""

import numpy as np

from live.video.demo import Scene, Walker
from tests.support import clips
from tests.support.shapes import painted, starfish

WALKERS = [
    Walker((-6.5, 8), (9, 17), 1.80, (60, 60, 215)),
    Walker((6.5, 9), (-10, 19), 1.62, (205, 120, 40), delay=3),
    Walker((-11, 19), (3, 5), 1.20, (40, 190, 240), delay=6),
]
STARFISH = [starfish((100 + 2 * k, 120), k) for k in range(60)]


def square(path, seconds):
    scene, times = Scene(WALKERS, (640, 360), shake=0.5), np.arange(0, seconds, 1 / 15)
    return clips.write(path, [scene.frame(time) for time in times], stamps=times)


def swim(path):
    return clips.write(path, [painted(outline) for outline in STARFISH])
