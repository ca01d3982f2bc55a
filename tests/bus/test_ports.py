"""How much waits for a subscriber that stalls."""

import contextlib
import time

import pytest
import zmq

import live
from live.bus.messages import Tracks, encode, label
from live.bus.ports import Ports
from tests.support.running import Run


@pytest.fixture
def ports(tmp_path):
    with (
        zmq.Context() as context,
        contextlib.closing(Ports(context, tmp_path, Run.free_address(), False, None)) as opened,
    ):
        yield opened


def flood(ports):
    """The smallest messages that there are, slowly enough for every buffer on the way to fill."""
    time.sleep(0.5)  # for the subscription to arrive
    for frame in range(8000):
        message = Tracks(camera="cam0", frame=frame, size=[640, 480], tracks=[])
        ports.publisher.send_multipart([label("tracks", "cam0"), encode(message)])
        if frame % 10 == 0:
            time.sleep(0.001)


def test_our_side_holds_at_most_a_thousand(ports):
    with zmq.Context() as context, context.socket(zmq.SUB) as socket:
        socket.rcvhwm, socket.rcvbuf = 1, 4096  # as the docs say, to hold next to none itself
        socket.subscribe(b"tracks/")
        socket.connect(str(ports.address))
        flood(ports)
        stale = 0
        while socket.poll(1000):
            stale += bool(socket.recv_multipart())
    assert 500 < stale <= 1000


def test_subscribe_adds_few_of_its_own(ports):
    messages, stale = live.subscribe(address=str(ports.address), timeout=1), []
    flood(ports)
    with pytest.raises(TimeoutError):
        stale.extend(messages)
    assert 500 < len(stale) < 1600
