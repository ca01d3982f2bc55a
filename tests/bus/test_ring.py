import numpy as np

from live.bus.ring import SLOTS, Ring
from live.picture import bgr_planes
from tests.support.clips import texture


def test_a_reader_gets_its_frame_or_nothing():
    ring, planes = Ring(), bgr_planes(texture(101, 75))
    assert ring.read(3, 101, 75) is None
    ring.write(3, planes)
    copy = ring.read(3, 101, 75)
    ring.write(3 + SLOTS, bgr_planes(texture(101, 75, seed=1)))
    assert all(map(np.array_equal, copy.levels[0], planes))
    assert ring.read(3, 101, 75) is None
