"""`--record-from`, and the two streams of an `onvif://` camera."""

import contextlib
import json
import time

import av
import cv2
import numpy as np
import pytest

import live
from tests.support import clips
from tests.support.filming import FilmingCamera, Stream
from tests.support.onvif_camera import LOGIN, OnvifServer
from tests.support.running import Run, livetrack, logged, refusal, until

FPS, SMALL, LARGE = 15, (320, 240), (480, 360)
GATE = ["--line=gate=0.5,0,0.5,1", "--ignore=0,0,1,0,1,0.15,0,0.15"]


def pacing(number, _):
    """Someone crosses the middle every two seconds, and the top of the picture has the frame's number."""
    image = clips.paste(clips.backdrop(), (140 + 90 * np.sin(np.pi * number / (2 * FPS)), 120, 40, 48))
    image[:16] = np.repeat(255 * (number >> np.arange(10) & 1), 32)[:, None]
    return image


def number_at(path, seconds):
    with av.open(str(path)) as container:
        frame = min(container.decode(video=0), key=lambda frame: abs(frame.time - seconds))
    return clips.number_of(cv2.resize(frame.to_ndarray(format="gray"), SMALL)), (frame.width, frame.height)


def size_of(path):
    return path.stat().st_size if path.exists() else 0


@contextlib.contextmanager
def camera(**streams):
    with (
        FilmingCamera(pacing, streams, FPS, clock_ahead=-4000, login=LOGIN, scheme="MD5") as filming,
        OnvifServer({name: one.size for name, one in streams.items()}, filming.port) as filming.onvif,
    ):
        yield filming


def clip_errors(folder, tracked_numbers):
    """For each crossing in a clip, the seconds from the frame that was tracked to the one that is there."""
    errors = []
    for path in sorted(folder.glob("*.json")):
        for event in json.loads(path.read_text())["events"]:
            if event["kind"] == "cross" and event["frame"] in tracked_numbers:
                number, size = number_at(path.with_suffix(".mp4"), event["at"])
                assert size == LARGE
                errors.append(((number - tracked_numbers[event["frame"]] + 512) % 1024 - 512) / FPS)
    return errors


def numbers_until_crossings(run, count):
    """By `frame`, the number in each picture that is tracked from now on."""
    numbers, crossings = {}, 0
    for message in live.subscribe("frames", "events", address=run.address, timeout=60):
        if message.topic == "frames":
            numbers[message.frame] = clips.number_of(message.bgr()[..., 1])
        elif (crossings := crossings + sum(event.kind == "cross" for event in message.events)) > count:
            time.sleep(1.5)  # for that frame of the late stream
            return numbers


def test_a_clips_events_are_where_it_says_though_the_streams_differ_and_fail_apart(tmp_path):
    small, large = Stream(SMALL, delay=0.1), Stream(LARGE, delay=0.9, key_seconds=2, replays=True)
    with camera(small=small, large=large) as filming:
        words = [filming.url("rtsp", "/small", LOGIN), "--record-from", filming.url("rtsp", "/large", LOGIN)]
        outputs = ["--clips", tmp_path / "clips", "--record", tmp_path / "out.mp4", "--log", tmp_path]
        with Run("run", *words, *GATE, *outputs, "--publish-frames") as run:
            run.wait_for("events", lambda message: message.pts > 2)
            numbers = numbers_until_crossings(run, 2)

            large.is_down = True
            until(lambda: "Nothing can be recorded" in (run.node("record-from")["reason"] or ""))
            assert run.wait_for("events", lambda message: message.events).clip is None
            large.is_down = False
            until(lambda: run.node("record-from")["state"] == "running")
            numbers |= numbers_until_crossings(run, 2)

            small.is_down = True
            until(lambda: run.node("capture")["state"] == "reconnecting")
            size = size_of(tmp_path / "out.mp4")
            until(lambda: size_of(tmp_path / "out.mp4") > size + 20_000)
            small.is_down = False
            run.wait_for()
            numbers |= numbers_until_crossings(run, 2)
            assert run.stop() == 0 and "s3cr" not in run.stderr
    errors = clip_errors(tmp_path / "clips", numbers)
    assert len(errors) >= 6 and max(map(abs, errors)) <= 0.3
    assert {tuple(message["size"]) for message in logged(tmp_path)} == {SMALL}


