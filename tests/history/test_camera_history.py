"""The history's file, through one camera's runs."""

import resource
import signal
import time

import pytest

from live.errors import InputError
from live.history.entries import ReadOn
from live.history.reading import VERSION, check_version, reading
from live.history.retention import Retention
from live.times import DAY
from tests.support.diary import LEFT, RIGHT, SHOP, Diary, query, rows
from tests.support.disks import SmallDisk


def keys(entries):
    return [entry.event.key for entry in entries]


def stored(file):
    return [key for (key,) in query(file, "SELECT key FROM events ORDER BY run, number")]


def test_an_event_is_written_once_and_read_as_it_was_published(file):
    run = Diary(file).see(RIGHT, LEFT, label="cat", speed=1.5).commit()
    run.restart()
    run.history.add(run.last)
    _, crossing = (entry.event for entry in run.read("mqtt"))
    [published] = run.last.events
    assert all(getattr(crossing, name) == getattr(published, name) for name in published.__struct_fields__)
    assert (crossing.camera, crossing.frame, crossing.time) == ("door", 1, 1.8e9 + 1)
    assert query(file, "SELECT passes FROM visits") == [('{"1":[0,1,0]}',)]
    assert query(file, "PRAGMA journal_mode") == [("wal",)]
    assert all(path.stat().st_mode & 0o077 == 0 for path in file.parent.iterdir())


def test_an_event_is_flushed_to_the_disk_before_it_is_confirmed(file):
    run, statements = Diary(file).pace(2), []
    with run.database.transaction() as connection:
        connection.set_trace_callback(statements.append)
    run.see(LEFT).history.commit()
    assert statements[0] == "PRAGMA synchronous = 2" and statements[-1] == "COMMIT"


def test_a_reader_goes_on_from_where_it_was_in_a_killed_run_whose_visits_are_ended(file):
    first = Diary(file, "mqtt").pace(1000)
    first.history.read_on(ReadOn("mqtt", first.keys[9]))
    second = Diary(file).pace(3)
    found = second.read("mqtt")
    assert keys(found[:990]) == first.keys[10:] and keys(found[991:]) == second.keys
    assert found[990].event.kind == "vanish" and len(set(keys(found))) == len(found)
    assert [entry.event.kind for entry in Diary(file).read("mqtt")] == ["vanish"]
    assert not query(file, "SELECT * FROM visits WHERE is_open")


def test_a_reader_is_owed_nothing_of_runs_that_it_was_not_in_or_of_other_cameras(file):
    first = Diary(file, "mqtt").pace(2)
    Diary(file).pace(2)
    Diary(file, "mqtt", camera="yard").pace(2)
    assert {entry.event.key.partition("-")[0] for entry in Diary(file).read("mqtt")} == {first.origin.run}
    assert not Diary(file).read("another")


def test_a_readers_place_outlives_the_history_node(file):
    run = Diary(file, "mqtt").pace(50)
    run.restart()
    assert keys(run.read("mqtt", run.keys[29])) == run.keys[30:]


def test_the_page_looks_back_over_earlier_runs_and_only_the_newest_snapshots_are_kept(file):
    first = Diary(file).pace(150)
    second = Diary(file).pace(4)
    found = second.read("view", back=10, with_snapshots=True)
    assert keys(found[:5]) == first.keys[-5:] and keys(found[6:]) == second.keys
    assert [entry.snapshot for entry in found[4:7]] == [b"150", None, b"1"]
    assert query(file, "SELECT count(*) FROM snapshots") == [(100,)]
    assert not query(file, "SELECT * FROM cursors")


def test_a_clip_that_is_lost_is_named_no_more(file):
    run = Diary(file).come_in(clip="a.mp4").come_in(clip="b.mp4").commit()
    Diary(file, camera="yard").come_in(clip="a.mp4").commit()
    found = run.read("clips", lost_clips=["a.mp4"])
    assert [entry.event.clip for entry in found] == [None] * 3 + ["b.mp4"] * 3
    assert query(file, "SELECT count(*) FROM events WHERE clip = 'a.mp4'") == [(3,)]


def test_events_wait_in_memory_while_nothing_can_be_written_and_readers_still_get_them(file):
    run = Diary(file, "mqtt").pace(3)
    usual, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, usual[1]))
    try:
        found, fault = run.pace(50).wait(1).wait(1).wait(1).read("mqtt"), run.history.fault
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        signal.signal(signal.SIGXFSZ, handler)
    assert fault and keys(found) == run.keys
    assert not run.commit().history.fault and stored(file) == run.keys
    assert [row.watched_seconds for row in rows(file)] == [55]


