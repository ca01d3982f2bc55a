import json
import shutil
import time

import av
import cv2
import numpy as np
import pytest

from live.bus.messages import Event, Events, StoredEvent, Track, Tracks
from live.errors import RunError
from live.events.bursts import assign_clip
from live.events.memory import Burst
from live.files.disk_budget import Bounds
from live.files.pause import give_up
from live.imaging.picture import bgr_planes
from live.video.recording.clips import Clips, PreRoll
from live.video.recording.encoder import Encoded, VideoFormat
from live.video.recording.mp4_boxes import trim
from live.viewer.clip_folder import ClipFolder
from tests.support import clips
from tests.support.disks import SmallDisk
from tests.support.running import until

FPS = 5
BOX = [10.0, 30.0, 20.0, 20.0]


def film(
    folder,
    seconds,
    happenings,
    camera="door",
    lines=True,
    sizes=None,
    rows=lambda _: 64,
    meddle=lambda _: None,
    tell=give_up,
    **options,
):
    """`happenings` has an event's kind by its second, and `sizes` the target's side."""
    writer, burst = Clips(folder, camera, **options), Burst()
    writer.pause.tell = tell
    for frame, image in enumerate(clips.numbered(seconds * FPS)):
        pts, kind, side = frame / FPS, happenings.get(frame / FPS), (sizes or {}).get(frame / FPS, 20)
        events = Events(camera=camera, frame=frame, pts=pts, time=1.8e9, lines={"gate": {}} if lines else {})
        events.events = [Event(kind, 1, BOX, "gate" if kind == "cross" else None)] if kind else []
        assign_clip(burst, events)
        track = Track(id=1, state="tracking", box=[10, 10, side, side], confidence=1, velocity=[0, 0])
        size = (320, rows(pts))
        meddle(pts)
        writer.write(
            bgr_planes(image[: size[1]]), VideoFormat(size), Tracks(tracks=[track], size=size), events
        )
    writer.close()
    return sorted(folder.glob(f"{camera}-2*.mp4"))


def shown(path):
    return [clips.number_of(image[..., 1]) for image in clips.read(path)[0]]


def noted(path):
    return [
        (event["kind"], event["at"]) for event in json.loads(path.with_suffix(".json").read_text())["events"]
    ]


def test_a_burst_has_one_clip_from_five_seconds_before_to_five_after(tmp_path):
    first, second = film(tmp_path, 50, {1: "appear", 8: "appear", 10: "cross", 14: "cross", 40.4: "cross"})
    assert first.name == "door-20270115-080000-000Z.mp4"
    assert shown(first) == list(range(5 * FPS, 19 * FPS + 1))
    assert noted(first) == [("appear", 3), ("cross", 5), ("cross", 9)]
    assert shown(second)[0] == 35 * FPS and noted(second) == [("cross", 5.4)]
    with av.open(str(first)) as container:
        assert container.streams.video[0].frames == 14 * FPS + 1  # it has an index


def test_with_no_zone_or_line_a_new_target_starts_a_clip(tmp_path):
    [clip] = film(tmp_path, 30, {2: "appear", 20: "vanish"}, lines=False)
    assert shown(clip) == list(range(7 * FPS + 1))


def test_a_long_burst_is_cut_with_no_frame_lost_or_repeated(tmp_path):
    paths = film(tmp_path, 150, {second + 0.4: "cross" for second in range(0, 140, 4)})
    assert len(paths) == 3 and sum(len(noted(path)) for path in paths) == 35
    assert [number for path in paths for number in shown(path)] == list(range(round(141.4 * FPS) + 1))


def test_a_change_of_size_goes_on_in_a_file_that_sorts_next(tmp_path):
    first, second = film(tmp_path, 12, {2: "cross"}, rows=lambda pts: 64 if pts < 4 else 96)
    assert second.stem == f"{first.stem}_002" and shown(first) + shown(second) == list(range(7 * FPS + 1))


