"""Real cameras that misbehave. How soon each fault is mended is measured by the soak benchmark."""

import signal
from urllib.parse import quote

import cv2
import numpy as np

from live.imaging.geometry import overlap
from tests.support import clips, yard
from tests.support.reading import read
from tests.support.running import Camera, Run, free_port, logged, refusal, until

PASSWORD = "p@ss#/?%41x"


def reconnecting(health):
    return health.state == "reconnecting"


def add_target(run):
    """Finds the red oval in a published frame, as a detector would."""
    frame = run.wait_for("frames")
    image = frame.bgr().astype(int)
    box = cv2.boundingRect(cv2.medianBlur(np.uint8(image[..., 2] - image[..., 0] > 50), 5))
    return run.ask("add", box=box, frame=frame.frame)["id"]


def test_someone_who_paces_in_a_zone_keeps_their_id_and_their_visit_through_a_reconnect(tmp_path):
    frames = list(yard.visit(0, stay=0))[:41]
    frames += (frames[39:33:-1] + frames[33:41]) * 40
    clip = clips.write(
        tmp_path / "a.ts", frames, stamps=np.arange(len(frames)) / yard.FPS, preset="ultrafast"
    )
    zone, port = "--zone=bay=" + ",".join(map(str, np.ravel(yard.BAY))), free_port()
    with Run("run", f"rtsp://127.0.0.1:{port}/cam", zone, "--log", tmp_path) as run:
        until(lambda: "Connection refused" in run.stderr)
        with Camera(clip, port=port) as camera:
            run.wait_for("tracks", lambda message: message.pts > 5)
            camera.signal_all(signal.SIGSTOP)
            run.wait_for("health", reconnecting)
            camera.signal_all(signal.SIGCONT)
            since = run.wait_for("motion", lambda message: message.epoch > 0).pts
            run.wait_for("tracks", lambda message: message.pts > since + 2)
            assert run.stop() == 0
    kinds = [event["kind"] for message in logged(tmp_path, "events") for event in message["events"]]
    assert [kind for kind in kinds if kind != "linger"] == ["appear", "enter", "leave", "vanish"]


def test_down_at_the_start_then_frozen_then_back_at_another_size(camera_clip, frames, truth, tmp_path):
    port, larger = (
        free_port(),
        clips.write(tmp_path / "b.ts", [cv2.resize(frame, (480, 360)) for frame in frames]),
    )
    with Run(
        "run",
        f"rtsp://127.0.0.1:{port}/cam",
        "--no-auto",
        "--publish-frames",
        "--record",
        tmp_path / "out.mp4",
    ) as run:
        until(lambda: "Connection refused" in run.stderr)
        with Camera(camera_clip, port=port) as camera:
            assert add_target(run) == 1
            camera.signal_all(signal.SIGSTOP)
            run.wait_for("health", reconnecting)
            camera.signal_all(signal.SIGCONT)
            before = run.wait_for("tracks", lambda message: message.tracks[0].state == "tracking")
        run.wait_for("health", reconnecting)
        with Camera(larger, port=port):
            after = run.wait_for(
                "tracks", lambda message: message.size == [480, 360] and message.tracks[0].state == "tracking"
            )
            # The search tries several sizes in turn, so the box may start a quarter too small.
            run.wait_for("tracks", lambda one: overlap(one.tracks[0].box, 1.5 * truth).max() > 0.6, 30)
            until((tmp_path / "out-000002.mp4").exists)
        assert after.tracks[0].id == 1 and after.frame > before.frame and after.pts > before.pts
        assert overlap(after.tracks[0].box, 1.5 * truth).max() > 0.5
        assert run.stop() == 0
    assert clips.read(tmp_path / "out.mp4")[0][0].shape == (240, 320, 3)


def test_passwords_work_either_way_and_are_never_shown(camera_clip, tmp_path):
    with Camera(camera_clip, "--login", f"admin:{PASSWORD}") as camera:
        raw, encoded, wrong = (
            camera.url.replace("//", f"//admin:{word}@")
            for word in (PASSWORD, quote(PASSWORD, safe=""), "s3cret")
        )
        assert read(encoded, 1).frames
        assert refusal("run", wrong).startswith(
            f"cam0: rtsp://admin:***@127.0.0.1:{camera.port}/cam refused the login"
        )
        assert "no stream at that path" in refusal("run", raw + "era")
        with Run("run", raw, "--log", tmp_path) as run:
            run.wait_for()
            shown = [word for process in [run.family[0].parent(), *run.family] for word in process.cmdline()]
            camera.signal_all(signal.SIGKILL)
            until(lambda: "Trying again" in run.stderr)
            shown += [run.stderr, str(run.ask("status")), str(logged(tmp_path))]
    assert not any(piece in text for text in shown for piece in ("ss#", "ss%23"))
