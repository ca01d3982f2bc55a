"""What the history answers: reports, today's totals and visits."""

import csv
import math
import time

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from live.cli.report import command
from live.errors import InputError
from live.history.periods import boundaries
from live.history.reading import cameras_in, reading
from live.history.today import Today
from live.history.visits import visits_before
from live.imaging.regions import Region, Regions
from tests.support.diary import AREA, GATE, LEFT, LINE, RIGHT, SHOP, Diary, moment, query, rows
from tests.support.disks import SmallDisk

NINE = moment("2027-01-15T09:00Z")


def report(file, *words):
    return CliRunner().invoke(
        command, ["--state", str(file.parent), *map(str, words)], catch_exceptions=False
    )


def counted(file, *question, **more):
    return [(row.start[11:], row.inward, row.watched_seconds) for row in rows(file, *question, **more)]


def test_each_period_has_its_counts_its_medians_and_the_time_that_was_watched(file):
    run = Diary(file, regions=SHOP, start=NINE)
    for stay, speed in ((2, 1.0), (4, 2.0), (20, 9.0)):
        run.come_in(stay, speed=speed)
    run.see(LEFT, RIGHT, None).wait(3595 - run.pts).come_in(10).lose(7200).wait(600).commit()
    assert [tuple(row)[2:] for row in rows(file)] == [
        ("gate", "", 4, 1, None, None, 2.0, 3600),
        ("till", "", None, None, 5, 4.0, None, 3600),  # a stay belongs to the hour in which it began
        ("gate", "", 0, 0, None, None, None, 7),
        ("till", "", None, None, 0, None, None, 7),
        ("gate", "", 0, 0, None, None, None, 0),
        ("till", "", None, None, 0, None, None, 0),
        ("gate", "", 0, 0, None, None, None, 600),
        ("till", "", None, None, 0, None, None, 600),
    ]
    assert counted(file, "quarter", NINE + 2, NINE + 900, "gate") == [("09:00:00+00:00", 2, 898)]
    assert counted(file, "day", region="gate") == [("00:00:00+00:00", 4, 4207)]
    assert [seconds for *_, seconds in counted(file, "hour", NINE - 3600, NINE + 3600, "gate")] == [0, 3600]


def test_a_slow_camera_is_watched_all_the_time_and_a_reconnect_is_not(file):
    run = Diary(file, start=NINE).see(*[None] * 11, step=5).lose(3).see(None)
    assert counted(run.commit().database.file) == [("09:00:00+00:00", 0, 51)]


@pytest.mark.parametrize(
    ("day", "hours", "length"),
    [
        ("2027-03-28", ["00:00:00+00:00", "02:00:00+01:00", "03:00:00+01:00"], 23),
        ("2027-10-31", ["00:00:00+01:00", "01:00:00+01:00", "01:00:00+00:00"], 25),
    ],
)
def test_a_change_of_the_clocks_skips_an_hour_or_gives_it_twice(file, day, hours, length):
    run = Diary(file, start=moment(day))
    for _ in range(30):
        run.come_in().wait(3597)
    run.commit()
    assert counted(file)[:3] == [(hour, 1, 3600) for hour in hours]
    assert counted(file, "day")[0] == (hours[0], length, 3600 * length)


@pytest.mark.parametrize(
    "name", ["NPT-5:45", "<+1030>-10:30<+11>-11,M10.1.0,M4.1.0", "CST5CDT,M3.2.0/0,M11.1.0/1"]
)
def test_periods_start_when_the_local_hour_or_date_changes_in_any_zone(zone, name):
    zone(name)

    @given(st.sampled_from(["03-14", "04-03", "10-02", "11-07"]), st.integers(0, 86_400))
    def holds(day, second):
        begin = moment(f"2027-{day}T00:00Z") + second
        for by, fields in (("hour", 4), ("day", 3)):
            edges = boundaries(begin, begin + 100_000, by)
            assert edges[0] <= begin < edges[1] and edges[-2] < begin + 100_000 <= edges[-1]
            for first, last in zip(edges, edges[1:]):  # noqa: RUF007
                assert time.localtime(first)[:fields] == time.localtime(last - 1)[:fields]
            assert by == "hour" or len({time.localtime(edge)[:3] for edge in edges}) == len(edges)

    holds()


