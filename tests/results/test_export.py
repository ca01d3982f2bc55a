"""A log as a table and as a picture."""

import csv
import io
import json
from datetime import datetime
from pathlib import Path

import cv2
import numpy as np
import pytest
from click.testing import CliRunner

from live import limits
from live.bus.messages import Ground, Height, Measures, Track, Tracks, encode, unmoved
from live.cli import export
from live.errors import InputError
from live.files.disk_budget import UNBOUNDED
from live.files.logs import Log, LogSource
from tests.support import clips

HEADER = "frame,pts,time,id,label,state,confidence,x,y,w,h,right_m,ahead_m,speed_m_s,height_m"
NOON = datetime.fromisoformat("2027-01-11T12:00Z").timestamp()
GREEN = (40, 200, 40)


def write(folder, frames=range(3), measured=range(99), is_live=False, began=NOON, label="car", **source):
    log = Log(folder, ["tracks", "measures"], ["tracks", "measures"], UNBOUNDED, LogSource(**source))
    for frame in frames:
        track = Track(
            id=1,
            state="tracking",
            box=[20 * frame, 100, 30, 40],
            confidence=0.5,
            velocity=[0, 0],
            label=label,
        )
        tracks = Tracks(frame=frame, pts=frame / 4, time=began + frame, size=[320, 240], tracks=[track])
        ground = [Ground(id=1, position=[frame, 9], speed=2.5 if frame else None)]
        heights = [Height(id=1, metres=1.7, sigma=0.1, frames=9)] * (frame > 1)
        log.write("tracks", encode(tracks), is_live)
        if frame in measured:
            measures = Measures(stabilise=unmoved(), ground=ground, heights=heights).about(tracks)
            log.write("measures", encode(measures), is_live)
    log.close()
    return folder


def exported(*words):
    return CliRunner().invoke(export.command, list(map(str, words)), catch_exceptions=False)


def table(log, *words):
    return list(csv.DictReader(io.StringIO(exported(log, "--format", "csv", *words).stdout)))


def times(*arguments):
    return [
        row["time"] and datetime.fromisoformat(row["time"]).timestamp() - NOON for row in table(*arguments)
    ]


def test_a_row_joins_a_track_with_its_measures_and_what_is_unknown_is_empty(tmp_path):
    assert exported(write(tmp_path, measured=[0, 2]), "--format", "csv").stdout.splitlines() == [
        HEADER,
        "0,0.0,,1,car,tracking,0.5,0.0,100.0,30.0,40.0,0.0,9.0,,",
        "1,0.25,,1,car,tracking,0.5,20.0,100.0,30.0,40.0,,,,",
        "2,0.5,,1,car,tracking,0.5,40.0,100.0,30.0,40.0,2.0,9.0,2.5,1.7",
    ]


def test_the_time_is_that_of_filming(tmp_path):
    assert times(write(tmp_path / "camera", is_live=True)) == [0, 1, 2]
    assert times(write(tmp_path / "file", start=NOON + 60)) == [60, 60.25, 60.5]
    assert times(tmp_path / "file", "--start", "2027-01-11T13:00:05+01:00") == [5, 5.25, 5.5]
    (tmp_path / "file/source.jsonl").unlink()
    assert times(tmp_path / "file") == [""] * 3


def test_each_runs_measures_go_with_its_own_targets(tmp_path):
    write(tmp_path, measured=[0], is_live=True)
    write(tmp_path, is_live=True, began=NOON + 10)
    found = [(row["frame"], row["id"], row["right_m"]) for row in table(tmp_path)]
    assert found == [
        ("0", "1", "0.0"),
        ("1", "1", ""),
        ("2", "1", ""),
        ("3", "2", "0.0"),
        ("4", "2", "1.0"),
        ("5", "2", "2.0"),
    ]
    assert [row["right_m"] for row in table(tmp_path / "tracks-000002.jsonl")] == ["0.0", "1.0", "2.0"]


def test_measures_that_came_after_the_next_part_began_are_found(tmp_path):
    write(tmp_path, range(2), is_live=True)
    write(tmp_path, range(2, 4), is_live=True)
    first, second = tmp_path / "measures.jsonl", tmp_path / "measures-000002.jsonl"
    kept, late = first.read_text().splitlines(keepends=True)
    first.write_text(kept)
    second.write_text(late + second.read_text())
    assert [row["right_m"] for row in table(tmp_path)] == ["0.0", "1.0", "2.0", "3.0"]


