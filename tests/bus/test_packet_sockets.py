import contextlib
import threading
import time
from itertools import pairwise

import pytest

from live.bus.packet_sockets import PacketPublisher, PacketSubscriber
from live.bus.packets import Header, PictureFormat, PicturePacket
from tests.support.running import until

FORMAT = PictureFormat("h264", (64, 64), 1.0, None)


@pytest.fixture
def endpoint(tmp_path_factory):
    return f"ipc://{tmp_path_factory.mktemp('s')}/p"


def batch(number, size=0):
    """One picture, whose time is its number. Every tenth is a key frame."""
    return [PicturePacket(bytes(size), number, number, None if number % 10 else Header(FORMAT, [], True))]


def never_waits(_):
    raise AssertionError("a live source waited")


def live(endpoint):
    return contextlib.closing(PacketPublisher(endpoint, 1, lambda: True, never_waits))


def feed(publisher, subscriber, numbers):
    """Goes on from these numbers until the subscriber has something, and gives what it has."""
    numbers = iter(numbers)
    return until(lambda: publisher.send(batch(next(numbers))) or list(subscriber.receive(0.01)), 10)


def test_a_stalled_writer_holds_no_camera_up_and_goes_on_at_a_key_frame(endpoint):
    with live(endpoint) as publisher, contextlib.closing(PacketSubscriber(endpoint)) as subscriber:
        got = feed(publisher, subscriber, range(200))
        for number in range(int(got[-1].pts) + 1, 603):
            publisher.send(batch(number, 50_000))
        while more := list(subscriber.receive(0.1)):
            got += more
        before = len(got)
        assert before < 200  # the queues are bounded
        got += feed(publisher, subscriber, range(603, 800))
    steps = [(one, other) for one, other in pairwise(got) if other.pts != one.pts + 1]
    assert got[before].pts == 610 and all(after.is_key and not after.header.follows for _, after in steps)
    assert subscriber.dropped == got[-1].pts - got[0].pts + 1 - len(got)


def test_a_writer_that_joins_gets_the_last_key_frame_and_no_other_gets_it_twice(endpoint):
    with live(endpoint) as publisher, contextlib.closing(PacketSubscriber(endpoint)) as first:
        got = feed(publisher, first, [0, *(number / 1000 for number in range(1, 1000))])
        with contextlib.closing(PacketSubscriber(endpoint)) as second:
            late = feed(publisher, second, (1 + number / 1000 for number in range(1000)))
        got += first.receive(0.1)
    assert late[0].pts == 0 and got[: len(late)] == late
    assert [one.pts for one in got] == sorted({one.pts for one in got})


def test_after_a_restart_of_capture_writing_goes_on_at_a_new_key_frame(endpoint):
    with contextlib.closing(PacketSubscriber(endpoint)) as subscriber:
        with live(endpoint) as publisher:
            latest = feed(publisher, subscriber, range(200))[-1].pts
        latest = max([latest, *(one.pts for one in subscriber.receive(1))])
        with live(endpoint) as publisher:
            first = feed(publisher, subscriber, range(400))[0]
    assert first.is_key and first.pts > latest


def test_a_file_waits_for_a_writer_that_is_late_and_slow(endpoint):
    def play():
        with contextlib.closing(PacketPublisher(endpoint, 1, lambda: False, time.sleep)) as publisher:
            for number in range(300):
                publisher.send(batch(number, 50_000))

    capture = threading.Thread(target=play, daemon=True)
    capture.start()
    time.sleep(0.1)
    got, subscriber = [], PacketSubscriber(endpoint)
    time.sleep(0.2)
    until(lambda: got.extend(subscriber.receive()) or not capture.is_alive(), 10)
    assert [one.pts for one in got] == list(range(300))
