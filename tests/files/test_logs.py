import os

import pytest

from live.bus.messages import Events, Track, Tracks, encode
from live.files.disk_budget import UNBOUNDED, Bounds
from live.files.logs import Log, LogSource
from live.results.log import read_log
from tests.support.disks import SmallDisk
from tests.support.running import until

TRACK = Track(id=1, state="tracking", box=[1, 2, 3, 4], confidence=1, velocity=[0, 0])


def opened(folder, bounds=UNBOUNDED):
    return Log(folder, ["tracks", "events"], ["tracks"], bounds, LogSource())


def write(log, frames, is_live=True, with_events=False):
    for frame in frames:
        for message in (Tracks(frame=frame, tracks=[TRACK]), *[Events()] * with_events):
            log.write(message.topic, encode(message), is_live)
        log.make_room()
    return log


def names(folder):
    """Each part of the tracks must have its source, which is left out here."""
    found = sorted(path.stem for path in folder.iterdir())
    sources, parts = (
        [name[6:] for name in found if name.startswith(topic)] for topic in ("source", "tracks")
    )
    assert sources == parts
    return [name for name in found if not name.startswith("source")]


@pytest.mark.parametrize("ours", [True, False])
def test_a_files_log_replaces_all_of_an_earlier_one_but_not_a_users_own_file(tmp_path, ours):
    for _ in range(2):
        write(opened(tmp_path), [0], with_events=ours).close()
    if not ours:
        (tmp_path / "events.jsonl").write_text('{"events": []}\n')
    write(opened(tmp_path), [0], is_live=False).close()
    assert names(tmp_path) == ["events"] * (not ours) + ["tracks"]


def test_each_live_run_goes_on_in_a_part_and_they_are_read_as_one(tmp_path):
    for frames in (range(3), range(2), range(9, 11)):
        write(opened(tmp_path), frames, with_events=True).close()
    assert names(tmp_path)[3:] == ["tracks", "tracks-000002", "tracks-000003"]
    with (tmp_path / "tracks-000002.jsonl").open("ab") as file:
        file.write(b'{"v":1,"cam\0\0\0')  # a power cut
    found = [(message.frame, message.tracks[0].id) for message in read_log(tmp_path)]
    assert found == [(0, 1), (1, 1), (2, 1), (3, 2), (4, 2), (12, 2), (13, 2)]


@pytest.mark.parametrize("is_live", [True, False])
def test_only_a_live_log_rotates_and_is_bounded(tmp_path, is_live):
    write(opened(tmp_path, Bounds(20_000)), range(500), is_live, with_events=True).close()
    frames = [message.frame for message in read_log(tmp_path)]
    assert frames == list(range(frames[0], 500)) and (frames[0] > 400) == is_live
    assert (sum(path.stat().st_size for path in tmp_path.iterdir()) <= 20_000) == is_live


def test_old_parts_of_earlier_runs_are_deleted(tmp_path):
    for _ in range(2):
        write(opened(tmp_path), [0], with_events=True).close()
    os.utime(tmp_path / "tracks.jsonl", (1.7e9, 1.7e9))
    write(opened(tmp_path, Bounds(None, 3600)), [0]).close()
    assert names(tmp_path) == ["events-000002", "tracks-000002", "tracks-000003"]


def test_a_log_leaves_the_reserve_free_and_goes_on_when_there_is_room(tmp_path):
    with SmallDisk(tmp_path, 4) as disk:
        log, said, frames = opened(tmp_path), [], iter(range(10**6))
        log.pause.tell = said.append
        disk.fill(leave=430_000)
        until(lambda: write(log, [next(frames) for _ in range(10)]).pause.reason)
        assert disk.free > 380_000 and "nearly full" in said[0]
        disk.empty()
        until(lambda: not write(log, [next(frames)]).pause.reason)
        assert said[1:] == [None] and names(tmp_path) == ["tracks", "tracks-000002"]
