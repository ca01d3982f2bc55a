"""`--copy`, through the real commands."""

import os
import signal

import av

from tests.support import clips
from tests.support.copying import payloads, pictures, plays
from tests.support.running import Camera, Run, livetrack, until


def test_a_file_is_copied_whole(frames, tmp_path):
    source = clips.write(tmp_path / "a.mp4", frames, bf="3")
    flags = ["--copy", "--record", "out.mp4", "--clips", "clips", "--publish", Run.free_address()]
    livetrack("run", source, *flags, cwd=tmp_path)
    assert payloads(tmp_path / "out.mp4", "video") == payloads(source, "video")
    jpeg, notes, clip = sorted((tmp_path / "clips").iterdir())
    assert pictures(clip) == pictures(source) and jpeg.suffix == ".jpg" and "appear" in notes.read_text()


def test_a_camera_is_copied_with_its_sound_through_requests_and_kills(frames, tmp_path):
    still = clips.write(tmp_path / "still.ts", frames[:1] * 30)
    source = clips.ffmpeg(still, tmp_path / "a.ts", "-c:v copy -filter_complex sine=d=1")

    def grows(name):
        path = tmp_path / name
        size = until(lambda: path.exists() and path.stat().st_size)
        until(lambda: path.stat().st_size > size)

    with (
        Camera(source, "--audio") as camera,
        Run("run", camera.url, "--copy", "--record", tmp_path / "out.mp4") as run,
    ):
        run.wait_for("motion", lambda message: message.frame > message.since + 3)  # it idles while it copies
        grows("out.mp4")
        assert run.node("record")["state"] == "running"
        assert run.ask("record", on=False)["file"] == str(tmp_path / "out.mp4")
        assert run.ask("record", on=True)["file"] == str(tmp_path / "out-000002.mp4")
        grows("out-000002.mp4")
        os.kill(run.node("record")["pid"], signal.SIGKILL)
        grows("out-000003.mp4")
        os.kill(run.node("capture")["pid"], signal.SIGKILL)
        until(lambda: run.node("capture")["restarts"] and run.node("capture")["state"] == "running")
        grows("out-000003.mp4")
        grows("out-000003.mp4")
        run.signal_all(signal.SIGKILL)
    files = list(tmp_path.glob("out*.mp4"))
    assert len(files) == 3
    for path in files:
        assert plays(path) and set(pictures(path)) <= set(pictures(source)) and len(pictures(path)) > 10
        with av.open(str(path)) as container:
            assert container.streams.audio[0].codec_context.name == "aac" and payloads(path, "audio")
