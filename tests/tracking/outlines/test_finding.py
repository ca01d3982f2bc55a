"""The search for a model's shape, which `--find` starts."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from live.imaging.geometry import corners, ellipse_points
from live.imaging.picture import Picture
from live.tracking.outlines.finding import Finder
from live.tracking.outlines.polygon import filled
from tests.support.clips import backdrop
from tests.support.shapes import jaccard, painted, starfish
from tests.support.swimmers import STRANGERS, swimmer, swimmers_model
from tests.tracking.targets.test_warmup import PRELUDE


def first_found(frames):
    finder = Finder(swimmers_model(), np.random.default_rng(0))
    for index, frame in enumerate(frames):
        if (outline := finder.step(Picture.from_bgr(frame))) is not None:
            return index, outline
    return None, None


def among_others(k):
    """Things of the swimmer's colour and size, of which two move."""
    frame = painted(starfish((50 + k, 50), k, 30))
    frame = painted(ellipse_points([150, 40, 40, 28, 10], 60), frame)
    return painted(corners((250 - 2 * k, 180, 56, 50)), frame)


@pytest.mark.parametrize(
    ("who", "start", "speed", "size"),
    [(STRANGERS[0], 200, 0, 0.7), (STRANGERS[1], 240, -3, 1), (STRANGERS[2], 130, 3, 1.1)],
)
def test_finds_a_stranger_among_other_shapes_still_or_moving_either_way(who, start, speed, size):
    outlines = [swimmer(who, k if speed else 0, start, speed, size) for k in range(12)]
    index, found = first_found(painted(outline, among_others(k)) for k, outline in enumerate(outlines))
    assert jaccard(found, outlines[index]) > 0.85


def test_finds_one_that_fills_a_larger_picture_after_a_change_of_size():
    outline = swimmer(STRANGERS[3], 0, 300, size=4) + np.array([0, 120])
    _, found = first_found([backdrop()] * 2 + [painted(outline, backdrop(640, 480))] * 9)
    assert jaccard(found, outline, (480, 640)) > 0.85


def test_finds_by_its_motion_one_that_has_the_grounds_colours():
    ground, skin = backdrop(), backdrop(seed=3)
    outlines = [swimmer(STRANGERS[0], k, 40, 12) for k in range(20)]
    index, found = first_found(
        np.where(filled(outline, (240, 320))[..., None], np.roll(skin, 12 * k, axis=1), ground)
        for k, outline in enumerate(outlines)
    )
    assert jaccard(found, outlines[index]) > 0.8


def test_finds_nothing_among_other_shapes_or_in_a_blank_or_narrow_picture():
    blanks = [np.zeros(shape, np.uint8) for shape in [(240, 320, 3)] * 3 + [(16, 2000, 3)] * 3]
    assert first_found([*map(among_others, range(14)), *blanks]) == (None, None)


WARMED = """
from live.tracking.filter.method import NO_VECTORS, Flow
from live.tracking.targets.target import Target
from tests.tracking.outlines.test_finding import *
from live.tracking.outlines.finding import warm_up_finding

outline, model = swimmer(0, 0), swimmers_model()
picture = Picture.from_bgr(painted(outline))
for method in ("metropolis", "condensation"):
    warmup.warm_up(method)
    before = compiled()
    Target(1, picture, outline, method, {}, 0, model).update(picture, Flow(np.eye(2, 3), NO_VECTORS, 0.04))
    assert compiled() == before, compiled() - before
warm_up_finding()
before = compiled()
assert first_found([painted(outline)] * 6)[0]
assert compiled() == before, compiled() - before
"""


def test_no_kernel_is_left_to_compile_under_a_model_or_in_the_search():
    subprocess.run([sys.executable, "-c", PRELUDE + WARMED], check=True, cwd=Path(__file__).parents[3])
