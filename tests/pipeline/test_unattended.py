"""A site that nobody looks after: its service, its disk and its clock."""

import json
import os
import shutil
import signal
import subprocess
import time

import pytest

from live.history.reading import VERSION
from tests.support import clips
from tests.support.broker import Broker, Listener
from tests.support.browser import address_of
from tests.support.diary import query, rows
from tests.support.disks import SmallDisk
from tests.support.running import Run, box_flag, free_port, livetrack, refusal, require, until
from tests.support.units import NOBODY, UNITS, Machine
from tests.support.viewing import get

LINE = "--line=gate=.5,0,.5,1"
WRITERS = {"record", "clips", "log"}
# The machine boots in 1970, and is told the date when a file appears.
LATE_CLOCK = """
import os, time
true, booted = time.time, float(os.environ["BOOTED"])
time.time = lambda: true() - (0 if os.path.exists(os.environ["DATE_IS_KNOWN"]) else booted)
"""


def crossed(message):
    return any(event.kind == "cross" for event in message.events)


def test_writing_resumes_after_a_full_disk_and_the_gap_is_told_everywhere(clip, truth, tmp_path):
    def down():
        return {node["node"] for node in run.ask("status")["nodes"] if node["state"] == "reconnecting"}

    def problems():
        return json.loads(listener.latest.get("livetrack/cam0/problems", b"{}")).keys()

    with SmallDisk(tmp_path / "disk", 30) as disk, Broker(tmp_path) as broker, Listener(broker) as listener:
        outputs = ["--record", "out.mp4", "--clips", "clips", "--log", "log", "--state", "state"]
        flags = [box_flag(truth[0]), LINE, "--loop", "--view", 0, "--mqtt", broker.url, *outputs]
        with Run("run", clip, *flags, cwd=disk.folder) as run:
            until(lambda: list(disk.folder.glob("clips/*.json")) and (disk.folder / "state/spare").exists())
            disk.fill()
            until(lambda: down() == problems() == WRITERS)
            footage = {path: path.stat().st_size for path in disk.folder.rglob("*.mp4")}
            unfilmed = [run.wait_for("events", crossed) for _ in range(2)][-1]
            os.kill(run.node("history")["pid"], signal.SIGKILL)
            disk.empty()
            until(lambda: not down() and not problems())
            until(lambda: len(list(disk.folder.glob("clips/*.mp4"))) > 1 and list(disk.folder.glob("out-*")))
            run.wait_for("events", crossed)
            faults = json.loads(
                get(address_of(run), "/history/counts?first=2020-01-01&by=day&last=2029-12-31")[1]
            )
            assert run.stop() == 0
        history = disk.folder / "state/history.sqlite"
        assert {fault["reason"].split()[1] for fault in faults["faults"]} == {"recording", "clips", "log"}
        assert unfilmed.clip is None and run.stderr.count("writing has started again") == 3
        assert all(path.stat().st_size >= size for path, size in footage.items())
        totals = [sum(getattr(row, way) for row in rows(history)) for way in ("inward", "outward")]
        assert "gate: {} in, {} out".format(*totals) in run.stderr
        named = [f"clips/{name}" for (name,) in query(history, "SELECT DISTINCT clip FROM events") if name]
        assert all(clips.read(disk.folder / name)[0] for name in [*named, "out.mp4", "out-000002.mp4"])
        assert (disk.folder / "log/tracks-000002.jsonl").exists()


def test_a_service_restarts_unprivileged_with_its_footage_and_todays_totals(clip, truth, tmp_path):
    machine, totals = Machine(tmp_path), "livetrack/door/lines/gate/in"
    footage, address = tmp_path / "var/lib/livetrack-footage", Run.free_address()
    shutil.copy(clip, machine.settings / "clip.mp4")
    with Broker(tmp_path) as broker:
        (machine.settings / "secrets").write_text(f"BROKER={broker.url}\n")
        (machine.settings / "cameras.toml").write_text(f"""
            mqtt = "${{BROKER}}"
            publish = "{address}"
            [cameras.door]
            source = "clip.mp4"
            loop = true
            box = {truth[0].tolist()}
            line.gate = ".5,0,.5,1"
            record = "/var/lib/livetrack-footage/door.mp4"
            log = "/var/lib/livetrack-footage/log"
            overwrite = true
        """)
        for _ in range(2):
            with Listener(broker) as listener, machine.start("livetrack.service") as service:
                until(
                    lambda: (
                        service.process.poll()
                        or "in" in [one.get("direction") for one in listener.events("livetrack/door/events")]
                    )
                )
                service.process.terminate()
                assert service.process.wait(30) == 0, service.journal.read_text()
                until(lambda: listener.latest["livetrack/available"] == b"offline")
    history = tmp_path / "var/lib/livetrack/history.sqlite"
    today = rows(history, "day")[-1]
    assert sum(row.inward for row in rows(history)) >= 2 and int(listener.latest[totals]) == today.inward
    assert {path.stat().st_uid for path in (history, *footage.rglob("*"))} == {NOBODY}
    assert clips.read(footage / "door.mp4")[0] and clips.read(footage / "door-000002.mp4")[0]
    assert {row.split(",")[1] for row in livetrack("export", footage / "log").stdout.split()} == {"1", "2"}


