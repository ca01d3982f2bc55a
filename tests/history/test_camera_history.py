"""The history's file, through one camera's runs."""

import resource
import signal
import sqlite3

import pytest

from live.bus.internal import internal
from live.bus.messages import Track, Tracks
from live.events.detector import EventDetector
from live.events.news import News
from live.history.camera_history import CameraHistory
from live.history.database import VERSION
from live.history.entries import Origin, ReadOn
from live.imaging.regions import Regions

GATE = Regions(line={"gate": [(0.5, 0), (0.5, 1)]}, ids={"gate": "first"})


class Run:
    """Someone who jumps over a line at every frame."""

    def __init__(self, file, *readers, camera="door"):
        self.origin, self.detector, self.frame = Origin(camera, str(file), is_kept=True), EventDetector(30), 0
        self.news, self.keys = News(self.origin.run, self.detector.memory), []
        self.restart()
        for reader in readers:
            self.history.read_on(ReadOn(reader, None))

    def restart(self):
        self.history = CameraHistory(self.origin, "Door")

    def play(self, frames, regions=GATE):
        for _ in range(frames):
            box = [40.0 + 200 * (self.frame % 2), 50, 20, 40]
            track = Track(id=1, state="tracking", box=box, confidence=1, velocity=[0, 0])
            tracks = Tracks(frame=self.frame, pts=self.frame, time=1.8e9, size=[320, 240], tracks=[track])
            self.last, self.frame = self.detector.update(tracks, regions), self.frame + 1
            internal(self.last).snapshot = b"%d" % self.frame
            self.news.complete(self.last, regions)
            self.history.add(self.last)
            self.keys += [event.key for event in self.last.events]
        self.history.commit()
        return self

    def read(self, reader, after=None, **request):
        found = []
        while entries := self.history.read_on(ReadOn(reader, after, **request)):
            found, after = found + entries, entries[-1].event.key
        return found


def keys(entries):
    return [entry.event.key for entry in entries]


def query(file, text):
    return sqlite3.connect(file).execute(text).fetchall()


@pytest.fixture
def file(tmp_path):
    return tmp_path / "history.sqlite"


def test_an_event_is_written_once_and_read_as_it_was_published(file):
    run = Run(file).play(2)
    run.restart()
    run.history.add(run.last)
    _, crossing = (entry.event for entry in run.read("mqtt"))
    [published] = run.last.events
    assert all(getattr(crossing, name) == getattr(published, name) for name in published.__struct_fields__)
    assert (crossing.camera, crossing.frame, crossing.time) == ("Door", 1, 1.8e9)
    assert query(file, "PRAGMA journal_mode") == [("wal",)] and query(file, "PRAGMA user_version") == [(1,)]
    assert all(path.stat().st_mode & 0o077 == 0 for path in file.parent.iterdir())


def test_a_line_is_known_by_its_id_and_its_heading_whatever_it_is_called(file):
    Run(file).play(2).play(1, Regions(line={"way": GATE.line["gate"][::-1]}, ids={"way": "first"}))
    crossings = query(file, "SELECT region, name, heading FROM events WHERE kind = 'cross'")
    assert crossings == [("first", "gate", 90), ("first", "way", -90)]


def test_a_reader_goes_on_from_where_it_was_in_a_killed_run_whose_visits_are_ended(file):
    first = Run(file, "mqtt").play(5000)
    first.history.read_on(ReadOn("mqtt", first.keys[9]))
    second = Run(file).play(3)
    found = second.read("mqtt")
    assert keys(found[:4990]) == first.keys[10:] and keys(found[4991:]) == second.keys
    assert found[4990].event.kind == "vanish" and len(set(keys(found))) == len(found)
    assert [entry.event.kind for entry in Run(file).read("mqtt")] == ["vanish"]


def test_a_reader_is_owed_nothing_of_runs_that_it_was_not_in_or_of_other_cameras(file):
    first = Run(file, "mqtt").play(2)
    Run(file).play(2)
    Run(file, "mqtt", camera="yard").play(2)
    assert {entry.event.key.partition("-")[0] for entry in Run(file).read("mqtt")} == {first.origin.run}
    assert not Run(file).read("another")


def test_a_readers_place_outlives_the_history_node(file):
    run = Run(file, "mqtt").play(50)
    run.restart()
    assert keys(run.read("mqtt", run.keys[29])) == run.keys[30:]


def test_the_page_looks_back_over_earlier_runs_and_only_the_newest_snapshots_are_kept(file):
    first = Run(file).play(150)
    second = Run(file).play(4)
    found = second.read("view", back=10, with_snapshots=True)
    assert keys(found[:5]) == first.keys[-5:] and keys(found[6:]) == second.keys
    assert [entry.snapshot for entry in found[4:7]] == [b"150", None, b"1"]
    assert query(file, "SELECT count(*) FROM snapshots") == [(100,)] and not query(
        file, "SELECT * FROM cursors"
    )


def test_events_wait_in_memory_while_the_disk_is_full_and_readers_still_get_them(file):
    run = Run(file, "mqtt").play(3)
    usual, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, usual[1]))
    try:
        found, fault = run.play(50).read("mqtt"), run.history.fault
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        signal.signal(signal.SIGXFSZ, handler)
    assert fault and keys(found) == run.keys
    assert not run.play(1).history.fault
    assert [key for (key,) in query(file, "SELECT key FROM events ORDER BY number")] == run.keys


@pytest.mark.parametrize("is_later", [True, False])
def test_a_file_that_is_damaged_or_of_a_later_version_is_left_as_it_is(file, is_later):
    query(file, f"PRAGMA user_version = {VERSION + 1}") if is_later else file.write_bytes(b"damaged" * 999)
    before, run = file.read_bytes(), Run(file).play(3)
    assert keys(run.read("mqtt")) == run.keys and file.read_bytes() == before
    assert ("later version" if is_later else "not a database") in run.history.fault
