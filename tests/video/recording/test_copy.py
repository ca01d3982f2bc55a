"""From a source's packets to files, in one process."""

import shutil
import subprocess

import av
import numpy as np
import pytest

from live.bus.packets import SoundPacket
from live.errors import InputError, RunError
from live.files.disk_budget import Bounds
from live.video.recording.copied_file import CopiedFile
from live.video.recording.recording import CopiedRecording
from live.video.sources.clock import Clock
from live.video.sources.copying.bitstream import START_CODE, split_units
from live.video.sources.copying.tap import PacketTap
from live.video.sources.decoder import Decoder
from live.video.sources.location import Location, SourceOptions
from live.video.sources.network.reader import PacketReader
from live.video.sources.opening import open_source
from live.video.sources.reconnecting import Down, ReconnectingReader
from tests.support import clips
from tests.support.copying import (
    B_FRAMES,
    H264,
    H265,
    beeps,
    flashes,
    flashing,
    payloads,
    pictures,
    plays,
    recorded,
    tapped,
    times,
)
from tests.support.servers import WebCamera


@pytest.fixture(scope="module")
def with_aac(tmp_path_factory):
    return flashing(tmp_path_factory.mktemp("copy") / "aac.mp4", B_FRAMES, seconds=4, rate=48000)


@pytest.fixture(scope="module")
def stream(tmp_path_factory):
    return flashing(tmp_path_factory.mktemp("copy") / "aac.ts", seconds=10, rate=48000)


def remuxed(source, target, flags=""):
    return clips.ffmpeg(source, target, f"-c copy {flags}")


def assert_in_step(path, count, within=0.03):
    assert len(flashes(path)) == count
    assert beeps(path) == pytest.approx(flashes(path), abs=within)


def test_an_mp4_keeps_every_packet_as_it_is(with_aac, tmp_path):
    [copy] = recorded(tapped(with_aac), tmp_path)
    for kind in ("video", "audio"):
        assert payloads(copy, kind) == payloads(with_aac, kind)
    assert times(copy) == pytest.approx(times(with_aac), abs=1e-4) and plays(copy)
    assert_in_step(copy, 4, within=0.002)
    video = av.open(str(copy)).streams.video[0]
    assert video.duration * video.time_base == 4


@pytest.mark.parametrize(
    ("name", "flags", "rate", "sound"),
    [
        ("a.ts", f"{H265} -c:a aac", 16000, "aac"),
        ("a.mkv", f"{B_FRAMES} -c:a pcm_mulaw", 8000, "aac"),
        ("a.mov", f"{H265} -c:a pcm_s16le -ac 2", 96000, "aac"),
        ("a.avi", f"{H264} -c:a g726", 8000, "aac"),
        ("a.ts", f"{H264} -c:a mp2", 32000, "aac"),
        ("a.flv", f"{H264} -c:a libmp3lame", 44100, "mp3"),
        ("a.mkv", f"{H264} -c:a libopus", 48000, "opus"),
        ("a.m3u8", f"{B_FRAMES} -hls_time 1 -hls_segment_type fmp4", 48000, "aac"),
    ],
)
def test_each_kind_of_source_gives_its_own_pictures_with_the_sound_in_step(
    tmp_path, name, flags, rate, sound
):
    source = flashing(tmp_path / name, flags, rate=rate)
    [copy] = recorded(tapped(source), tmp_path)
    assert pictures(copy) == pictures(source)
    assert times(copy) == pytest.approx(np.arange(30) / 10, abs=1e-3)
    assert_in_step(copy, 3)
    with av.open(str(copy)) as container:
        assert container.streams.video[0].codec_context.codec_tag == ("hvc1" if "265" in flags else "avc1")
        extradata = container.streams.video[0].codec_context.extradata
        assert "265" not in flags or extradata.count(b"\x42\x01\x01") == 1  # one SPS
        assert container.streams.audio[0].codec_context.codec.canonical_name == sound


@pytest.mark.parametrize("name", ["bare.h264", "decoding_order.avi"])
def test_b_frames_with_no_times_of_their_own_are_shown_in_order(with_aac, tmp_path, name):
    source = remuxed(with_aac, tmp_path / name, "-an -bsf:v h264_mp4toannexb")
    [copy] = recorded(tapped(source), tmp_path)
    assert pictures(copy) == pictures(with_aac)
    assert times(copy) == pytest.approx(np.arange(40) / 10, abs=1e-3)


