import msgpack
import numpy as np

from live.bus.internal import internal
from live.bus.link import message_parts, read_message
from live.bus.messages import Motion


def test_what_is_internal_reaches_the_next_node_but_is_not_in_the_public_part():
    motion = Motion(since=0, camera_motion=[], camera_pose=[], epoch=0, blocks=[])
    internal(motion).foreground = foreground = np.arange(6, dtype=np.uint8).reshape(2, 3)
    parts = message_parts(motion)
    received = internal(read_message(parts, Motion)).foreground
    assert received.dtype == np.uint8 and np.array_equal(received, foreground)
    assert set(msgpack.unpackb(parts[1])) == set(Motion.__struct_fields__)
