"""How many cameras one launching process relays on one core.

Stand-ins on the other core send tracks, motion and measures at 30 a second each, over the real link, with
five targets a frame. A subscriber beside them takes every topic. Ray has no part in this, so it is left out.

Usage: python -m tests.benchmarks.relay [CAMERAS...] [--view] [--apart] [--vectors N]
"""

import argparse
import contextlib
import multiprocessing
import os
import signal
import sys
import tempfile
import time
from functools import partial

import msgspec
import numpy as np
import psutil
import zmq

from live.bus.link import message_parts
from live.bus.messages import Blocks, Health, Measures, Message, Motion, Track, Tracks, unmoved
from live.runtime.cluster.launcher.relay import Relay
from live.runtime.cluster.launcher.remote_camera import RemoteCamera
from live.runtime.cluster.protocol import Invitation, Progress
from live.runtime.cluster.worker.uplink import Uplink
from live.runtime.settings.camera import CameraSettings, Launch
from live.runtime.supervisor.supervisor import supervise
from tests.support.running import Run

FPS, SETTLE_SECONDS, SECONDS = 30, 5, 10
STAMP = 1.2345678912345e9  # stands for the time, in a message that is encoded once
spawning = multiprocessing.get_context("spawn")


@contextlib.contextmanager
def relayed_cameras(gateways, launch, stores, host, outlet):
    cameras = {store.state.settings.name: RemoteCamera(store, launch, outlet) for store in stores}
    with contextlib.closing(Relay(cameras, "127.0.0.1")) as relay:
        host.poller.add(relay.socket, relay.read)
        host.poller.add(outlet.ports.publisher, partial(relay.read_subscription, outlet.ports.publisher))
        gateways.put(relay.gateway)
        yield list(cameras.values())


def launcher(names, address, view, gateways):
    os.sched_setaffinity(0, [0])
    sys.stderr = open(os.devnull, "w")  # noqa: SIM115
    cameras = [CameraSettings(source="rtsp://127.0.0.1/", name=name) for name in names]
    with tempfile.TemporaryDirectory() as state:
        launch = Launch(cameras=cameras, publish=address, view=view and "0", state=state)
        supervise(launch, partial(relayed_cameras, gateways))


def frame_of(camera, vectors):
    about, ids = Message(camera=camera, frame=10**5, time=STAMP, size=[1920, 1080]), range(5)
    tracks = [Track(id=id, state="tracking", box=[1.5] * 4, confidence=0.5, velocity=[1.5] * 2) for id in ids]
    blocks = [Blocks(id, [[1.5] * 5] * vectors) for id in ids]
    motion = Motion(since=0, camera_motion=unmoved(), camera_pose=unmoved(), epoch=0, blocks=blocks)
    return [
        message_parts(one.about(about))[:2]
        for one in (motion, Tracks(tracks=tracks), Measures(stabilise=unmoved()))
    ]


def stand_ins(names, gateway, apart, vectors):
    context = zmq.Context()
    context.max_sockets = 4 * len(names) + 10
    uplinks = [Uplink(context, Invitation(gateway, name, 1, "stand-in")) for name in names]
    assert all(uplink.join() for uplink in uplinks)
    for uplink in uplinks:
        uplink.subscribed = [Motion.topic]
    frames, began, stamp = (
        [frame_of(name, vectors) for name in names],
        time.monotonic(),
        msgspec.msgpack.encode(STAMP),
    )
    nodes = ("capture", "motion", "track", "measure")
    for turn in range(10**9):
        frame, index = divmod(turn, len(names))
        time.sleep(max(0, began + turn / len(names) / FPS - time.monotonic()))
        uplink, now = uplinks[index], msgspec.msgpack.encode(time.time())
        for label, body in frames[index]:
            uplink.publish(label.partition(b"/")[0].decode(), [label, body.replace(stamp, now)])
            if apart:
                uplink.flush()
        if (frame + index) % (FPS // 2) == 0:
            health = [Health(camera=names[index], node=node, state="running") for node in nodes]
            uplink.save("capture", {"clock": b"%40d" % frame})
            uplink.report_saved()
            uplink.report(Progress(health, live=True, frames=frame, tracking=True), is_vital=False)
        uplink.flush()


def measure(count, view, apart, vectors):
    names, address, gateways = [f"cam{index}" for index in range(count)], Run.free_address(), spawning.Queue()
    (relay := spawning.Process(target=launcher, args=(names, address, view, gateways))).start()
    (senders := spawning.Process(target=stand_ins, args=(names, gateways.get(), apart, vectors))).start()
    try:
        with zmq.Context() as context, context.socket(zmq.SUB) as subscriber:
            subscriber.rcvtimeo = 30_000
            subscriber.subscribe(b"")
            subscriber.connect(address)
            while not subscriber.recv_multipart()[0].startswith(b"tracks"):
                pass
            listen(subscriber, SETTLE_SECONDS)
            process = psutil.Process(relay.pid)
            before = sum(process.cpu_times()[:2])
            heard, latencies = listen(subscriber, SECONDS)
            cores = (sum(process.cpu_times()[:2]) - before) / SECONDS
    finally:
        senders.kill()
        for number in (signal.SIGTERM, signal.SIGINT):
            os.kill(relay.pid, number)
        relay.join()
    median, slowest = np.percentile(latencies, [50, 99])
    delivered = heard / (3 * FPS * count * SECONDS)
    print(f"{count} cameras: {delivered:.1%} heard, {cores:.2f} cores, {median:.1f} ms, p99 {slowest:.1f}")


def listen(subscriber, seconds):
    heard, latencies, deadline = 0, [], time.monotonic() + seconds
    while time.monotonic() < deadline:
        label, body = subscriber.recv(), subscriber.recv()
        heard += not label.startswith(b"health")
        if label.startswith(b"tracks") and heard % 7 == 0:
            latencies.append(1000 * (time.time() - msgspec.msgpack.decode(body, type=Message).time))
    return heard, latencies


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cameras", type=int, nargs="*", default=[100, 200, 300])
    parser.add_argument("--view", action="store_true", help="with the view node, on the launcher's core")
    parser.add_argument(
        "--apart", action="store_true", help="each message crosses alone, rather than by frame"
    )
    parser.add_argument("--vectors", type=int, default=8, help="block vectors a target, in `motion`")
    args = parser.parse_args()
    os.sched_setaffinity(0, [1])
    for count in args.cameras:
        measure(count, args.view, args.apart, args.vectors)