def test_the_picture_is_of_the_moment_when_the_target_is_largest_and_whole(tmp_path):
    [clip] = film(tmp_path, 10, {1: "cross"}, sizes={2: 30, 3: 45, 4: 60})
    assert clips.number_of(cv2.imread(str(clip.with_suffix(".jpg")), cv2.IMREAD_GRAYSCALE)) == 3 * FPS


def test_the_disk_bound_deletes_only_this_cameras_oldest_clips(clip, tmp_path):
    [old], [other] = (film(tmp_path, 12, {6: "cross"}, camera) for camera in ("door", "door-2"))
    stranger = shutil.copy(clip, tmp_path / "door-19990101-000000-000Z.mp4")
    kept_copy = shutil.copy(old, tmp_path / "door-1 keep.mp4")
    size = sum(path.stat().st_size for path in tmp_path.glob(f"{old.stem}.*"))
    before = set(tmp_path.iterdir())
    film(tmp_path, 80, dict.fromkeys(range(6, 80, 14), "cross"), bounds=Bounds(2.9 * size))
    ours = sorted(set(tmp_path.iterdir()) - before)
    assert not list(tmp_path.glob(f"{old.stem}.*")) and all(
        path.exists() for path in (other, stranger, kept_copy)
    )
    assert [path.suffix for path in ours] == [".jpg", ".json", ".mp4"] * 3  # of six, the last of them short
    assert sum(path.stat().st_size for path in ours) <= 2.9 * size and shown(ours[-1])[-1] == 80 * FPS - 1


def test_a_burst_larger_than_the_disk_bound_leaves_its_last_parts_in_order(tmp_path):
    paths = film(tmp_path, 40, dict.fromkeys(range(0, 40, 2), "cross"), bounds=Bounds(100_000))
    numbers = [number for path in paths for number in shown(path)]
    assert all("Z_0" in path.name for path in paths) and numbers == list(range(numbers[0], 40 * FPS))

    folder, clip = ClipFolder("door", str(tmp_path)), "door-20270115-080000-000Z.mp4"
    name, at = folder.find_event(clip, 38)
    assert shown(tmp_path / name)[round(at * FPS)] == 38 * FPS
    assert folder.find_event(clip, 0) is None