@pytest.mark.parametrize("booted", [30.0, NINE - 5 * 3600])
def test_what_was_stored_before_the_clock_was_set_is_moved_to_its_true_time(file, booted):
    Diary(file, start=NINE - 7200).come_in().commit()
    run = Diary(file, start=booted).come_in().wait(100).commit()
    run.clock = NINE
    run.come_in().commit()
    assert counted(file) == [("07:00:00+00:00", 1, 2), ("08:00:00+00:00", 0, 0), ("09:00:00+00:00", 2, 104)]
    assert [at - NINE for (at,) in query(file, "SELECT at FROM visits")] == [-7199, 1, 104]


def test_a_clock_that_jumps_in_a_long_run_or_is_never_set_moves_nothing(file):
    Diary(file, start=3600).come_in().commit()
    run = Diary(file, start=NINE).come_in().wait(4000)
    run.clock += 7200
    run.come_in().commit()
    assert [(row.start[:13], row.inward) for row in rows(file)] == [
        ("1970-01-01T01", 1),
        *((f"2027-01-15T{hour:02}", int(hour in (9, 12))) for hour in range(9, 13)),
    ]


@pytest.mark.parametrize(
    ("name", "ends", "id", "totals"),
    [
        ("way", LINE, "first", (3, 0)),
        ("gate", [(0.6, 0), (0.6, 1)], "first", (3, 0)),
        ("way", [(0.6, 1), (0.6, 0)], "first", (0, 3)),
        ("way", LINE[::-1], "way", (0, 3)),  # its flag was changed
        ("gate", [(0.6, 0), (0.6, 1)], "drawn again", (3, 0)),
    ],
)
def test_a_line_keeps_its_history_when_it_is_renamed_moved_or_turned_round(file, name, ends, id, totals):
    Diary(file, start=NINE).come_in().come_in().commit()
    Diary(file, regions=Regions(line={name: ends}, ids={name: id}), start=NINE + 60).come_in().commit()
    assert [(row.region, row.inward, row.outward) for row in rows(file)] == [(name, *totals)]


def test_a_region_is_watched_only_while_it_exists_and_a_camera_with_none_counts_what_appears(file):
    run = Diary(file, regions=Regions(), start=NINE).come_in().come_in().wait(595)
    run.regions = GATE
    run.wait(1).wait(3600).commit()
    assert [(row.region, row.visits, row.watched_seconds) for row in rows(file)] == [
        ("", 2, 600),
        ("gate", None, 3000),
        ("gate", None, 601),
    ]


def test_labels_and_cameras_of_one_name_have_rows_of_their_own(file):
    Diary(file, identity="a", start=NINE).come_in(label="car").come_in(label="cat").come_in(
        label="cat"
    ).commit()
    Diary(file, identity="b", start=NINE).come_in().commit()
    assert [(row.camera, row.label, row.inward) for row in rows(file)] == [
        ("door (rtsp://a/)", "car", 1),
        ("door (rtsp://a/)", "cat", 2),
        ("door (rtsp://b/)", "", 1),
    ]
    assert len(report(file, "--camera", "door (rtsp://b/)").stdout.splitlines()) == 2


def test_the_csv_keeps_names_as_text_and_replaces_only_an_earlier_report(file, tmp_path):
    names = ["=1+1", "-2", "@x", 'Zoë, "left"']
    Diary(file, regions=Regions(line=dict.fromkeys(names, LINE)), start=NINE).come_in(label="+a").commit()
    for _ in range(2):
        report(file, "--out", out := tmp_path / "week.csv")
    assert out.read_bytes().startswith(b"\xef\xbb\xbfstart,camera,region,label,in,out,visits,median_seconds,")
    found = list(csv.DictReader(out.read_text("utf-8-sig").splitlines()))
    assert [row["region"] for row in found] == ["'-2", "'=1+1", "'@x", 'Zoë, "left"']
    assert {(row["start"], row["label"], row["in"], row["visits"]) for row in found} == {
        ("2027-01-15T09:00:00+00:00", "'+a", "1", "")
    }
    out.write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        report(file, "--out", out)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--from", "15/01/2027"], "is not a time such as"),
        (["--from", "2027-01-15", "--to", "2027-01-15"], "must be later"),
        (["--camera", "yard"], "Choose from: door"),
        (["--out", "week.xlsx"], "must end in .csv"),
        (["--state", "nowhere"], "There is no history in"),
    ],
)
def test_a_bad_question_is_told_why(file, words, cause):
    Diary(file).come_in().commit()
    with pytest.raises(InputError, match=cause):
        report(file, *words)


