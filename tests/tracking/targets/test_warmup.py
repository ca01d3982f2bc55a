"""A kernel that the warm-up misses would compile in the frame loop, and the node would count as hung."""

import subprocess
import sys

import pytest

from live.tracking.targets.methods import BOX_DEFAULT, METHODS

PRELUDE = """
import sys
import numpy as np
from numba.core.dispatcher import Dispatcher
from live.bus.internal import internal
from live.bus.messages import Frame
from live.measure.silhouette import silhouettes, warm_up_silhouettes
from live.motion.warmup import warm_up_motion
from live.motion.analyser import MotionAnalyser
from live.imaging.picture import Picture
from live.tracking.targets import warmup
from live.tracking.targets.target_set import TargetSet
from live.video.demo import Scene

def compiled():
    modules = [module for name, module in sys.modules.items() if name.startswith("live.")]
    kernels = [one for module in modules for one in vars(module).values() if isinstance(one, Dispatcher)]
    return {f"{kernel.__name__}{signature}" for kernel in kernels for signature in kernel.signatures}
"""
PIPELINE = """
method = sys.argv[1]
warm_up_motion()
warm_up_silhouettes()
warmup.warm_up_automatic() if method == "auto" else warmup.warm_up(method)
before, scene, tracks = compiled(), Scene(size=(642, 362)), None
analyser = MotionAnalyser(finds_foreground=method == "auto")
target_set = TargetSet(0, automatic=method == "auto")
for index in range(50):
    image = scene.frame(index / 10) * np.uint8(not 30 < index < 45)
    frame = Frame(frame=index, pts=index / 10, size=[642, 362])
    frame.attach(Picture.from_bgr(image))
    motion = analyser.advance(frame)
    analyser.explain(motion, tracks)
    target_set.step(frame.picture, motion)
    if index == 3 and method != "auto":
        target_set.add(scene.box(scene.walkers[0], 0), method, {}, frame=0)
        target_set.add((300, 200, 6, 6), method, {}) if method == "default" else None
    tracks = target_set.tracks().about(frame)
    list(silhouettes(internal(motion).foreground, frame.size, tracks.tracks))
assert before and target_set.next_id > 1
print(*compiled() - before, sep="\\n", end="")
"""
TRACKER = """
import live
scene, tracker = Scene(), live.Tracker()
tracker.init(scene.frame(0), scene.box(scene.walkers[0], 0))
before = compiled()
for index in range(1, 50):
    tracker.update(scene.frame(index / 10) * np.uint8(not 30 < index < 45))
print(*compiled() - before, sep="\\n", end="")
"""


@pytest.mark.parametrize("method", ["auto", BOX_DEFAULT, *METHODS])
def test_no_kernel_is_left_to_compile_in_the_frame_loop(method):
    assert subprocess.check_output([sys.executable, "-c", PRELUDE + PIPELINE, method], text=True) == ""


def test_every_kernel_of_the_background_is_warmed_up():
    script = """
warmup.warm_up_automatic()
modules = [module for name, module in sys.modules.items() if name.startswith("live.motion.background")]
kernels = [one for module in modules for one in vars(module).values() if isinstance(one, Dispatcher)]
print(*(kernel.__name__ for kernel in kernels if not kernel.signatures), end="")
"""
    assert subprocess.check_output([sys.executable, "-c", PRELUDE + script], text=True) == ""


def test_no_kernel_is_left_to_compile_in_a_trackers_update():
    assert subprocess.check_output([sys.executable, "-c", PRELUDE + TRACKER], text=True) == ""
