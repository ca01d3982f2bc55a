"""Weather, light and the camera's own doings start no target, and hide no walker."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from live.imaging.geometry import overlap
from tests.support import outdoors
from tests.support.watching import BLUE, FPS, LEFT, id_on, ids, square, watch

WALKER = replace(LEFT, shirt=BLUE)  # in infrared, a red shirt is as pale as the paving
TIMES = np.arange(6 * FPS) / FPS
CHANGES_OF_VIEW = (outdoors.cut, outdoors.infrared)  # after these, a walker may be found afresh
each_nuisance = pytest.mark.parametrize("nuisance", outdoors.NUISANCES, ids=lambda one: one.__name__)


@pytest.fixture(scope="module")
def scene():
    return square(WALKER)


def walker_box(scene, nuisance, seconds):
    if nuisance not in (outdoors.cut, outdoors.pan_and_zoom):
        return scene.box(WALKER, seconds)
    x, y, w, h = np.int32(scene.box(WALKER, seconds).round())
    marked = cv2.rectangle(np.zeros((360, 640), np.uint8), (x, y), (x + w - 1, y + h - 1), 1, -1)
    return cv2.boundingRect(nuisance(marked, seconds))


@each_nuisance
def test_an_empty_scene_has_no_target(nuisance):
    empty = square().frame(0)
    assert not ids(watch(outdoors.under(nuisance, empty, seconds) for seconds in TIMES))


@each_nuisance
def test_a_walker_is_the_only_target(scene, nuisance):
    log = watch(outdoors.under(nuisance, scene.frame(seconds), seconds) for seconds in TIMES)
    boxes = [walker_box(scene, nuisance, seconds) for seconds in TIMES]
    assert len({id_on(log[k], boxes[k]) for k in range(4 * FPS, len(log), 5)}) == 1
    assert len(ids(log)) <= 1 + (nuisance in CHANGES_OF_VIEW)
    for message, box in zip(log, boxes):
        assert all(overlap(one.box, box) > 0.2 for one in message.tracks if one.state == "tracking")