def test_segments_start_at_key_frames_and_lose_neither_picture_nor_sound(with_aac, tmp_path):
    segments = recorded(tapped(with_aac), tmp_path, segment=1.5)
    assert [len(pictures(path)) for path in segments] == [20, 20]
    assert pictures(*segments) == pictures(with_aac)
    assert [data for path in segments for data in payloads(path, "audio")] == payloads(with_aac, "audio")
    assert_in_step(segments[1], 2, within=0.002)


def test_the_disk_bound_keeps_the_newest_segments(stream, tmp_path):
    bound = 45_000
    segments = recorded(tapped(stream), tmp_path, segment=1, bounds=Bounds(bound))
    assert segments[-1].name == "out-000010.mp4" and 2 <= len(segments) < 10
    assert sum(path.stat().st_size for path in segments) <= bound


@pytest.mark.parametrize("flags", [H264, H265])
def test_parameter_sets_that_come_once_in_band_head_every_segment(tmp_path, flags):
    suffix = "hevc" if flags == H265 else "h264"
    parts = [
        flashing(tmp_path / f"{size}.{suffix}", f"{flags} -an", 2, size=size) for size in ("96x64", "128x96")
    ]
    # The sets are all that repeats.
    units = [unit for part in parts for unit in dict.fromkeys(split_units(part.read_bytes(), None))]
    (tmp_path / f"once.{suffix}").write_bytes(START_CODE.join([b"\0", *units]))
    segments = recorded(tapped(tmp_path / f"once.{suffix}"), tmp_path, segment=1)
    assert len(segments) == 4 and pictures(*segments) == pictures(*parts)


def tag_of(path):
    with av.open(str(path)) as container:
        return container.streams.video[0].codec_context.codec_tag


