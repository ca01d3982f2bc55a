"""The viewer's server, without a browser."""

import asyncio
import os
import re
import signal
import socket
import urllib.error
import urllib.request
from urllib.parse import urlsplit

import numpy as np
import pytest

from tests.support import clips
from tests.support.browser import address_of
from tests.support.running import Run, box_flag, free_port, logged, refusal, until
from tests.support.viewing import ask, get, metric, picture, visit

UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "A" * 22 + "==",
}


@pytest.fixture(scope="module")
def viewer(clip, truth, tmp_path_factory):
    folder = tmp_path_factory.mktemp("viewer")
    with Run(
        "run", clip, "--loop", box_flag(truth[0]), "--view", 0, "--record", "out.mp4", cwd=folder
    ) as run:
        run.folder, run.url = folder, address_of(run)
        yield run
        assert "Traceback" not in run.stderr and "Restarting" not in run.stderr


def test_a_slow_browser_gets_the_newest_frame_with_its_own_tracks(viewer, frames):
    async def slowly(link):
        for _ in range(3):
            newest = viewer.wait_for().frame
            await asyncio.sleep(1)
            fields, image = await picture(link)
            assert fields["frame"] > newest
            misses = [np.abs(image - frame.astype(int)).mean() for frame in frames]
            assert np.argmin(misses) == fields["frame"] % 90
        assert (await picture(link, width=150))[1].shape == (120, 160, 3)

    before = metric(viewer.url, "view_pictures_total")
    visit(viewer.url, slowly)
    until(lambda: metric(viewer.url, "view_browsers") == 0)
    frames_then = metric(viewer.url, "track_latency_seconds_count")
    until(lambda: metric(viewer.url, "track_latency_seconds_count") > frames_then + 20)
    assert metric(viewer.url, "view_pictures_total") == before + 4
    assert metric(viewer.url, "node_up", camera="cam0", node="track") == 1
    assert metric(viewer.url, "targets", state="tracking") == 1


def test_other_sites_are_kept_out(viewer):
    url, own = viewer.url, viewer.url.rstrip("/")
    assert get(url, "/")[0] == get(url, "/", Host="localhost:9000")[0] == 200
    assert get(url, "/ws", Origin=own, **UPGRADE)[0] == 101
    for origin in ("http://other.example", "null", "http://127.0.0.1:1", own + ".other.example"):
        assert get(url, "/ws", Origin=origin, **UPGRADE)[0] == 403
    for host in ("other.example", "127.0.0.1.other.example", "[", ""):
        for path in ("/", "/ws", "/metrics"):
            assert get(url, path, Host=host, Origin=f"http://{host}", **UPGRADE)[0] in (400, 403)
    for path in ("/page/../server.py", "/page/%2e%2e/server.py", "/page/"):
        assert get(url, path)[0] in (403, 404)
    with socket.create_connection(("127.0.0.1", urlsplit(url).port)) as stray:
        stray.sendall(b"\x16\x03\x01 not HTTP\r\n\r\n")
        assert b"400" in stray.recv(99)


def test_bad_requests_are_refused_and_no_path_can_be_chosen(viewer):
    bad = [
        "",
        "[" * 100_000,
        {"do": "show", "camera": "nobody", "width": 1},
        {"do": "show", "camera": "cam0", "width": -1, "ticket": {}},
        {"do": "height", "camera": "cam0", "foot": [1, 2], "top": [1, 1]},
        {"do": "height", "camera": "cam0", "foot": [1, 2], "top": [1, 1], "metres": 2},
        {"do": "control", "request": {"do": "remove", "id": 10**30}},
        {"do": "control", "request": {"do": "add", "box": [1, 1, 9, 9]}, "picture": "AAAA"},
        {"do": "control", "request": {"do": "add", "outline": "outline.json"}},
        {"do": "control", "request": {"do": "record", "on": True, "file": "chosen.mp4"}},
    ]

    async def pester(link):
        for request in bad:
            assert (await ask(link, request))["error"], request
        return await ask(link, {"do": "control", "request": {"do": "status"}})

    assert [node["node"] for node in visit(viewer.url, pester)["nodes"][-2:]] == ["history", "view"]


def test_recording_again_replaces_nothing(viewer):
    first = viewer.folder / "out.mp4"
    until(first.exists)
    assert viewer.ask("record", on=False)["file"] == "out.mp4"
    kept = first.read_bytes()
    assert viewer.ask("record", on=False)["file"] is None
    assert viewer.ask("record", on=True)["file"] == "out-000002.mp4"
    until((viewer.folder / "out-000002.mp4").exists)
    assert first.read_bytes() == kept and clips.read(first)[0]


def test_a_taken_or_bad_port_is_refused(viewer, clip):
    assert "in use" in refusal("run", clip, "--view", urlsplit(viewer.url).port)
    assert "HOST:PORT" in refusal("run", clip, "--view", "99999")
    assert "SOURCE" in refusal("run", "--view")


def test_bound_wider_it_needs_the_token(clip):
    with Run("run", clip, "--loop", "--no-auto", "--view", f"0.0.0.0:{free_port()}") as run:
        url = address_of(run)
        token = re.search(r"\?token=(.{20,})", url)[1]
        for path in ("/", "/ws", "/metrics", "/?token=", f"/ws?token={token[:-1]}", "/?token=%C3%A9"):
            assert get(url, path, **UPGRADE)[0] == 401
        assert get(url, f"/?token={token}")[0] == 200
        assert get(url, f"/ws?token={token}", **UPGRADE)[0] == 101
        assert get(url, "/metrics", Authorization=f"Bearer {token}")[0] == 200
        for host in ("machine.lan", "host.docker.internal:8080"):
            assert get(url, "/", Host=host, Authorization=f"bearer {token}")[0] == 200
        with pytest.raises(urllib.error.HTTPError) as refused:
            urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                f"http://{urlsplit(url).netloc}"
            )
        assert refused.value.headers["WWW-Authenticate"].startswith("Bearer")
    with Run("run", clip, "--loop", "--no-auto", "--view", f"0.0.0.0:{free_port()}") as run:
        assert get(address_of(run), f"/?token={token}")[0] == 200


def test_a_file_drops_nothing_for_a_viewer_or_a_late_recorder(long_clip, truth, tmp_path):
    async def look(link):
        os.kill(motion, signal.SIGCONT)
        return await picture(link)

    flags = [box_flag(truth[0]), "--stabilise", "--look-ahead", 20, "--seconds", 8, "--log", "."]
    with Run("run", long_clip, *flags, "--view", 0, cwd=tmp_path) as run:
        run.wait_for("measures")
        os.kill(motion := run.node("motion")["pid"], signal.SIGSTOP)  # so that the file cannot end too soon
        recording = run.ask("record", on=True)["file"]
        assert visit(address_of(run), look)[0]["tracks"]
        assert run.process.wait(120) == 0
    assert [one["frame"] for one in logged(tmp_path)] == list(range(240))
    assert 30 < len(clips.read(recording)[0]) < 240


def test_a_recording_that_cannot_be_written_never_ends_tracking(clip, tmp_path):
    folder = tmp_path / "videos"
    with Run("run", clip, "--loop", "--no-auto", "--record", folder / "out.mp4") as run:
        until((folder / "out.mp4").exists)
        folder.rename(tmp_path / "moved")
        folder.touch()
        until(lambda: run.node("record")["state"] == "reconnecting")
        folder.unlink()
        until((folder / "out-000002.mp4").exists)
        assert run.ask("record", on=False)["file"] == str(folder / "out-000002.mp4")
        assert run.node("track")["state"] == "running"