def test_it_goes_on_without_pictures_when_another_program_fills_the_disk(tmp_path):
    with SmallDisk(tmp_path, 20) as disk:
        run = Diary(file := tmp_path / "history.sqlite").come_in(picture=b"jpeg").commit()
        run.database.keep_spare()
        disk.fill()
        for _ in range(100):
            assert not run.come_in(picture=b"jpeg").commit().history.fault
        assert stored(file) == run.keys and query(file, "SELECT count(*) FROM portraits") == [(1,)]


def spoil_a_page(content):
    return content[: 3 * 4096] + b"\xff" * 4096 + content[4 * 4096 :]


@pytest.mark.parametrize(
    "damage", [lambda _: b"damaged" * 999, lambda content: content[:20_000], spoil_a_page]
)
def test_a_damaged_file_is_set_aside_whole_and_another_is_begun(file, damage):
    Diary(file).pace(300).database.close()
    file.write_bytes(before := damage(file.read_bytes()))
    run = Diary(file).pace(3)
    [aside] = file.parent.glob("history-damaged-*.sqlite")
    assert aside.read_bytes() == before and str(aside) in run.said[0]
    assert stored(file) == run.keys and not run.history.fault


def test_a_run_goes_on_in_a_new_file_if_its_own_is_taken_away(file):
    run = Diary(file).pace(3)
    file.unlink()
    assert stored(run.pace(2).database.file) == run.keys[3:]


def test_a_file_of_a_later_version_is_refused_untouched(file):
    query(file, f"PRAGMA user_version = {VERSION + 1}")
    before, run = file.read_bytes(), Diary(file).pace(3)
    assert "later version" in run.history.fault
    for use in (check_version, lambda file: reading(file).__enter__()):
        with pytest.raises(InputError, match="later version"):
            use(file)
    assert file.read_bytes() == before and [path.name for path in file.parent.iterdir()] == [file.name]


def test_a_fault_is_one_row_for_as_long_as_it_lasts(file):
    run, now = Diary(file), time.time()
    for second in (-40, -39, -38, -2, -1):
        run.history.note_faults({"record": "The disk is full."}, now + second)
    run.commit().history.note_faults({"record": "The disk is full."}, now)
    assert query(run.commit().database.file, "SELECT round(ended - began) FROM faults") == [(2,), (2,)]


def forget(run, days):
    retention = Retention(run.database, [(run.history, days and days * DAY)], run.said.append)
    while retention.step():
        pass


def test_keep_days_forgets_all_that_is_older_and_only_of_its_own_camera(file):
    began = time.time() - 10 * DAY
    other = Diary(file, camera="yard", start=began).come_in().commit()
    run = Diary(file, regions=SHOP, start=began)
    for _ in range(450):
        run.come_in(clip="old.mp4", picture=b"a private picture")
    old = len(run.keys)
    for _ in range(18):
        run.wait(DAY / 2)
    forget(run.come_in(clip="new.mp4", picture=b"jpeg").commit(), 7)
    assert stored(file) == other.keys + run.keys[old:]
    assert sum(row.watched_seconds for row in rows(file) if row.region == "till") == pytest.approx(
        6 * DAY + 1353, abs=30
    )
    assert (
        query(file, "SELECT sum(count) FROM hours") == query(file, "SELECT count(side) FROM events") == [(3,)]
    )
    run.database.close()
    other.database.close()
    assert b"private" not in file.read_bytes() and query(file, "SELECT name FROM clips") == [("new.mp4",)]


def test_keep_days_spares_what_has_no_date_until_a_later_run_is_that_old(file):
    undated = Diary(file, start=60).come_in().commit()
    forget(run := Diary(file).come_in().commit(), 7)
    assert stored(file) == undated.keys + run.keys
    with run.database.transaction() as connection:
        connection.execute("UPDATE runs SET began = began - ?", (8 * DAY,))
    forget(run, 7)
    assert stored(file) == run.keys


def test_the_oldest_day_makes_way_only_as_the_history_itself_grows_on_a_full_disk(tmp_path):
    with SmallDisk(tmp_path, 10) as disk:
        run = Diary(file := tmp_path / "history.sqlite", start=time.time() - 100 * DAY)
        for _ in range(3):
            run.come_in(picture=bytes(400_000)).wait(DAY / 2).wait(DAY / 2).wait(9).commit()
        retention = Retention(run.database, [(run.history, None)], run.said.append)

        def look():
            with run.database.transaction() as connection:
                connection.execute("PRAGMA wal_checkpoint")
            retention._due = 0
            while retention.step():
                pass
            return stored(file)

        look()
        disk.fill(leave=400_000)
        assert look() == run.keys and not run.said
        assert not run.pace(100).history.fault
        assert look() == run.keys[3:] and "makes way" in run.said[0]
