"""The link between a camera's machine and the launcher, on loopback and without Ray."""

import contextlib
import threading
import time
from types import SimpleNamespace

import msgpack
import zmq
from msgspec.structs import replace

from live.bus.control import ChangeRegions
from live.bus.link import COMMAND, message_parts
from live.bus.messages import Event, Events, Health, Track, Tracks, encode
from live.bus.protocol import Ask
from live.files.pins import Pins
from live.history.entries import Origin
from live.runtime.cluster import protocol
from live.runtime.cluster.launcher.relay import Relay
from live.runtime.cluster.launcher.remote_camera import RemoteCamera
from live.runtime.cluster.worker.uplink import Uplink
from live.runtime.settings.camera import CameraSettings, Launch
from live.runtime.supervisor.camera_state import CameraState
from live.runtime.supervisor.region_store import RegionStore
from live.video.sources.clock import Clock, Reading
from tests.support.running import until

TRACK = {"id": 1, "state": "lost", "box": [0.0] * 4, "confidence": 0.0, "velocity": [0.0] * 2}


class Launcher(contextlib.ExitStack):
    def __init__(self, source="rtsp://admin:secret@127.0.0.1/", **keys):
        super().__init__()
        settings, self.published = CameraSettings(source=source, **keys), []
        launch = Launch(cameras=[settings], mqtt="mqtt://user:hidden@127.0.0.1")
        outlet = SimpleNamespace(
            publish=lambda *message: self.published.append(message[2]), notify=lambda *_: None
        )
        state = CameraState(settings, Origin("", "", is_kept=False))
        self.camera = RemoteCamera(RegionStore(state), launch, outlet)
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
            publish(uplink, message)
        uplink.flush()
        self.until(lambda: len(self.published) == wanted)

    @property
    def frames(self):
        return [msgpack.unpackb(parts[1])["frame"] for parts in self.published]


def publish(uplink, message):
    message.camera = "cam0"
    uplink.publish(message.topic, message_parts(message))


def tracks(frame):
    return Tracks(frame=frame, tracks=[])


def test_only_the_newest_generation_is_heard():
    with Launcher() as launcher:
        launcher.order(old := launcher.connect(1))
        launcher.hear(old, tracks(0))
        launcher.order(new := launcher.connect(3))
        assert isinstance(launcher.order(old), protocol.Dismiss)
        publish(old, tracks(1))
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
        assert not launcher.order(first).health
        health = [Health(camera="cam0", node=name, dropped=2) for name in ("capture", "track")]
        first.save("capture", {"clock": b"old", "gone": b"1"})
        first.report(protocol.Progress(health, live=True, frames=40))
        launcher.hear(first, Tracks(frame=50, tracks=[], size=[200, 100]))
        first.save("capture", {"clock": b"new", "gone": None})
        launcher.hear(first, Events(frame=50))
        launcher.camera.lose(1, "It was lost.")
        launcher.camera.change_regions(ChangeRegions(line={"gate": [(100, 0), (100, 100)]}))
        second = launcher.order(launcher.connect(2))
    assert second.saved == {"capture": {"clock": b"new"}} and [one.dropped for one in second.health] == [2, 2]
    assert second.conditions.regions.line == {"gate": [(0.5, 0), (0.5, 1)]}
    clock = Clock("cam0", True, Reading(frame=50, pts=5.0, interval=0.1))
    clock.skip(second.unheard_seconds)
    assert clock.frame >= 100 and clock.reading.pts >= 10


def test_a_full_link_drops_tracks_but_no_event():
    with Launcher() as launcher:
        launcher.order(uplink := launcher.connect(1))
        for frame in range(3000):
            publish(uplink, Tracks(frame=frame, tracks=[Track(**TRACK)] * 40))
            if frame % 100 == 99:
                publish(uplink, Events(frame=frame, events=[Event("appear", frame, [0, 0, 1, 1])]))
            uplink.flush()
        launcher.until(lambda: uplink.flush() or launcher.frames[-1:] == [2999])
    events = [frame for frame, parts in zip(launcher.frames, launcher.published) if len(parts) == 3]
    assert events == list(range(99, 3000, 100)) and len(launcher.published) < 3000


def test_a_worker_can_end_after_its_link_has_broken_with_messages_waiting():
    context = zmq.Context()
    with Launcher() as launcher:
        uplink = Uplink(context, protocol.Invitation(launcher.relay.gateway, "cam0", 1, "m"))
        uplink.report(protocol.Join("m"))
        uplink.flush()
        launcher.order(uplink)
        for _ in range(300):
            uplink.report(protocol.Printed("x" * 2**17, False), is_vital=False)
            uplink.flush()
    assert uplink.breaks.poll(30_000)
    time.sleep(0.1)  # for ZeroMQ's thread to tell the socket, which hears when it is next polled
    uplink.socket.poll(0)
    uplink.close()
    ending = threading.Thread(target=context.term, daemon=True)
    ending.start()
    until(lambda: not ending.is_alive(), 10)


def test_a_request_waits_for_the_first_start_and_is_refused_with_its_machine():
    with Launcher() as launcher:
        replies = []
        launcher.camera.ask(Ask("remove", "cam0", b"request"), replies.append)
        assert launcher.order(launcher.connect(1), Ask).body == b"request" and not replies
        launcher.camera.lose(1, "It was lost.")
        assert msgpack.unpackb(*replies) == {"ok": False, "error": "cam0 is not running. It was lost."}
        launcher.camera.ask(Ask("remove", "cam0", b"request"), replies.append)
        assert "It was lost" in msgpack.unpackb(replies[1])["error"]
        assert not launcher.camera.over and launcher.camera.health[0].state == "reconnecting"


def test_a_file_whose_machine_is_lost_does_not_pass_for_complete():
    with Launcher("clip.mp4") as launcher:
        launcher.order(launcher.connect(1))
        launcher.camera.lose(1, "It was lost.")
        assert launcher.camera.over and launcher.camera.status == 1
        assert isinstance(launcher.order(launcher.connect(2)), protocol.Dismiss)


def test_a_checkpoint_is_never_behind_the_events_that_were_heard():
    with Launcher() as launcher:
        launcher.order(uplink := launcher.connect(1))
        publish(uplink, Events(frame=0))
        uplink.save("events", {"memory": b"totals"})
        uplink.flush()
        launcher.until(lambda: launcher.published)
        assert launcher.order(launcher.connect(2)).saved == {"events": {"memory": b"totals"}}


def test_waiting_for_a_first_machine_takes_none_of_a_cameras_seconds():
    with Launcher(seconds=100) as launcher:
        launcher.camera.show_unplaced("No machine has room.")
        assert launcher.order(launcher.connect(1)).launch.cameras[0].seconds == 100


def test_motion_crosses_only_while_someone_subscribes():
    with Launcher() as launcher, zmq.Context() as context, context.socket(zmq.XPUB) as publisher:
        publisher.bind("inproc://public")
        launcher.order(uplink := launcher.connect(1), protocol.Subscribed)
        with context.socket(zmq.SUB) as subscriber:
            subscriber.connect("inproc://public")
            for prefix in (b"motion/cam1/", b"tracks/", b"mot"):
                subscriber.subscribe(prefix)
                launcher.relay.read_subscription(publisher)
            assert launcher.order(uplink, protocol.Subscribed).topics == ["motion"]
        for _ in range(3):
            launcher.relay.read_subscription(publisher)
        assert launcher.order(uplink, protocol.Subscribed).topics == []
        uplink.publish("motion", [b"motion/cam0/", b"\x80"])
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