def test_a_log_may_be_larger_than_any_other_text_file(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TEXT_BYTES", 1000)
    assert len(table(write(tmp_path, range(50)))) == 50


@pytest.mark.parametrize(
    ("label", "cell", "mark"), [('=1+1,"', "'=1+1,\"", b"fra"), ("vélo", "vélo", b"\xef\xbb\xbf")]
)
def test_a_label_stays_text_in_a_spreadsheet(label, cell, mark, tmp_path):
    exported(write(tmp_path, label=label), "--format", "csv", "--out", tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        assert next(csv.DictReader(file))["label"] == cell
    assert (tmp_path / "out.csv").read_bytes().startswith(mark)


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_a_released_log_becomes_a_table_and_a_plot(version, tmp_path):
    log = Path(__file__).parents[1] / "compatibility" / version / "messages"
    tracks, measures = (
        [json.loads(line) for line in (log / f"{topic}.jsonl").read_text().splitlines()]
        for topic in ("tracks", "measures")
    )
    rows = table(log)
    assert len(rows) == sum(len(one["tracks"]) for one in tracks)
    assert sum(bool(row["right_m"]) for row in rows) == sum(len(one["ground"]) for one in measures)
    assert "names no video" in exported(log, "--plot", tmp_path / "p.png").stderr
    assert cv2.imread(str(tmp_path / "p.png")) is not None


def shares(plot):
    """Of the picture: the scene's green, the first target's blue in each half, and a mask's black."""
    blue, green, red = cv2.imread(str(plot)).astype(int).transpose(2, 0, 1)
    is_path = (abs(blue - 180) < 10) & (abs(green - 119) < 10) & (abs(red - 31) < 10)
    is_mask = (abs(blue - 64) < 6) & (abs(green - 64) < 6)
    return (
        (green > blue + 80).mean(),
        *(half.mean() for half in np.array_split(is_path, 2, axis=1)),
        is_mask.mean(),
    )


def test_the_plot_has_the_scene_with_its_masks_and_the_ground_beside_it(tmp_path):
    video = clips.write(tmp_path / "v.mp4", [np.full((240, 320, 3), GREEN, np.uint8)] * 2)
    log = write(tmp_path / "log", range(9), file=str(video), privacy=[[(0, 0), (320, 0), (320, 60), (0, 60)]])
    assert not exported(log, "--plot", tmp_path / "p.png").output
    scene, over_scene, from_above, mask = shares(tmp_path / "p.png")
    assert scene > 0.2 and mask > 0.07 and min(over_scene, from_above) > 1e-3

    video.rename(tmp_path / "moved.mp4")
    assert "v.mp4 cannot be read" in exported(log, "--plot", tmp_path / "bare.png").stderr
    assert shares(tmp_path / "bare.png")[0] == 0
    exported(log, "--plot", tmp_path / "again.png", "--scene", tmp_path / "moved.mp4")
    assert shares(tmp_path / "again.png") == shares(tmp_path / "p.png")

    larger = clips.write(tmp_path / "larger.mp4", [np.full((480, 640, 3), GREEN, np.uint8)] * 2)
    exported(log, "--plot", tmp_path / "larger.png", "--scene", larger)
    assert shares(tmp_path / "larger.png")[3] == pytest.approx(mask, rel=0.05)
    (log / "source.jsonl").unlink()
    assert "--privacy" in exported(log, "--plot", tmp_path / "open.png", "--scene", larger).stderr
    exported(log, "--plot", tmp_path / "masked.png", "--scene", larger, "--privacy=0,0,1,0,1,0.25,0,0.25")
    assert shares(tmp_path / "masked.png") == shares(tmp_path / "larger.png")

    exported(write(tmp_path / "plain", range(9), measured=[]), "--plot", tmp_path / "plain.png")
    assert (
        2 * cv2.imread(str(tmp_path / "plain.png")).shape[1] == cv2.imread(str(tmp_path / "p.png")).shape[1]
    )


def test_a_log_with_no_targets_has_a_header_and_a_plot(tmp_path):
    (tmp_path / "tracks.jsonl").write_text('{"frame": 0, "tracks": []}\n')
    assert exported(tmp_path, "--format", "csv", "--plot", tmp_path / "p.png").stdout.split() == [HEADER]
    assert shares(tmp_path / "p.png")[1] == 0


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--start 2027-01-11", "Add --format csv"),
        ("--format csv --start noon", "not a time"),
        ("--scene v.mp4", "Add --plot"),
        ("--plot p.gif", "must end in .png"),
        ("--plot tracks.png", "exists"),
        ("--format csv --out tracks.jsonl", "exists"),
    ],
)
def test_a_mistake_is_named(words, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(write(tmp_path))
    Path("tracks.png").touch()
    with pytest.raises(InputError, match=cause):
        exported(".", *words.split())