@pytest.mark.parametrize("codec", [H264, H265])
def test_new_parameter_sets_start_the_next_file_until_they_keep_changing(tmp_path, codec):
    other = f"{codec}:signhide=1:sao=1" if codec == H265 else f"{codec} -coder 0"
    settings = [*3 * [(codec, "96x64"), (other, "96x64")], (codec, "128x96")]
    parts = [
        flashing(tmp_path / f"{k}.ts", f"{one} -an", 1, size=size) for k, (one, size) in enumerate(settings)
    ]
    (tmp_path / "all.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    files = recorded(tapped(tmp_path / "all.ts"), tmp_path)
    expected = [parts[:1], parts[1:2], parts[2:6], parts[6:]]
    assert [pictures(file) for file in files] == [pictures(*some) for some in expected]
    fixed, changing = ("hvc1", "hev1") if codec == H265 else ("avc1", "avc3")
    assert list(map(tag_of, files)) == [fixed, fixed, changing, fixed] and files[1].name == "out-000002.mp4"


@pytest.mark.parametrize("indexed", [False, True])
def test_a_parameter_set_between_key_frames_changes_the_tag_at_once(tmp_path, indexed):
    units = list(split_units(flashing(tmp_path / "a.h264", f"{H264} -an", 3).read_bytes(), None))
    other = split_units(flashing(tmp_path / "b.h264", f"{H264} -an -qp 33", 1).read_bytes(), None)
    units.insert(9, next(unit for unit in other if unit[0] & 31 == 8))
    (tmp_path / "both.h264").write_bytes(START_CODE.join([b"\0", *units]))
    packets = tapped(tmp_path / "both.h264")
    file = CopiedFile(tmp_path / "out.mp4", packets[0], indexed=indexed)
    for packet in packets:
        assert file.fits(packet)
        file.add(packet)
    assert tag_of(file.path) == "avc3"  # as a kill would leave it
    file.close()
    assert tag_of(file.path) == "avc3"


def test_a_key_frame_whose_parameter_sets_are_damaged_starts_no_segment(tmp_path):
    source = flashing(tmp_path / "a.hevc", f"{H265} -an")
    units = list(split_units(source.read_bytes(), None))
    second = [index for index, unit in enumerate(units) if unit[0] >> 1 == 33][1]
    units[second] = units[second][:3] + bytes([0, 0, 3] * 12)
    source.write_bytes(START_CODE.join([b"\0", *units]))
    segments = recorded(tapped(source), tmp_path, segment=1)
    assert [len(payloads(path, "video")) for path in segments] == [20, 10]


def test_a_turned_and_stretched_picture_is_shown_as_the_source_is(with_aac, tmp_path):
    with av.open(str(with_aac)) as given, av.open(str(tmp_path / "turned.mp4"), "w") as turned:
        stream = turned.add_stream_from_template(given.streams.video[0])
        stream.set_display_rotation(90)
        stream.codec_context.sample_aspect_ratio = given.streams.video[0].sample_aspect_ratio * 2
        for packet in filter(lambda one: one.size, given.demux(video=0)):
            packet.stream = stream
            turned.mux(packet)
    for path in recorded(tapped(tmp_path / "turned.mp4"), tmp_path, segment=2):
        with av.open(str(path)) as container:
            assert container.streams.video[0].sample_aspect_ratio == 2
            assert next(container.decode(video=0)).rotation == 90


def test_a_file_that_was_cut_between_key_frames_starts_where_it_did(with_aac, tmp_path):
    cut = tmp_path / "cut.mp4"
    subprocess.run(["ffmpeg", "-v", "error", "-ss", "1.3", "-i", with_aac, "-c", "copy", cut], check=True)
    [copy] = recorded(tapped(cut), tmp_path)
    assert [one for one, at in zip(pictures(copy), times(copy)) if at > -1e-3] == pictures(cut)
    assert_in_step(copy, 3)


@pytest.mark.parametrize("jump", [0, 5000])
def test_time_goes_on_evenly_where_the_timestamps_jump(stream, tmp_path, jump):
    later = remuxed(stream, tmp_path / "later.ts", f"-output_ts_offset {jump}")
    (tmp_path / "both.ts").write_bytes(stream.read_bytes() + later.read_bytes())
    [copy] = recorded(tapped(tmp_path / "both.ts"), tmp_path)
    assert times(copy) == pytest.approx(np.arange(200) / 10, abs=1e-3)
    assert_in_step(copy, 20, within=0.08)


def test_a_loop_is_one_file_and_stops_at_the_last_frame_shown(stream, tmp_path):
    [copy] = recorded(tapped(stream, frames=229, loop=True), tmp_path)
    assert pictures(copy) == (3 * pictures(stream))[:229]
    assert_in_step(copy, 23, within=0.08)


def test_a_stop_among_b_frames_keeps_the_frames_that_they_need(with_aac, tmp_path):
    [copy] = recorded(tapped(with_aac, frames=12), tmp_path)
    assert pictures(copy)[:12] == pictures(with_aac)[:12] and len(pictures(copy)) == 14


def test_sound_stays_in_step_across_a_gap_and_a_long_gap_starts_a_file(stream, tmp_path):
    packets = [packet for packet in tapped(stream) if not 2.99 < packet.pts < 5.99]
    for packet in packets:
        if packet.pts > 7.99:
            packet.pts += 600
            if not isinstance(packet, SoundPacket):
                packet.dts += 600
    first, second = recorded(packets, tmp_path)
    assert flashes(first) == pytest.approx([0.5, 1.5, 2.5, 6.5, 7.5])
    assert_in_step(first, 5)
    assert_in_step(second, 2)


def test_sound_goes_on_while_the_picture_pauses(tmp_path):
    pause = "-vf select='not(between(t,2,17))' -vsync vfr"
    source = flashing(tmp_path / "a.mp4", f"{B_FRAMES} {pause}", seconds=19)
    [copy] = recorded(tapped(source), tmp_path)
    assert payloads(copy, "audio") == payloads(source, "audio") and pictures(copy) == pictures(source)


def test_sound_that_never_comes_gets_no_track(stream, tmp_path):
    rows = np.fromfile(stream, np.uint8).reshape(-1, 188)
    rows[(rows[:, 1] & 31 != 1) | (rows[:, 2] != 1)].tofile(tmp_path / "mute.ts")  # PID 0x101 is the sound's
    assert av.open(str(tmp_path / "mute.ts")).streams.audio
    [copy] = recorded(tapped(tmp_path / "mute.ts"), tmp_path)
    assert pictures(copy) == pictures(stream) and not av.open(str(copy)).streams.audio


def test_a_file_that_is_never_closed_plays_up_to_its_last_fragment(stream, tmp_path):
    recording = CopiedRecording(tmp_path / "out.mp4")
    for packet in tapped(stream, frames=45):
        recording.write(packet)
        assert not recording.file.exists() or recording.file.stat().st_size > 1000
    killed = shutil.copy(recording.file, tmp_path / "killed.mp4")
    recording.close()
    assert pictures(killed)[:37] == pictures(stream)[:37] and plays(killed)


def serving(*bodies):
    """Each connection gets the next, as an endless stream that breaks off."""
    waiting = list(bodies)

    def answer(request):
        request.send_response(200)
        request.end_headers()
        request.wfile.write(waiting.pop(0) if waiting[1:] else waiting[0])

    return WebCamera(answer)


def test_a_camera_that_comes_back_goes_on_in_the_file_unless_its_codec_has_changed(tmp_path, monkeypatch):
    monkeypatch.setattr("live.video.sources.network.http.Pacer", lambda _: None)
    old, new = flashing(tmp_path / "old.ts", seconds=2), flashing(tmp_path / "new.ts", H265, seconds=2)
    mjpeg, warnings = flashing(tmp_path / "a.mjpeg", "-an", seconds=1), []
    with serving(*(path.read_bytes() for path in (old, old, mjpeg, new))) as camera:
        packets = tapped(camera.url("http", "/live"), frames=62, warn=warnings.append)
    first, second = recorded(packets, tmp_path)
    assert pictures(first) == 2 * pictures(old) and pictures(second)[:10] == pictures(new)[:10]
    assert "is MJPEG. Nothing is recorded until that changes." in warnings[0]


def test_joining_between_key_frames_leaves_out_the_sound_from_before_the_first(tmp_path, monkeypatch):
    monkeypatch.setattr("live.video.sources.copying.connection._SLACK_SECONDS", 2.0)  # as for RTSP
    whole = flashing(tmp_path / "a.ts", f"{H264} -g 73", seconds=10, rate=16000).read_bytes()
    (tmp_path / "joined.ts").write_bytes(whole[188 * 30 :])
    [copy] = recorded(tapped(tmp_path / "joined.ts"), tmp_path)
    assert pictures(copy) == pictures(tmp_path / "a.ts")[73:]
    assert_in_step(copy, 3)


def test_what_the_decoder_skips_is_still_recorded(stream, tmp_path, monkeypatch):
    monkeypatch.setattr("live.video.sources.network.http.Pacer", lambda _: None)
    take = PacketReader.take

    def slow(reader):
        _, packet, sounds = take(reader)
        return 9.0 * (2.2 < packet.pts * packet.time_base - 1.4 < 8.5), packet, sounds

    monkeypatch.setattr(PacketReader, "take", slow)
    shown = []
    with serving(stream.read_bytes()) as camera:
        packets = tapped(camera.url("http", "/live"), frames=30, each=shown.append)
    [copy] = recorded(packets, tmp_path)
    assert shown[-1].frame > 95 and pictures(copy) == pictures(stream)[: shown[-1].frame + 1]
    assert times(copy) == pytest.approx(np.arange(shown[-1].frame + 1) / 10, abs=1e-3)
    assert_in_step(copy, 10)


@pytest.mark.parametrize(("name", "cause"), [("a.avi", "is MPEG4"), ("a.png", "is PNG")])
def test_another_codec_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=rf"A copy needs H.264 or H.265, and .*{name} {cause}\. Leave"):
        tapped(flashing(tmp_path / name, "-frames:v 1"))


