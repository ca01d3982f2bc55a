"""Files as people really have them give the same pictures, and so the same tracks, as a clean one."""

import numpy as np
import pytest

from live.imaging.geometry import overlap
from live.imaging.picture import Picture
from live.video.sources.clock import Clock
from live.video.sources.source import Decoded
from tests.support import clips
from tests.support.clips import ffmpeg
from tests.support.reading import read
from tests.support.running import box_flag, livetrack, logged, refusal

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
    "copied.avi": "-c copy",
    "b-frames.avi": "-c:v libx264 -bf 3",
    "long sound.mkv": "-filter_complex sine=d=5",
    "late.mkv": "-output_ts_offset 50",
    "ycgco.mkv": "-pix_fmt yuv444p -colorspace ycgco",
    "latin-1 title.mkv": "-metadata title=caf\udce9 -metadata:s:v title=caf\udce9",
}


def decode(path, **options):
    got = read(path, **options)
    return got.times, got.lumas, got.warnings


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


@pytest.mark.parametrize(
    ("name", "flags"),
    [("a.h264", "-bf 3"), ("a.h265", "-x265-params log-level=none"), ("a.m2v", "-q:v 2")],
)
def test_a_bare_stream_has_its_own_rate_unless_one_is_given(clip, tmp_path, name, flags):
    bare = ffmpeg(clip, tmp_path / name, f"-r 15 -t 1 {flags}")
    assert decode(bare)[::2] == (pytest.approx(np.arange(15) / 15, abs=1e-5), [])
    assert decode(bare, fps=4)[::2] == (pytest.approx(np.arange(15) / 4), [])


def test_a_rate_that_is_not_used_is_mentioned(clip):
    times, _, [warning] = decode(clip, fps=4)
    assert times[30] == 1 and "--fps is not used" in warning


def test_a_size_that_is_not_used_is_mentioned(clip):
    *_, [warning] = decode(clip, size=(64, 48))
    assert "--size is not used" in warning


def test_an_avi_whose_camera_dropped_frames_is_intact(clip, tmp_path):
    times, _, warnings = decode(ffmpeg(clip, tmp_path / "a.avi", r"-vf select=lt(mod(n\,10)\,6) -vsync vfr"))
    assert times == pytest.approx([n / 30 for n in range(90) if n % 10 < 6], abs=1e-5) and not warnings


def test_a_codec_that_cannot_be_decoded_gets_one_line(clip, tmp_path):
    path = ffmpeg(clip, tmp_path / "a.avi", "-c:v mpeg4")
    path.write_bytes(path.read_bytes().replace(b"FMP4", b"ZZZZ"))
    assert "a codec that cannot be decoded" in refusal("run", path)


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("cut.mp4", "-movflags faststart"),
        ("cut.mkv", ""),
        ("cut.avi", "-q:v 2"),
        ("sound.mkv", "-filter_complex sine=d=3"),
    ],
)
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


def timed(stamps, arrivals):
    """The machine's own clock is set after the first frame."""
    clock = Clock("cam0", live=True, steady=iter(arrivals).__next__)
    planes = Picture.from_bgr(np.zeros((16, 16), np.uint8)).levels[0]
    return [clock.tick(Decoded(planes, stamp, 1.8e9 if k else 9.0)).pts for k, stamp in enumerate(stamps)]


def test_a_cameras_missing_and_jumping_stamps_give_steady_times():
    stamps = [None, 7.0, 7.1, 9000.0, 9000.1, 2.0, 2.0, None, 2.3]
    assert timed(stamps, 100 + np.arange(9) / 10) == pytest.approx(np.arange(9) / 10)


def test_frames_that_come_in_a_bunch_without_stamps_are_spread_out_and_gain_no_time():
    arrivals = 100 + np.repeat(np.arange(50) / 5, 2) + np.tile([0, 0.001], 50)
    times = timed([None] * 100, arrivals)
    assert np.diff(times)[20:].min() > 0.03 and times[-2] == pytest.approx(9.8)


@pytest.mark.parametrize("after_the_gap", [12.2, 0.0])
def test_a_gap_keeps_its_length_though_the_decoder_held_a_frame_across_it(after_the_gap):
    assert timed([7.0, 7.1, after_the_gap], [100.0, 105.1, 105.2]) == pytest.approx([0, 0.1, 5.2])
