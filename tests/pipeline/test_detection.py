"""Whole runs with a detector."""

import csv
import json
import os

import pytest

from live.imaging.geometry import overlap
from tests.support import clips, networks
from tests.support.broker import Broker, Listener
from tests.support.browser import Browser, address_of
from tests.support.running import Run, livetrack, logged, refusal, until
from tests.support.viewing import metric

LINE = "--line=gate=.5,0,.5,1"


def things(k):
    return {
        "person": (60 + 3 * k, 20, 30, 60),
        "car": (230 - 3 * k, 110, 50, 30),
        "cat": (70 + 3 * k, 180, 30, 24),
    }


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    images = [clips.backdrop() // 2 + 60] * 60
    for label in networks.TINTS:
        images = [networks.draw(image, things(k)[label], label) for k, image in enumerate(images)]
    return clips.write(tmp_path_factory.mktemp("clips") / "street.mp4", images)


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return networks.detector(tmp_path_factory.mktemp("networks") / "tiny.onnx")


def boxes(log):
    return [[(one["id"], one["label"], one["box"]) for one in message["tracks"]] for message in logged(log)]


def test_a_file_repeats_exactly_and_is_counted_by_label(street, network, tmp_path):
    flags = ["--detect", "person,car", "--detector", network, LINE]
    livetrack("run", street, *flags, "--log", tmp_path / "a", "--state", tmp_path / "state")
    livetrack("run", street, *flags, "--log", tmp_path / "b", "--transport", "inline")
    assert boxes(tmp_path / "a") == boxes(tmp_path / "b")
    assert sorted(label for _, label, _ in boxes(tmp_path / "a")[-1]) == ["car", "person"]
    assert all(
        id < 3 and overlap(box, things(59)[label]) > 0.7 for id, label, box in boxes(tmp_path / "a")[-1]
    )
    assert len(boxes(tmp_path / "a")[0]) == 2  # a file waits for the boxes of the same frame
    looks = logged(tmp_path / "a", "detections")
    assert [look["frame"] for look in looks] == list(range(0, 60, 6))
    assert {one["label"] for look in looks for one in look["detections"]} == {"person", "car"}
    events = [event for message in logged(tmp_path / "a", "events") for event in message["events"]]
    assert sorted((one["label"], one["kind"]) for one in events) == [
        (label, kind) for label in ("car", "person") for kind in ("appear", "cross", "vanish")
    ]
    livetrack("report", "--state", tmp_path / "state", "--out", tmp_path / "counts.csv")
    rows = csv.DictReader((tmp_path / "counts.csv").read_text("utf-8-sig").splitlines())
    counted = {(row["label"], row["in"], row["out"]) for row in rows if row["in"] != row["out"]}
    assert counted == {("car", "1", "0"), ("person", "0", "1")}


def test_labels_reach_the_page_the_metrics_and_home_assistant(street, network, tmp_path):
    flags = ["--detect", "person,car", "--detector", network, LINE, "--zone=top=0,0,1,0,1,.45,0,.45"]
    with (
        Broker(tmp_path) as broker,
        Listener(broker) as listener,
        Browser((390, 700)) as page,
        Run("run", street, "--loop", *flags, "--view", 0, "--mqtt", broker.url) as run,
    ):
        address = address_of(run)
        until(lambda: metric(address, "label_crossings_total", label="car", line="gate", direction="in"))
        until(lambda: metric(address, "label_targets", label="person") == 1)
        page.open(address)
        page.says("person", "#targets")
        page.freeze()
        page.says("car ", "#events")
        for topic in ("person", "car", "person/top"):
            until(lambda topic=topic: b"1" in listener.payloads(f"livetrack/cam0/labels/{topic}"))
        until(lambda: {event["label"] for event in listener.events()} == {"person", "car"})
        assert set(listener.payloads("livetrack/cam0/labels/car/top")) == {b"0"}
        entities = [json.loads(body) for topic, body in listener.latest.items() if topic.endswith("/config")]
    topics = {one["name"]: one.get("state_topic") for one in entities}
    assert topics["Person occupancy"] == topics["Person count"] == "livetrack/cam0/labels/person"
    assert topics["top car occupancy"] == "livetrack/cam0/labels/car/top"


def test_boxes_from_a_file_need_no_network_and_load_no_runtime(street, tmp_path):
    rows = (
        f"{k + 1},-1,{x + 1},{y + 1},{w},{h},1" for k in range(0, 60, 10) for x, y, w, h in [things(k)["cat"]]
    )
    (tmp_path / "det.txt").write_text("\n".join(rows))
    env = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    flags = ["--detections", tmp_path / "det.txt", "--detect", "ferret", "--log", tmp_path]
    imports = livetrack("run", street, *flags, env=env).stderr
    assert (
        "live.detection.listed" in imports and "onnxruntime" not in imports and "huggingface" not in imports
    )
    for k, [(id, label, box)] in enumerate(boxes(tmp_path)):
        assert (id, label) == (1, "ferret") and overlap(box, things(k)["cat"]) > 0.7


NODE = """
import time, live
class Mine(live.Detections):
    pass
class Detect(live.Node):
    reads, writes = (live.Frame,), (Mine,)
    def step(self, frame):
        time.sleep(0.5)
        return Mine(detections=[live.Detection((60 + 3 * frame.frame, 20, 30, 60), "person")])
"""


def test_a_users_slow_node_replaces_the_network_and_holds_up_no_live_track(street, tmp_path):
    (tmp_path / "mine.py").write_text(NODE)
    keys = (
        "realtime = true\ndetect = 'person'\ndetector = 'missing.onnx'\nlog = '.'\nnodes = ['mine.py:Detect']"
    )
    (tmp_path / "site.toml").write_text(f"[cameras.yard]\nsource = '{street}'\n{keys}")
    livetrack("launch", tmp_path / "site.toml")
    tracks, looks = logged(tmp_path), logged(tmp_path, "detections")
    assert len(tracks) > 3 * len(looks) > 3
    [track] = tracks[-1]["tracks"]
    assert overlap(track["box"], things(tracks[-1]["frame"])["person"]) > 0.6


def test_an_unknown_label_is_refused_before_any_download(street):
    env = os.environ | {"HF_ENDPOINT": "http://127.0.0.1:9"}
    assert "Unknown label 'people'. Choose from: person, bicycle," in refusal(
        "run", street, "--detect", "people", env=env
    )
