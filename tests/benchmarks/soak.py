"""Runs on RTSP with a fault every 30 s, and watches memory: python -m tests.benchmarks.soak [MINUTES]

Exits with status 1 if a fault was not mended in time, or memory or open files grew by 5%.
"""

import os
import random
import signal
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import zmq

from live.bus.address import Address
from live.video.demo import Scene
from tests.support import clips
from tests.support.running import Camera, Run, until

NODES = ("capture", "motion", "track", "measure", "record")
PERIOD, SETTLED = 30, 300
NOTICED_WITHIN, MENDED_WITHIN = 6, 5


class Soak:
    """Each fault returns when its cause has ended, which is when the pipeline's time to recover starts."""

    def __init__(self, clip, folder):
        self.clip, self.camera, self.noticed = clip, Camera(clip), []
        self.run = Run(
            "run", self.camera.url, "--record", folder / "out.mp4", "--segment", 20, "--max-disk", 30
        )

    def signal_node(self, name, number):
        before, started = self.run.node(name), time.monotonic()
        os.kill(before["pid"], number)
        until(
            lambda: (
                (node := self.run.node(name))["restarts"] > before["restarts"] and node["state"] == "running"
            ),
            20,
        )
        return started

    def freeze_camera(self):
        started = time.monotonic()
        self.camera.signal_all(signal.SIGSTOP)
        self.run.wait_for("health", lambda health: health.state == "reconnecting", 20)
        self.noticed.append(time.monotonic() - started)
        time.sleep(6)
        self.camera.signal_all(signal.SIGCONT)
        return time.monotonic()

    def cut_camera(self):
        self.camera.__exit__()
        time.sleep(8)
        self.camera = Camera(self.clip, port=self.camera.port)
        return time.monotonic()

    def stall_subscriber(self):
        with zmq.Context() as context, context.socket(zmq.SUB) as socket:
            socket.rcvhwm, socket.rcvbuf = 1, 1024
            socket.subscribe(b"")
            socket.connect(self.run.address)
            time.sleep(15)
        return time.monotonic()

    def send_junk(self):
        with zmq.Context() as context, context.socket(zmq.REQ) as socket:
            socket.rcvtimeo = 5000
            socket.connect(str(Address.parse(self.run.address).control))
            for size in range(500):
                socket.send(os.urandom(size))
                socket.recv()
        return time.monotonic()

    def faults(self):
        found = {
            fault.__name__: fault
            for fault in (self.freeze_camera, self.cut_camera, self.stall_subscriber, self.send_junk)
        }
        for name in NODES:
            for verb, number in (("kill", signal.SIGKILL), ("hang", signal.SIGSTOP)):
                found[f"{verb}_{name}"] = lambda name=name, number=number: self.signal_node(name, number)
        return found

    def usage(self):
        family = [psutil.Process(self.run.process.pid), *self.run.family]
        return sum(one.memory_full_info().pss for one in family) / 1e6, sum(one.num_fds() for one in family)


def main():
    minutes, rng, scene = (
        float(sys.argv[1]) if sys.argv[1:] else 20,
        random.Random(0),
        Scene(size=(640, 360), shake=0),
    )
    with tempfile.TemporaryDirectory() as name:
        os.environ["XDG_STATE_HOME"] = name
        soak = Soak(
            clips.write(Path(name, "scene.ts"), [scene.frame(k / 30) for k in range(480)], crf="23", g="30"),
            Path(name),
        )
        with soak.run:
            try:
                soak.run.wait_for()
                began, faults, delays, usage, order = time.monotonic(), soak.faults(), [], [], []
                for turn in range(round(60 * minutes / PERIOD)):
                    order = order or rng.sample(list(faults), len(faults))
                    ended = faults[fault := order.pop()]()
                    soak.run.wait_for("measures", seconds=30)
                    delays.append(time.monotonic() - ended)
                    time.sleep(max(began + (turn + 1) * PERIOD - time.monotonic(), 0))
                    usage.append(soak.usage())
                    print(
                        f"{fault:17} {delays[-1]:.1f} s, {usage[-1][0]:.0f} MB, {usage[-1][1]} files",
                        flush=True,
                    )
            finally:
                soak.camera.__exit__()
    settled = np.array(usage[min(SETTLED // PERIOD, len(usage)) - 1 :])
    growth = np.median(settled[-3:], axis=0) / np.median(settled[:3], axis=0) - 1
    print(f"{len(delays)} faults, the slowest mended in {max(delays):.1f} s")
    print(f"the slowest freeze noticed in {max(soak.noticed, default=0):.1f} s")
    print(f"memory {growth[0]:+.1%}, open files {growth[1]:+.1%}")
    sys.exit(
        int(
            max(delays) > MENDED_WITHIN
            or max(soak.noticed, default=0) > NOTICED_WITHIN
            or growth.max() >= 0.05
        )
    )


if __name__ == "__main__":
    main()
