import json

import av
import cv2
import pytest

from live.bus.messages import Event, Events, Track, Tracks
from live.errors import RunError
from live.events.bursts import assign_clip
from live.events.memory import Burst
from live.files.disk_budget import Bounds
from live.imaging.picture import Picture
from live.video.recording.clips import PreRoll
from live.video.recording.copied_clips import CopiedClips
from live.video.recording.encoder import Encoded
from tests.support import clips
from tests.support.copying import beeps, flashes, flashing, tapped

FPS = 5
IMAGES = [image[:32] for image in clips.numbered(90 * FPS)]


@pytest.fixture(scope="module")
def packets(tmp_path_factory):
    """With B-frames, and a key frame every two seconds."""
    path, stamps = tmp_path_factory.mktemp("copy") / "a.mp4", [number / FPS for number in range(len(IMAGES))]
    return tapped(clips.write(path, IMAGES, stamps=stamps, bf="2", g="10", sc_threshold="0"))


def film(folder, packets, seconds, happenings, lag=1.0, every=1, sizes=None, **options):
    """The packets come `lag` seconds after their frames, of which the node sees one in `every`."""
    writer, burst, waiting = CopiedClips(folder, "door", **options), Burst(), list(packets)
    for frame in range(0, seconds * FPS, every):
        pts, kind, side = frame / FPS, happenings.get(frame / FPS), (sizes or {}).get(frame / FPS, 10)
        events = Events(camera="door", frame=frame, pts=pts, time=1.8e9, lines={"gate": {}})
        events.events = [Event(kind, 1, [5, 5, 9, 9], "gate" if kind == "cross" else None)] if kind else []
        assign_clip(burst, events)
        track = Track(id=1, state="tracking", box=[5, 5, side, side], confidence=1, velocity=[0, 0])
        writer.see(Picture.from_bgr(IMAGES[frame]), Tracks(tracks=[track], size=[320, 32]), events)
        while waiting and waiting[0].pts < min(pts - lag, seconds):
            writer.write(waiting.pop(0))
    for packet in waiting:
        if packet.pts < seconds:
            writer.write(packet)
    writer.close()
    return sorted(folder.glob("*.mp4"))


def shown(path):
    return [clips.number_of(image[..., 1]) for image in clips.read(path)[0]]


def noted(path):
    """Each event's kind, and the number of the frame to which its `at` leads."""
    numbers = shown(path)
    events = json.loads(path.with_suffix(".json").read_text())["events"]
    return [(event["kind"], numbers[round(event["at"] * FPS)]) for event in events]


@pytest.mark.parametrize(("lag", "every"), [(1.0, 1), (12.0, 1), (-3.0, 5)])
def test_a_clip_starts_at_the_key_frame_before_its_five_seconds(packets, tmp_path, lag, every):
    happenings = {1: "appear", 8: "appear", 12: "cross", 14: "cross", 40: "cross"}
    first, second = film(tmp_path, packets, 42, happenings, lag, every, sizes={13: 20})
    assert first.name == "door-20270115-080000-000Z.mp4"
    assert shown(first) == list(range(6 * FPS, shown(first)[-1] + 1))
    assert 18.5 * FPS < shown(first)[-1] < 20 * FPS
    assert noted(first) == [("appear", 8 * FPS), ("cross", 12 * FPS), ("cross", 14 * FPS)]
    assert clips.number_of(cv2.imread(str(first.with_suffix(".jpg")), cv2.IMREAD_GRAYSCALE)) == 13 * FPS
    assert shown(second) == list(range(34 * FPS, 42 * FPS)) and noted(second) == [("cross", 40 * FPS)]
    with av.open(str(second)) as container:
        assert container.streams.video[0].frames == 8 * FPS  # it has an index


def test_a_long_burst_goes_on_from_the_key_frame_before_its_next_event(packets, tmp_path):
    first, second = film(tmp_path, packets, 70, dict.fromkeys(range(1, 66, 4), "cross"))
    assert shown(first)[0] == 0 and shown(first)[-1] >= 60 * FPS - 1 and shown(second)[0] == 60 * FPS
    assert [frame for _, frame in noted(first) + noted(second)] == list(range(FPS, 66 * FPS, 4 * FPS))


def test_a_burst_larger_than_the_disk_bound_leaves_its_last_parts_in_order(packets, tmp_path):
    paths = film(tmp_path, packets, 40, dict.fromkeys(range(0, 40, 2), "cross"), bounds=Bounds(50_000))
    numbers = [number for path in paths for number in shown(path)]
    assert all("Z_0" in path.name and path.with_suffix(".jpg").exists() for path in paths)
    assert numbers == list(range(numbers[0], 40 * FPS))
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) <= 50_000


def test_a_clip_has_its_sound_in_step(tmp_path):
    source = flashing(tmp_path / "a.ts", seconds=10, rate=16000)
    [clip] = film(tmp_path, tapped(source), 10, {7: "cross"})
    assert len(flashes(clip)) == 8 and beeps(clip) == pytest.approx(flashes(clip), abs=0.01)


def test_a_folder_that_cannot_be_written_is_one_line(packets, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(RunError, match=r"The clips in .* stopped"):
        film(tmp_path / "file/clips", packets, 4, {1: "cross"})


def test_a_camera_with_no_further_key_frame_takes_bounded_memory():
    pre_roll, megabyte = PreRoll(most_bytes=1e9), bytes(2**20)
    for pts in range(100):
        pre_roll.add(Encoded(megabyte, pts, is_key=pts in (0, 90)))
        assert len(pre_roll.frames()) <= 64
    assert [one.pts for one in pre_roll.frames()] == list(range(90, 100))


def test_a_second_stream_that_missed_an_event_gives_no_clip_of_another_time(packets, tmp_path):
    [clip] = film(tmp_path, [one for one in packets if one.pts >= 39.9], 60, {10.0: "cross", 50.0: "cross"})
    assert noted(clip) == [("cross", 50 * FPS)] and {path.stem for path in tmp_path.iterdir()} == {clip.stem}


def test_a_clip_ends_though_a_second_stream_goes_on_without_the_tracked_one(packets, tmp_path):
    writer, events = (
        CopiedClips(tmp_path, "door"),
        Events(camera="door", pts=10.0, time=1.8e9, lines={"gate": {}}),
    )
    events.events = [Event("cross", 1, [5, 5, 9, 9], "gate")]
    assign_clip(Burst(), events)
    writer.see(None, Tracks(tracks=[]), events)
    for packet in packets:
        writer.write(packet)
    writer.close()
    [clip] = tmp_path.glob("*.mp4")
    assert 14 * FPS <= max(shown(clip)) <= 16 * FPS
