"""The link between a camera's machine and the launcher, on loopback and without Ray."""

import contextlib
from types import SimpleNamespace

import msgpack
import pytest
import zmq
from msgspec.structs import replace

from live.bus.control import ChangeRegions, Remove
from live.bus.internal import FirstSize, NextId, internal
from live.bus.link import COMMAND, message_parts, read_message
from live.bus.messages import Event, Events, Frame, Health, Tracks, encode
from live.errors import InputError
from live.events.memory import Memory, Tally
from live.files.pins import Pins
from live.runtime.cluster import protocol
from live.runtime.cluster.launcher.relay import Relay
from live.runtime.cluster.launcher.remote_camera import RemoteCamera
from live.runtime.cluster.launcher.subscriptions import Subscriptions
from live.runtime.cluster.worker.uplink import Uplink
from live.runtime.settings.camera import CameraSettings, Launch
from live.runtime.supervisor.camera_state import CameraState
from live.runtime.supervisor.region_store import RegionStore
from tests.support.running import until


class Launcher(contextlib.ExitStack):
    def __init__(self, source="rtsp://admin:secret@127.0.0.1/", **keys):
        super().__init__()
        settings, self.published = CameraSettings(source=source, **keys), []
        launch = Launch(cameras=[settings], mqtt="mqtt://user:hidden@127.0.0.1")
        ports = SimpleNamespace(publish=self.published.append, publish_frame=self.published.append)
        self.camera = RemoteCamera(
            settings, RegionStore(settings, CameraState(settings)), launch, ports, lambda _: None
        )
        self.relay = self.enter_context(contextlib.closing(Relay({"cam0": self.camera}, "127.0.0.1")))
        self._context = self.enter_context(zmq.Context())

    def connect(self, generation, **gateway):
        invitation = protocol.Invitation(replace(self.relay.gateway, **gateway), "cam0", generation, "m")
        uplink = self.enter_context(contextlib.closing(Uplink(self._context, invitation)))
        uplink.report(protocol.Join(f"machine {generation}"))
        uplink.flush()
        return uplink

    def order(self, uplink, kinds=(protocol.Assignment, protocol.Dismiss)):
        while True:
            self.until(lambda: uplink.socket.poll(0))
            if isinstance(order := uplink.receive(), kinds):
                return order

    def until(self, condition):
        until(lambda: self.relay.read() or condition(), 30)

    def hear(self, uplink, *messages):
        wanted = len(self.published) + len(messages)
        for message in messages:
            uplink.publish(parts_of(message))
        uplink.flush()
        self.until(lambda: len(self.published) == wanted)

    @property
    def frames(self):
        return [msgpack.unpackb(parts[1])["frame"] for parts in self.published]


def parts_of(message):
    message.camera = "cam0"
    return message_parts(message)[: 3 if isinstance(message, Events) else 2]


def tracks(frame):
    return Tracks(frame=frame, tracks=[])


def test_only_the_newest_generation_is_heard():
    with Launcher() as launcher:
        launcher.order(old := launcher.connect(1))
        launcher.hear(old, tracks(0))
        launcher.order(new := launcher.connect(3))
        assert isinstance(launcher.order(old), protocol.Dismiss)
        old.publish(parts_of(tracks(1)))
        old.flush()
        assert isinstance(launcher.order(old), protocol.Dismiss)
        assert isinstance(launcher.order(launcher.connect(2)), protocol.Dismiss)  # its greeting was held up
        launcher.hear(new, tracks(2))
        assert launcher.frames == [0, 2] and launcher.camera.health[0].machine == "machine 3"


def test_a_stranger_is_told_nothing():
    with Launcher() as launcher:
        public, secret = zmq.curve_keypair()
        stranger = launcher.connect(1, public_key=public, secret_key=secret)
        launcher.until(lambda: stranger.breaks.poll(0) or stranger.socket.poll(0))
        assert not stranger.socket.poll(0)
        assignment = launcher.order(launcher.connect(1))
        assert "secret" in assignment.launch.cameras[0].source and "hidden" not in assignment.launch.mqtt