def test_todays_totals_outlast_a_run_follow_an_edit_and_start_again_at_midnight(file, monkeypatch):
    Diary(file, regions=SHOP, start=moment("2027-01-14T23:59:57")).come_in().come_in().commit()
    run = Diary(file, regions=SHOP, start=NINE).see(None).commit()
    today, gate = Today(run.origin), Region("gate", "line", "gate", LINE)
    monkeypatch.setattr(time, "time", lambda: NINE)
    assert today.totals(gate, True) == {"in": 1, "out": 0}
    today.hear(run.see(RIGHT, LEFT).commit().last)
    assert today.totals(Region("gate", "line", "way", LINE[::-1]), True) == {"in": 0, "out": 2}
    assert today.totals(Region("till", "zone", "till", AREA), True) == {"visits": 2}
    assert Today(run.origin).totals(gate, is_live=False) == {"in": 1, "out": 0}
    monkeypatch.setattr(time, "time", lambda: moment("2027-01-16"))
    assert today.totals(gate, True) == {"in": 0, "out": 0}


def test_todays_totals_catch_up_with_events_that_were_written_late(file, monkeypatch):
    run = Diary(file, start=NINE).come_in().commit()
    today, gate = Today(run.origin), Region("first", "line", "gate", LINE)
    monkeypatch.setattr(time, "time", lambda: NINE)
    today.hear(run.see(RIGHT, LEFT).last)
    assert today.totals(gate, True)["in"] == 1
    run.commit()
    monkeypatch.setattr(time, "time", lambda: NINE + 60)
    assert today.totals(gate, True)["in"] == 2


def test_a_file_that_is_run_again_takes_the_place_of_its_earlier_run_as_far_as_it_gets(file):
    def run(visitors, regions=GATE, source="monday.mp4"):
        diary = Diary(file, regions=regions, start=NINE)
        diary.origin = replace(diary.origin, source=source, start=NINE)
        diary.restart()
        for _ in range(visitors):
            diary.come_in(picture=b"jpeg").commit()
        return {row.region: row.inward or row.visits for row in rows(file)}

    assert run(5, SHOP) == run(5, SHOP) == run(2, SHOP) == {"gate": 5, "till": 5}
    assert query(file, "SELECT count(*) FROM visits UNION SELECT count(*) FROM portraits") == [(5,)]
    assert run(5) == {"gate": 5, "till": 5}
    assert run(3, source="another.mp4") == {"gate": 8, "till": 5}


def test_visits_come_newest_first_in_pages_that_miss_none_and_can_be_filtered(file):
    for camera in ("door", "yard"):
        run = Diary(file, camera=camera, regions=SHOP, start=NINE).see(
            RIGHT, None
        )  # who does nothing is none
        for number in range(10):
            run.come_in(3, label="cat" if number == 4 else None, picture=b"jpeg")
        run.see(RIGHT, 140, None).commit()

    def listed(**filters):
        found, before = [], (math.inf, 0, 0)
        with reading(file) as database:
            while page := visits_before(database, cameras_in(database), before, 3, **filters):
                found, before = found + page, page[-1].place
        return found

    visits = listed()
    assert (
        len({visit.key for visit in visits}) == 22 and [one.camera for one in visits] == ["yard", "door"] * 11
    )
    assert visits[2].passes == [{"name": "gate", "in": 1, "out": 0}, {"name": "till", "seconds": 3}]
    assert [one.has_portrait for one in visits[1:3]] == [False, True]
    assert listed(region="till") == visits[2:] and listed(label="cat") == visits[12:14]
    assert not listed(region="nowhere")


def test_a_report_can_be_had_from_a_full_or_a_read_only_disk(file):
    with SmallDisk(file.parent, 2) as disk:
        Diary(file, start=NINE).come_in().commit().database.close()
        disk.fill()
        assert counted(file) == [("09:00:00+00:00", 1, 2)]
        assert Diary(file).come_in().commit().history.fault == "No space left on device"
        assert not list(file.parent.glob("*-shm"))  # mapping one now can kill the process
        disk.empty()
        disk.remount("ro")
        assert counted(file) == [("09:00:00+00:00", 1, 2)]
