"""Files as people really have them give the same pictures, and so the same tracks, as a clean one."""

import subprocess

import numpy as np
import pytest

from live.geometry import overlap
from live.picture import Picture
from live.video.clock import Clock
from live.video.location import Location
from live.video.source import Decoded
from live.video.sources import open_source
from tests.support import clips
from tests.support.running import box_flag, livetrack, logged

KINDS = {
    "10-bit.mkv": "-pix_fmt yuv420p10le",
    "444.mp4": "-pix_fmt yuv444p",
    "full range.mp4": "-vf scale=out_range=pc -color_range pc",
    "mjpeg.avi": "-c:v mjpeg -q:v 2",
    "grey.mkv": "-c:v ffv1 -pix_fmt gray",
    "rgb.mkv": "-c:v ffv1 -pix_fmt bgr0",
    "b-frames: видео 视频 %d.mp4": "-bf 3",
    "late.ts": "-output_ts_offset 5000",
    "bare.h264": "",
    "latin-1 title.mkv": "-metadata title=caf\udce9 -metadata:s:v title=caf\udce9",
}


def ffmpeg(source, target, flags):
    subprocess.run(
        ["ffmpeg", "-v", "error", "-i", source, "-crf", "12", *flags.split(), f"file:{target}"], check=True
    )
    return target


def decode(path):
    warnings, clock = [], Clock("cam0", live=False)
    got = [
        (clock.tick(one).pts, one.planes[0].astype(int))
        for one in open_source(Location(str(path)), warnings.append).frames()
    ]
    return [pts for pts, _ in got], np.array([luma for _, luma in got]), warnings


@pytest.mark.parametrize("name", KINDS)
def test_decodes_as_the_clean_video_does(clip, tmp_path, name):
    times, lumas, warnings = decode(ffmpeg(clip, tmp_path / name, KINDS[name]))
    assert np.abs(lumas - decode(clip)[1]).mean() < 2
    assert times == pytest.approx(np.arange(90) / 30, abs=0.002)
    assert not warnings


def test_a_variable_rate_keeps_its_times(frames, tmp_path):
    stamps = np.cumsum([0, *np.random.default_rng(0).choice([0.02, 0.05, 0.4], 29)])
    assert decode(clips.write(tmp_path / "vfr.mkv", frames[:30], stamps=stamps))[0] == pytest.approx(
        stamps, abs=0.002
    )


def test_a_phones_rotation_is_applied_as_ffmpeg_does(clip, tmp_path):
    turned = ffmpeg(clip, tmp_path / "phone.mp4", "-c copy -metadata:s:v rotate=90")
    lumas = decode(turned)[1]
    assert lumas.shape == (90, 320, 240)
    assert np.abs(lumas - decode(ffmpeg(turned, tmp_path / "upright.mp4", ""))[1]).mean() < 2


@pytest.mark.parametrize(("name", "flags"), [("cut.mp4", "-movflags faststart"), ("cut.mkv", "")])
def test_a_truncated_file_gives_what_it_has(clip, tmp_path, name, flags):
    path = ffmpeg(clip, tmp_path / name, f"-g 15 {flags}")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 6 // 10])
    times, _, [warning] = decode(path)
    assert 30 < len(times) < 80 and "truncated" in warning


def test_an_odd_size_is_tracked_and_recorded(clip, truth, tmp_path):
    odd = ffmpeg(clip, tmp_path / "odd.mp4", "-vf format=yuv444p,crop=319:237:0:0")
    livetrack(
        "run", odd, box_flag(truth[0]), "--stabilise", "--record", "запись 1.mp4", "--log", ".", cwd=tmp_path
    )
    assert overlap([message["tracks"][0]["box"] for message in logged(tmp_path)], truth).min() > 0.7
    assert len(clips.read(tmp_path / "запись 1.mp4")[0]) == 90


def test_a_cameras_missing_and_jumping_stamps_give_steady_times():
    clock, planes = Clock("cam0", live=True), Picture.from_bgr(np.zeros((16, 16), np.uint8)).levels[0]
    stamps = [None, 7.0, 7.1, 9000.0, 9000.1, 2.0, 2.0, None, 2.3]
    times = [clock.tick(Decoded(planes, stamp, 100 + k / 10)).pts for k, stamp in enumerate(stamps)]
    assert times == pytest.approx(np.arange(9) / 10)
