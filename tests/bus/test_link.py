import msgpack
import numpy as np

from live.bus.commands import Start
from live.bus.control import Add
from live.bus.internal import GivenTarget, NextId, internal
from live.bus.link import command_parts, decode_command, message_parts, read_message
from live.bus.messages import Motion


def test_what_is_internal_reaches_the_next_node_but_is_not_in_the_public_part():
    motion = Motion(since=0, camera_motion=[], camera_pose=[], epoch=0, blocks=[])
    internal(motion).foreground = foreground = np.arange(6, dtype=np.uint8).reshape(2, 3)
    parts = message_parts(motion)
    received = internal(read_message(parts, Motion)).foreground
    assert received.dtype == np.uint8 and np.array_equal(received, foreground)
    assert set(msgpack.unpackb(parts[1])) == set(Motion.__struct_fields__)


def test_saved_states_come_back_as_their_own_types():
    start = Start(
        True, 9, [NextId(4), GivenTarget(3, Add(box=(1, 2, 3, 4), set={"a": 1.5}, picture=b"\xff"))]
    )
    assert decode_command(command_parts(start)[1]) == start
