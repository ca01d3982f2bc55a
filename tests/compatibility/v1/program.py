"""Uses every public Python name, control request and viewer route of version 1.

Usage: program.py ADDRESS VIEWER_URL MODEL, beside a camera named yard that publishes its frames.
"""

import sys
import urllib.request

import cv2
import msgpack
import numpy as np
import zmq

import live

FRAME = ["v", "camera", "frame", "pts", "time", "size"]
FIELDS = {
    live.Tracks: [*FRAME, "latency_ms", "tracks", "capped"],
    live.Motion: [*FRAME, "since", "camera_motion", "camera_pose", "epoch", "blocks"],
    live.Measures: [*FRAME, "stabilise", "heights", "ground", "calibration"],
    live.Frame: [*FRAME, "format"],
    live.Health: ["v", "camera", "node", "pid", "restarts", "state", "fps", "ms", "dropped"],
    live.Track: ["id", "state", "box", "confidence", "velocity", "ellipse", "contour", "phase"],
}
METRICS = [
    *("node_up", "node_fps", "node_step_seconds", "node_dropped_frames_total", "node_restarts_total"),
    *("track_latency_seconds_bucket", "targets", "view_browsers", "view_pictures_total"),
]


class Count(live.Message, kw_only=True):
    topic = "counts"
    seen: int


class Census(live.Node):
    reads = (live.Frame, live.Motion, live.Tracks, live.Measures)
    writes = (Count,)
    patience = 10

    def setup(self):
        self.shapes = []

    def step(self, frame, motion, tracks, measures):
        assert frame.frame == motion.frame == tracks.frame == measures.frame
        self.shapes.append(frame.bgr().shape)
        return Count(seen=len(tracks.tracks))

    def finish(self):
        print(f"census of {self.camera}: {len(self.shapes)} frames of {self.shapes[0]}")


def check_fields(message):
    assert not [name for name in FIELDS[type(message)] if not hasattr(message, name)]


def red_box(image):
    image = image.astype(int)
    return cv2.boundingRect(cv2.medianBlur(np.uint8(image[..., 2] - image[..., 0] > 50), 5))


def outline_of(box):
    x, y, w, h = box
    return [[x, y], [x + w, y], [x + w, y + h], [x, y + h]]


def use_messages(address):
    topics, seen = ("tracks", "motion", "measures", "health", "frames"), set()
    for message in live.subscribe(*topics, address=address, camera="yard", timeout=60, keys=None):
        check_fields(message)
        assert message.v == 1
        seen.add(type(message))
        if len(seen) == len(topics):
            break
    with zmq.Context() as context, context.socket(zmq.SUB) as socket:
        socket.connect(address)
        socket.subscribe(b"frames/yard/")
        _, body, pixels = socket.recv_multipart()
    fields = msgpack.unpackb(body)
    assert fields["format"] == "yuv420p" and len(pixels) == fields["size"][0] * fields["size"][1] * 3 // 2
    try:
        next(live.subscribe("tracks", address=address, camera="nobody", timeout=0.1))
    except TimeoutError:
        return
    raise AssertionError("no timeout")


def use_control(address):
    host, _, port = address.rpartition(":")
    control = zmq.Context.instance().socket(zmq.REQ)
    control.connect(f"{host}:{int(port) + 1}")

    def ask(ok=True, **request):
        control.send(msgpack.packb({"camera": "yard", **request}))
        reply = msgpack.unpackb(control.recv())
        assert reply["ok"] is ok, reply
        return reply

    frame = next(live.subscribe("frames", address=address))
    box, picture = red_box(frame.bgr()), cv2.imencode(".png", frame.bgr())[1].tobytes()
    ids = [
        ask(do="add", box=box, method="fused", set={"particles": 40}, picture=picture)["id"],
        ask(do="add", outline=outline_of(box), method="fused", frame=frame.frame, picture=picture)["id"],
    ]
    file = ask(do="record", on=True)["file"]
    for message in live.subscribe(address=address, timeout=60):
        if message.frame > frame.frame + 45 and message.tracks[0].state == "tracking":
            break
    assert [track.id for track in message.tracks] == ids == [1, 2]
    check_fields(message.tracks[0])
    assert ask(do="record", on=False)["file"] == file
    assert ask(do="remove", id=2)["id"] == 2
    assert "2" in ask(ok=False, do="remove", id=2)["error"]
    nodes = ask(do="status")["nodes"]
    assert {"capture", "motion", "track", "measure", "view"} <= {node["node"] for node in nodes}
    assert set(nodes[0]) >= set(FIELDS[live.Health])
    control.close()


def use_viewer(url):
    fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
    assert b"<canvas" in fetch(url).read()
    metrics = fetch(url + "metrics").read().decode()
    assert not [name for name in METRICS if f"\nlivetrack_{name}" not in metrics]


def use_tracker(address, model):
    image = next(live.subscribe("frames", address=address)).bgr()
    box, moved = red_box(image), np.roll(image, 3, axis=1)
    tracker = live.Tracker("fused", 1, fps=25, particles=50)
    tracker.init(image, box)
    ok, found = tracker.update(moved)
    assert ok and abs(found[0] - box[0] - 3) <= 2 and isinstance(tracker.track, live.Track)
    tracker = live.Tracker(method=None, seed=0, model=model)
    tracker.init(frame=image, box=outline_of(box))
    tracker.update(frame=moved)
    assert tracker.track.contour
    try:
        live.Tracker().init(image, (0, 0, 0, 0))
    except ValueError:
        return
    raise AssertionError("an empty box was accepted")


if __name__ == "__main__":
    address, url, model = sys.argv[1:]
    use_messages(address)
    use_control(address)
    use_viewer(url)
    use_tracker(address, model)
    print("all used")