def test_with_no_sender_reports_the_pictures_show_how_late_it_is(tmp_path):
    with camera(small=Stream(SMALL, reports=False), large=Stream(LARGE, 0.8, reports=False)) as filming:
        words = [filming.url("rtsp", "/small", LOGIN), "--record-from", filming.url("rtsp", "/large", LOGIN)]
        with Run("run", *words, *GATE, "--clips", tmp_path, "--publish-frames") as run:
            run.wait_for("events", lambda message: message.pts > 10)
            numbers = numbers_until_crossings(run, 1)
            assert run.stop() == 0
    assert max(map(abs, clip_errors(tmp_path, numbers))) <= 0.3


def test_it_records_before_the_tracked_stream_has_given_a_frame(tmp_path):
    small, large = Stream(SMALL), Stream(LARGE)
    small.is_down = True
    with camera(small=small, large=large) as filming:
        words = [filming.url("rtsp", "/small", LOGIN), "--record-from", filming.url("rtsp", "/large", LOGIN)]
        with Run("run", *words, "--record", tmp_path / "out.mp4") as run:
            until(lambda: size_of(tmp_path / "out.mp4"))
            small.is_down = False
            until(lambda: size_of(tmp_path / "out-000002.mp4"))
            assert run.stop() == 0
    before, after = (clips.read(tmp_path / name) for name in ("out.mp4", "out-000002.mp4"))
    assert before[1][0] == 0 and 5 < before[1][-1] < 120 and after[0][0].shape[1::-1] == LARGE


@pytest.mark.parametrize(
    ("sizes", "flags", "recorded"),
    [([LARGE, (640, 480)], ["--privacy=0,0,0.5,0,0.5,1,0,1"], LARGE), ([SMALL, LARGE], [], LARGE)],
    ids=["masked", "tracked is largest"],
)
def test_onvif_opens_one_stream_if_that_is_the_one_to_record(sizes, flags, recorded, tmp_path):
    streams = {f"s{index}": Stream(size) for index, size in enumerate(sizes)}
    with camera(**streams) as filming:
        words = [filming.onvif.source, *flags, "--record", tmp_path / "out.mp4"]
        with Run("run", *words) as run:
            until(lambda: size_of(tmp_path / "out.mp4") > 5000)
            assert run.stop() == 0
    image = clips.read(tmp_path / "out.mp4")[0][-1]
    assert image.shape[1::-1] == recorded and (image[100:, :200].max() < 20) == bool(flags)
    assert [one.size for one in streams.values() for _ in range(one.connections)] == [recorded]


def test_the_large_stream_is_open_only_while_it_is_recorded(tmp_path):
    small, large = Stream(LARGE), Stream((640, 480))
    with camera(small=small, large=large) as filming, Run("run", filming.onvif.source, cwd=tmp_path) as run:
        until(lambda: large.connections and not large.clients)
        path = tmp_path / run.ask("record", on=True)["file"]
        until(lambda: size_of(path))
        assert run.stop() == 0
    images, times = clips.read(path)
    assert images[0].shape == (480, 640, 3) and np.diff(times).max() < 2


def test_a_wrong_second_stream_is_refused_without_its_password(tmp_path):
    with camera(small=Stream(SMALL)) as filming:
        words = ["run", filming.url("rtsp", "/small", LOGIN), "--record", tmp_path / "out.mp4"]
        words += ["--publish", Run.free_address(), "--record-from"]
        said = livetrack(*words, filming.url("rtsp", "/big", LOGIN), status=2).stderr
        assert "***@" in said and "/big has no stream at that path" in said and "s3cr" not in said
        assert "Leave out --record-from or --stabilise" in refusal(
            *words, "rtsp://127.0.0.1:1/", "--stabilise"
        )
