"""`--notify`, through the real commands and Apprise."""

import os
import re
import signal

import cv2
import numpy as np
import psutil
import pytest

from tests.support import clips
from tests.support.diary import query
from tests.support.disks import SmallDisk
from tests.support.phone import TOKEN, Phone
from tests.support.running import Run, box_flag, livetrack, refusal, until

GATE = "--line=<gate>=.5,0,.5,1"


def decoded(jpeg):
    return cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_COLOR)


@pytest.fixture(scope="module")
def passers(tmp_path_factory):
    """Eight, one after the other."""
    walk = [None] * 45 + [(x, 100, 40, 48) for x in range(-40, 330, 8)]
    return clips.write(tmp_path_factory.mktemp("passers") / "a.mp4", clips.film(walk) * 8, preset="ultrafast")


def test_someone_who_paces_gets_one_message_through_a_kill_of_the_node(long_clip, truth, state):
    with Phone() as phone, Phone() as mail:
        addresses = ["--notify", phone.address("ntfy"), "--notify", mail.address()]
        with Run("run", long_clip, "--realtime", box_flag(truth[0]), GATE, *addresses) as run:
            until(lambda: phone.messages and mail.messages)
            run.wait_for("events", lambda message: message.events)
            os.kill(run.node("notify")["pid"], signal.SIGKILL)
            for _ in range(3):
                run.wait_for("events", lambda message: message.events)
            assert TOKEN not in str([one.cmdline() for one in (psutil.Process(run.process.pid), *run.family)])
            assert run.stop() == 0
    [message], [letter] = phone.messages, mail.messages
    assert message.title == letter.title == "cam0: something went in at <gate>"
    blue, _, red = decoded(message.picture)[50:70, 70:90].mean((0, 1))
    assert red > blue + 40  # the visitor is in its middle
    assert TOKEN.encode() not in b"".join(path.read_bytes() for path in state.rglob("*") if path.is_file())


def test_outages_and_restarts_lose_no_visit_and_end_in_one_summary(passers, tmp_path):
    with Phone() as steady, Phone(status=503) as away:
        words = ["run", passers, GATE, "--state", tmp_path, "--publish", Run.free_address()]
        words += ["--notify", steady.address(), "--notify", away.address()]
        for _ in range(2):
            said = livetrack(*words).stderr
            assert "json://*** (address 2) refused the message (HTTP 503)" in said and TOKEN not in said
            assert "The next run sends them" in said
        away.status = 200
        for _ in range(2):
            livetrack(*words, "--seconds", 0.5)
    assert query(tmp_path / "history.sqlite", "SELECT count(*) FROM visits") == [(16,)]
    assert [(one.title, bool(one.picture)) for one in away.messages] == [("cam0: 16 visits", True)]
    assert sum(int((re.findall(r"(\d+) visits", one.title) or [1])[0]) for one in steady.messages) == 16


def test_a_full_disk_is_notified_once_though_the_service_is_away_at_first(clip, tmp_path):
    with SmallDisk(tmp_path / "disk", 20) as disk, Phone(status=500) as phone:
        outputs = ["--record", disk.folder / "out.mp4", "--log", disk.folder]
        with Run("run", clip, "--loop", "--no-auto", *outputs, "--notify", phone.address()) as run:
            run.wait_for()
            disk.fill()
            until(lambda: "HTTP 500" in (run.node("notify")["reason"] or ""))
            phone.status = 200
            until(lambda: run.node("notify")["state"] == "running")
            assert run.stop() == 0
    assert [one.title for one in phone.messages] == ["The disk is full"]


def test_a_test_message(tmp_path):
    with Phone() as phone, Phone(to_pictures=400) as plain, Phone(status=401) as wrong:
        (file := tmp_path / "site.toml").write_text(f'notify = "{phone.address()}"\ncameras.a.source = "0"')
        done = livetrack("notify", file, plain.address("ntfy"), wrong.address(), status=1)
    assert decoded(phone.messages[0].picture).size and plain.messages[0].picture is None
    assert done.stdout.count("Sent to") == 2 and "(address 3) refused the message (HTTP 401)" in done.stderr
    assert TOKEN not in done.stdout + done.stderr + refusal("run", "0", f"ntfys://{TOKEN}")
