"""Uses every Python name, request and route that commit 4aebe41 added to those of ../v1/program.py.

Usage: program.py ADDRESS VIEWER_URL, beside a camera named yard that publishes its frames, records with
copied packets, saves clips, and has a target that keeps crossing the middle of its picture.
"""

import json
import sys
import time
import urllib.request
from pathlib import Path

import msgpack
import numpy as np
import zmq

import live

GATE, RIGHT = [[0.5, 0], [0.5, 1]], [[0.5, 0], [1, 0], [1, 1], [0.5, 1]]


class Passed(live.Message, kw_only=True):
    topic = "passed"
    ids: list[int]


class Doorman(live.Node):
    reads = (live.Tracks, live.Events)
    writes = (Passed,)

    def setup(self):
        self.ways = set()

    def step(self, tracks, events):
        assert tracks.frame == events.frame
        crossings = [event for event in events.events if event.kind == "cross"]
        self.ways |= {(event.name, event.direction) for event in crossings}
        return Passed(ids=[event.id for event in crossings]) if crossings else None

    def finish(self):
        print(self.camera, sorted(self.ways))


def use_control(address):
    host, _, port = address.rpartition(":")
    control = zmq.Context.instance().socket(zmq.REQ)
    control.connect(f"{host}:{int(port) + 1}")

    def ask(ok=True, **request):
        control.send(msgpack.packb(request))
        reply = msgpack.unpackb(control.recv())
        assert reply["ok"] is ok, reply
        return reply

    next(live.subscribe(address=address, timeout=120))
    assert ask(do="regions")["line"] == {}
    ask(do="regions", line={"gate": [[160, 0], [160, 240]]})
    reply = ask(do="regions", zone={"right": RIGHT})
    assert (reply["zone"], reply["line"], reply["ignore"]) == ({"right": RIGHT}, {"gate": GATE}, [])
    saved = json.loads(Path(reply["file"]).read_text())
    assert (saved["v"], saved["zone"], saved["line"]) == (1, {"right": RIGHT}, {"gate": GATE})
    assert ask(do="regions", **saved) == reply
    assert "gate" in ask(ok=False, do="regions", zone={"gate": RIGHT})["error"]
    for node in ask(do="status")["nodes"]:
        assert node["reason"] is None and node["machine"] is None
    file = ask(do="record", on=True)["file"]
    while not Path(file).exists():
        time.sleep(0.1)
    assert ask(do="record", on=False)["file"] == file
    control.close()


def use_events(address):
    kinds = {}
    for message in live.subscribe("events", address=address, timeout=60):
        assert isinstance(message, live.Events)
        kinds |= {event.kind: (event, message) for event in message.events}
        if {"enter", "leave", "cross"} <= kinds.keys():
            break
    (cross, message), (leave, _), (enter, entered) = (kinds[kind] for kind in ("cross", "leave", "enter"))
    assert (cross.name, cross.id, len(cross.box)) == ("gate", 1, 4)
    assert message.lines["gate"][cross.direction] >= 1 and message.clip.startswith("yard-")
    assert (leave.name, enter.seconds, entered.zones) == ("right", 0, {"right": [1]})


def use_viewer(url):
    fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
    assert b"<canvas" in fetch(url).read()
    metrics = fetch(url + "metrics").read().decode()
    assert 'livetrack_zone_targets{camera="yard",zone="right"}' in metrics
    assert 'livetrack_line_crossings_total{camera="yard",direction="in",line="gate"}' in metrics


def use_frames(address):
    assert next(live.subscribe("motion", address=address)).pixel_aspect == 1
    assert next(live.subscribe("tracks", address=address)).tracks[0].landmarks is None
    frame = next(live.subscribe("frames", address=address))
    assert frame.pixel_aspect == 1 and frame.colour.matrix in (1, 2, 5, 6)
    tracker, points = live.Tracker("landmarks"), [[100, 100], [140, 100], [120, 140]]
    tracker.init(frame.bgr(), points)
    tracker.update(frame.bgr())
    assert np.allclose(tracker.track.landmarks, points, atol=3)
    live.Tracker().init(frame.bgr(), np.array([[100, 100, 40, 40]]))


if __name__ == "__main__":
    address, url = sys.argv[1:]
    use_control(address)
    use_events(address)
    use_viewer(url)
    use_frames(address)
    print("all used")