def test_the_next_start_leaves_room_for_what_the_last_may_have_numbered(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Launcher() as launcher:
        first = launcher.connect(1)
        assert not launcher.order(first).nodes
        health = [Health(camera="cam0", node=name, fps=10, dropped=2) for name in ("capture", "track")]
        first.report(protocol.Saved("capture", FirstSize([200, 100])))
        first.report(protocol.Saved("track", NextId(8)))
        first.report(protocol.Progress(health, live=True, frames=40, epoch=4))
        launcher.hear(first, tracks(50))
        launcher.camera.lose(1, "It was lost.")
        launcher.camera.change_regions(ChangeRegions(line={"gate": [(100, 0), (100, 100)]}))
        second = launcher.order(uplink := launcher.connect(2))
        uplink.report(protocol.Progress([Health(camera="cam0", node="capture")], True, second.frames))
        launcher.hear(uplink, tracks(51))
        assert launcher.order(launcher.connect(3)).frames >= second.frames + 50  # it was lost as it started
    frame = read_message(second.nodes["capture"].last_written["frames"], Frame)
    assert second.frames == frame.frame + 1 > 100 and internal(frame).epoch == 4
    assert second.nodes["track"].saved == [NextId(1008)]
    assert second.nodes["track"].dropped == 2 + frame.frame - 50
    assert second.launch.cameras[0].line == {"gate": [(0.5, 0), (0.5, 1)]}


def test_a_full_link_drops_tracks_but_no_event():
    with Launcher() as launcher:
        launcher.order(uplink := launcher.connect(1))
        for frame in range(3000):
            uplink.publish(parts_of(Tracks(frame=frame, tracks=[], size=[0] * 4000)))
            if frame % 100 == 99:
                uplink.publish(parts_of(Events(frame=frame, events=[Event("appear", frame, [0, 0, 1, 1])])))
            uplink.flush()
        launcher.until(lambda: uplink.flush() or launcher.frames[-1:] == [2999])
    events = [frame for frame, parts in zip(launcher.frames, launcher.published) if len(parts) == 3]
    assert events == list(range(99, 3000, 100)) and len(launcher.published) < 3000


def test_a_request_waits_for_the_first_start_and_is_refused_with_its_machine():
    with Launcher() as launcher:
        replies = []
        launcher.camera.ask(Remove(id=1), b"request", replies.append)
        assert launcher.order(launcher.connect(1), protocol.Ask).body == b"request" and not replies
        launcher.camera.lose(1, "It was lost.")
        assert msgpack.unpackb(*replies) == {"ok": False, "error": "cam0 is not running. It was lost."}
        with pytest.raises(InputError, match="It was lost"):
            launcher.camera.ask(Remove(id=1), b"request", replies.append)
        assert not launcher.camera.over and launcher.camera.health[0].state == "reconnecting"


def test_a_file_whose_machine_is_lost_does_not_pass_for_complete():
    with Launcher("clip.mp4") as launcher:
        launcher.order(launcher.connect(1))
        launcher.camera.lose(1, "It was lost.")
        assert launcher.camera.over and launcher.camera.status == 1
        assert isinstance(launcher.order(launcher.connect(2)), protocol.Dismiss)


def test_totals_outlive_a_start_that_closed_its_events_and_was_then_lost():
    with Launcher() as launcher:
        launcher.order(uplink := launcher.connect(1))
        memory = Memory(tallies={"gate": Tally([(0, 0), (1, 1)], {"in": 7, "out": 0})})
        launcher.hear(uplink, memory.closing(Events(camera="cam0")))
        last = launcher.order(launcher.connect(2)).nodes["events"].last_written["events"]
    assert Memory.decode(internal(read_message(last, Events)).memory).tallies["gate"].totals["in"] == 7


def test_waiting_for_a_first_machine_takes_none_of_a_cameras_seconds():
    with Launcher(seconds=100) as launcher:
        launcher.camera.show_unplaced("No machine has room.")
        assert launcher.order(launcher.connect(1)).launch.cameras[0].seconds == 100


def test_motion_crosses_only_while_someone_subscribes():
    with Launcher() as launcher, zmq.Context() as context, context.socket(zmq.XPUB) as publisher:
        publisher.bind("inproc://public")
        subscriptions = Subscriptions(publisher, {"cam0": launcher.camera})
        launcher.order(uplink := launcher.connect(1), protocol.Audience)
        with context.socket(zmq.SUB) as subscriber:
            subscriber.connect("inproc://public")
            for prefix in (b"motion/cam1/", b"tracks/", b"mot"):
                subscriber.subscribe(prefix)
                subscriptions.read()
            assert launcher.order(uplink, protocol.Audience).subscribed == ["motion"]
        for _ in range(3):
            subscriptions.read()
        assert launcher.order(uplink, protocol.Audience).subscribed == []
        uplink.publish([b"motion/cam0/", b"\x80"])
        launcher.hear(uplink, tracks(0))
        assert [parts[0] for parts in launcher.published] == [b"tracks/cam0/"]


def test_pinned_certificates_are_the_launchers():
    pins = Pins(None)
    pins.set("old:322", "a" * 64)
    with Launcher() as launcher:
        camera, sent = launcher.camera, []
        camera.join(1, "machine", sent.append)
        assert sent[0].pins == {"old:322": "a" * 64}
        pins.set("old:322", "b" * 64)
        for report in (protocol.Pinned({"new:443": "c" * 64}), protocol.Progress(camera.health, live=True)):
            camera.take([COMMAND, encode(report)])
    assert pins.get("new:443") == "c" * 64 and sent[-1] == protocol.Pinned({"old:322": "b" * 64})