def test_a_full_disk_is_one_line(stream, tmp_path):
    (tmp_path / "full.mp4").symlink_to("/dev/full")
    recording = CopiedRecording(tmp_path / "full.mp4")
    with pytest.raises(RunError, match=r"The recording .* stopped: No space left on device\."):
        for packet in tapped(stream):
            recording.write(packet)


def test_a_second_stream_is_copied_with_one_frame_decoded_for_each_format(tmp_path, monkeypatch):
    parts = [
        flashing(tmp_path / f"{size}.ts", f"{B_FRAMES} -an", 2, size=size) for size in ("96x64", "128x96")
    ]
    decode, decoded, packets = Decoder.decode, [], []
    monkeypatch.setattr(
        Decoder, "decode", lambda self, packet: decoded.append(packet) or decode(self, packet)
    )
    with WebCamera(lambda request: request.endless([path.read_bytes() for path in parts])) as camera:
        source = open_source(Location(camera.url("http", "/main")), print, SourceOptions(is_copied_only=True))
        source.tap = PacketTap(source.location, packets.extend, print)
        reader = ReconnectingReader(source, Clock("cam0", True), expects_camera=True, wait=False, loop=False)
        next(event for event in reader.events() if isinstance(event, Down))
    assert len(list(filter(None, decoded))) == 2
    assert [pictures(path) for path in recorded(packets, tmp_path)] == [pictures(path) for path in parts]
