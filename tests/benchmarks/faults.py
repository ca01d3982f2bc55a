"""Random faults in a run with every output: python -m tests.benchmarks.faults [COUNT [SEED]]

It needs root, for a small ext4 file system that holds the state folder and all the footage. It exits with
status 1 unless the report's totals are the crossings that the broker's subscriber heard, no event is lost or
stored twice, and every clip that the history names plays. A ZeroMQ subscriber misses what is stored in the
instant before the whole run is killed. Now and then it also reads the disk as a power cut would leave it.
"""

import contextlib
import csv
import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from pathlib import Path

import msgpack
import zmq
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from live.errors import InputError, RunError
from tests.support import clips
from tests.support.broker import Broker
from tests.support.diary import query
from tests.support.disks import SmallDisk
from tests.support.running import Run, alive, box_flag, livetrack, until

NODES = ("capture", "motion", "track", "measure", "events", "history", "record", "clips", "mqtt", "view")
FAULTS = (*NODES, "run", "run", "disk", "disk", "broker")


class Site:
    def __init__(self, root, disk, broker):
        truth, self.disk, self.broker, self.heard = clips.orbit(60), disk, broker, {}
        self.address, self.is_full, self.is_away = Run.free_address(), False, False
        self.words = [
            *(
                "run",
                clips.write(root / "clip.mp4", clips.film(truth)),
                "--loop",
                "--wait",
                box_flag(truth[0]),
            ),
            *("--line=a=.4,0,.4,1", "--line=b=.6,0,.6,1", "--zone=top=0,0,1,0,1,.6,0,.6", "--max-disk", 25),
            *("--state", "state", "--clips", "clips", "--record", "out.mp4", "--log", "log"),
            *("--view", 0, "--mqtt", broker.url, "--publish", self.address),
        ]
        self.delivered, client = {}, Client(CallbackAPIVersion.VERSION2, "ledger", clean_session=False)
        client.on_message = lambda _, __, one: self.delivered.update(
            {(event := json.loads(one.payload))["key"]: event}
        )
        client.connect("127.0.0.1", broker.port)
        client.subscribe("livetrack/cam0/events", qos=1)
        client.reconnect_delay_set(1, 1)
        client.loop_start()
        threading.Thread(target=self._listen, daemon=True).start()
        self.start()

    def _listen(self):
        socket = zmq.Context().socket(zmq.SUB)
        socket.reconnect_ivl = 10
        socket.connect(self.address)
        socket.subscribe(b"events/")
        while True:
            self.heard |= {one["key"]: one for one in msgpack.unpackb(socket.recv_multipart()[1])["events"]}

    def start(self):
        self.run = Run(*self.words, address=self.address, cwd=self.disk.folder)
        self.run.wait_for()

    def cut_power(self, image):
        """Gives the events that were heard, and are not in what has reached the disk."""
        self.run.signal_all(signal.SIGSTOP)
        heard, copy = set(self.heard), image.with_name("copy")
        subprocess.run(["cp", "--sparse=always", image, copy], check=True)
        self.run.signal_all(signal.SIGCONT)
        (folder := image.with_name("after")).mkdir(exist_ok=True)
        subprocess.run(["mount", "-o", "loop", copy, folder], check=True)
        try:
            (folder / "filler").unlink(missing_ok=True)
            return heard - {
                key for (key,) in query(folder / "state/history.sqlite", "SELECT key FROM events")
            }
        finally:
            subprocess.run(["umount", folder], check=True)

    def cause(self, fault):
        """A full disk or an absent broker lasts until the next fault of its kind, so faults overlap."""
        if fault == "disk":
            self.disk.empty() if self.is_full else self.disk.fill()
            self.is_full = not self.is_full
        elif fault == "broker":
            self.broker.start() if self.is_away else self.broker.shut_down()
            self.is_away = not self.is_away
        elif fault == "run":
            family = self.run.family
            self.run.__exit__()
            until(lambda: not alive(family))
            self.start()
        else:
            with contextlib.suppress(ProcessLookupError, InputError, RunError):
                os.kill(until(lambda: self.run.node(fault)["pid"]), signal.SIGKILL)


def crossings(events):
    return Counter((one["name"], one["direction"]) for one in events.values() if one["kind"] == "cross")


def plays(path):
    with contextlib.suppress(Exception):
        return len(clips.read(path)[0]) > 0
    return False


def main(root, count=200, seed=0):
    rng, caused = random.Random(seed), Counter()
    lasting, unflushed = ["persistence true", f"persistence_location {root}/"], []
    with SmallDisk(root / "disk", 160, root / "image") as disk, Broker(root, settings=lasting) as broker:
        site = Site(root, disk, broker)
        try:
            while caused.total() < count:
                fault = rng.choice(FAULTS)
                caused[fault] += not {"disk": site.is_full, "broker": site.is_away}.get(fault)
                site.cause(fault)
                time.sleep(rng.uniform(0, 3))
                if caused.total() % 20 == 0:
                    unflushed.append(len(site.cut_power(root / "image")))
            for fault, is_on in (("disk", site.is_full), ("broker", site.is_away)):
                if is_on:
                    site.cause(fault)
            until(lambda: all(node["state"] == "running" for node in site.run.ask("status")["nodes"]))
            time.sleep(3)
            assert site.run.stop() == 0
            time.sleep(2)
        finally:
            site.run.__exit__()
        livetrack("report", "--state", disk.folder / "state", "--out", root / "report.csv")
        reported = Counter()
        for row in csv.DictReader((root / "report.csv").read_text("utf-8-sig").splitlines()):
            reported += Counter({(row["region"], way): int(row[way] or 0) for way in ("in", "out")})
        heard, delivered = crossings(site.heard), crossings(site.delivered)
        stored = query(
            disk.folder / "state/history.sqlite", "SELECT key, run, frame, kind, name, clip FROM events"
        )
        twice = 2 * len(stored) - len({row[0] for row in stored}) - len({row[1:5] for row in stored})
        named = {row[5] for row in stored} - {None}
        broken = [name for name in named if not plays(disk.folder / "clips" / name)]
        lost = site.heard.keys() - {row[0] for row in stored}
        last_frames = {run: frame for _, run, frame, *_ in stored}
        unheard = [row for row in stored if row[0] not in site.heard and row[3] == "cross"]
        missed = Counter(frame for _, run, frame, *_ in unheard if frame < last_frames[run] - 1)
        print(f"faults: {dict(caused)}")
        print(f"crossings: {reported.total()} reported; {delivered.total()} by MQTT")
        print(f"by ZeroMQ: {heard.total()}; missed, and not the last of a killed run: {missed.total()}")
        print(f"events: {len(stored)} stored, {twice} twice, {len(lost)} heard but not stored")
        print(f"clips: {len(named)} named, {len(broken)} do not play {broken}")
        print(f"heard but lost at each power cut: {unflushed}")
    return delivered != reported or missed or twice or lost or broken or any(unflushed)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(bool(main(Path(temporary), *map(int, sys.argv[1:]))))