def test_a_folder_that_cannot_be_written_is_one_line(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(RunError, match=r"The clips in .* stopped"):
        film(tmp_path / "file/clips", 2, {1: "cross"})


def test_the_seconds_before_take_bounded_memory():
    pre_roll = PreRoll(most_bytes=25_000)
    for pts in np.arange(0, 20, 0.1):
        pre_roll.add(Encoded(bytes(1000), pts, is_key=round(10 * pts) % 10 == 0))
    assert len(pre_roll.frames()) == 20 and pre_roll.frames()[0].is_key


def test_what_came_before_a_long_gap_is_not_kept():
    pre_roll = PreRoll(most_bytes=25_000)
    for pts in (0, 1, 600, 601):
        pre_roll.add(Encoded(b"", pts, is_key=True))
    assert [encoded.pts for encoded in pre_roll.frames()] == [600, 601]


def test_a_clip_whose_folder_is_deleted_is_put_back_and_goes_on(tmp_path):
    folder = tmp_path / "clips"
    parts = film(folder, 20, {6: "cross", 10: "cross"}, meddle=lambda pts: pts == 8 and shutil.rmtree(folder))
    assert parts[0].name == "door-20270115-080000-000Z.mp4" and parts[0].with_suffix(".jpg").exists()
    assert [frame for part in parts for frame in shown(part)] == list(range(FPS, 15 * FPS + 1))
    assert [kind for part in parts for kind, _ in noted(part)] == ["cross", "cross"]


def test_an_event_that_no_frame_brought_goes_into_the_part_that_has_its_moment(tmp_path):
    paths = film(tmp_path, 8, {1: "cross", 3: "cross"}, rows=lambda pts: 240 if pts < 4 else 120)
    writer, first = Clips(tmp_path, "door"), paths[0].name
    lost = []
    writer.on_loss = lambda names, _: lost.extend(names)
    for number, pts, clip in [
        (5, 2, first),
        (6, 5, first),
        (5, 2, first),
        (7, 5, None),
        (8, 99, "door-x.mp4"),
    ]:
        when = {"camera": "door", "frame": pts * FPS, "pts": pts, "time": 1.8e9, "clip": clip}
        writer.note_late(StoredEvent("leave", 1, BOX, key=f"run-{number}", **when))
    notes = [json.loads(path.read_text())["events"] for path in sorted(tmp_path.glob("*.json"))]
    late = [[(one["key"], one["at"]) for one in events if "key" in one] for events in notes]
    assert late == [[("run-5", 2)], [("run-6", 1)]] and len(notes[0]) == 3
    assert lost == ["door-x.mp4"]


@pytest.mark.parametrize("kept", [0.6, 0.02])
def test_what_a_kill_has_torn_is_trimmed_so_that_it_plays_or_else_is_given_up(tmp_path, kept):
    def meddle(pts):
        if pts == 9:
            [path] = tmp_path.glob("*.mp4")
            torn.append(path.read_bytes()[: round(kept * path.stat().st_size)])

    torn, lost = [], []
    [path] = film(tmp_path, 10, {6: "cross"}, meddle=meddle)
    path.write_bytes(torn[0])
    writer, when = Clips(tmp_path, "door"), {"camera": "door", "frame": 0, "pts": 6, "time": 0}
    writer.on_loss = lambda names, _: lost.extend(names)
    writer.note_late(StoredEvent("leave", 1, BOX, key="run-9", clip=path.name, **when))
    if kept > 0.5:
        assert not lost and len(shown(path)) > 10 and len(noted(path)) == 2
    else:
        assert lost == [path.name] and not list(tmp_path.iterdir())


def test_clips_are_written_again_after_a_folder_was_read_only(tmp_path):
    def meddle(pts):
        if pts == 20:
            disk.remount("rw")
            time.sleep(1.1)  # the first pause

    said = []
    with SmallDisk(tmp_path, 10) as disk:
        disk.remount("ro")
        [path] = film(tmp_path, 40, {2: "cross", 30: "cross"}, meddle=meddle, tell=said.append)
        assert shown(path) == list(range(25 * FPS, 35 * FPS + 1))
    assert "Read-only file system" in said[0] and said[1:] == [None]


def test_a_clip_is_deleted_only_once_the_history_has_heard_of_it(tmp_path):
    [old], told = film(tmp_path, 3, {1: "cross"}), []
    writer = Clips(tmp_path, "door", Bounds(1))
    writer.on_loss = lambda *loss: told.append(loss)
    [(names, heard)] = until(lambda: writer.make_room() or told)
    assert names == [old.name] and old.exists()
    heard()
    until(lambda: not old.exists())


def test_a_part_that_is_deleted_while_its_clip_is_mended_stops_nothing(tmp_path, monkeypatch):
    def delete_and_trim(video):
        video.unlink()
        trim(video)

    monkeypatch.setattr("live.video.recording.clips.trim", delete_and_trim)
    [last] = film(tmp_path, 8, {1: "cross"}, rows=lambda pts: 240 if pts < 4 else 120)
    assert shown(last)[0] == 4 * FPS


def test_the_history_hears_of_a_deleted_part_by_the_name_that_its_events_have(tmp_path):
    first, second = film(tmp_path, 8, {1: "cross"}, rows=lambda pts: 240 if pts < 4 else 120)
    first.unlink()
    writer, lost = Clips(tmp_path, "door", Bounds(1)), []
    writer.on_loss = lambda names, _: lost.extend(names)
    writer.close()
    assert lost == [first.name] and not second.exists()