def test_systemd_takes_every_unit(tmp_path):
    require(shutil.which("systemd-analyze"), "systemd")
    command = Machine(tmp_path).within(["systemd-analyze", "verify", *sorted(UNITS.iterdir())])
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0 and "livetrack" not in done.stderr, done.stderr


def test_a_machine_that_boots_in_1970_loses_and_misdates_nothing(clip, truth, tmp_path, state):
    (tmp_path / "sitecustomize.py").write_text(LATE_CLOCK)
    known, booted = tmp_path / "known", time.time()
    clock = {"PYTHONPATH": str(tmp_path), "DATE_IS_KNOWN": str(known), "BOOTED": str(booted)}
    flags = [box_flag(truth[0]), LINE, "--loop", "--keep-days", 0.01, "--clips", tmp_path / "clips"]
    with Run("run", clip, *flags, env=os.environ | clock) as run:
        before = run.wait_for("events", crossed)
        known.touch()
        after = run.wait_for("events", lambda message: crossed(message) and message.time > booted)
        assert run.stop() == 0
    assert before.time < 1000 and after.pts < 100
    times = query(state / "history.sqlite", "SELECT at FROM events UNION ALL SELECT began FROM watched")
    assert all(booted < at < time.time() for (at,) in times)
    found = rows(state / "history.sqlite")
    assert sum(row.inward + row.outward for row in found) >= sum(after.lines["gate"].values()) >= 2
    assert clips.read(tmp_path / "clips" / before.clip)[0]


def test_a_file_is_dated_by_its_start_and_keep_days_then_deletes_it(clip, truth, tmp_path):
    words = ["run", clip, box_flag(truth[0]), LINE, "--state", tmp_path, "--clips", tmp_path / "clips"]
    livetrack(*words[:-2], "--start", "2021-06-01T06:59:58.5Z")  # the next run takes its place
    livetrack(*words, "--start", "2021-06-01T08:59:58.5+02:00")
    printed = livetrack("report", "--state", tmp_path, env=os.environ | {"TZ": "CEST-2"}).stdout
    assert [line.split() for line in printed.splitlines()[1:]] == [
        ["2021-06-01T08:00:00+02:00", "cam0", "gate", "1", "0", "1.5"],
        ["2021-06-01T09:00:00+02:00", "cam0", "gate", "0", "1", "1.5"],
    ]
    assert len(list(tmp_path.glob("clips/cam0-20210601-065959-*"))) == 3
    livetrack(*words, "--keep-days", 7, "--no-portraits")
    assert len(list(tmp_path.glob("clips/*"))) == 3 and not list(tmp_path.glob("clips/cam0-2021*"))
    assert not query(tmp_path / "history.sqlite", "SELECT * FROM portraits")
    assert rows(tmp_path / "history.sqlite")[0].start > "2022"


def test_a_history_from_a_later_version_is_refused(clip, tmp_path):
    query(tmp_path / "history.sqlite", f"PRAGMA user_version = {VERSION + 1}")
    assert "later version" in refusal("run", clip, "--state", tmp_path, "--loop", "--wait")


@pytest.mark.parametrize(("flags", "status"), [([], 2), (["--wait"], 1)])
def test_a_ray_head_that_is_down_is_no_bad_input_to_a_service(clip, tmp_path, flags, status):
    (tmp_path / "site.toml").write_text(f'cameras.door.source = "{clip}"')
    done = livetrack(
        "launch", tmp_path / "site.toml", "--cluster", f"127.0.0.1:{free_port()}", *flags, status=status
    )
    assert "No Ray head answers" in done.stderr
