"""Who can reach a pipeline, and what a bad request can do to it."""

import contextlib
import os
import shutil
import subprocess
import sys

import msgpack
import psutil
import pytest
import zmq
from hypothesis import example, given, settings
from hypothesis import strategies as st

import live
from live import limits
from live.bus.address import Address
from live.bus.ports import Ports
from tests.support.browser import address_of
from tests.support.running import Run, box_flag, free_port, livetrack, until

NUMBERS = st.floats() | st.integers(-(2**63), 2**64 - 1) | st.floats(-50, 400)
VALUES = st.recursive(
    NUMBERS | st.none() | st.booleans() | st.text(max_size=5) | st.binary(max_size=9),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=6,
)
FIELDS = {
    "box": st.lists(NUMBERS, min_size=4, max_size=4) | VALUES,
    "outline": st.lists(st.tuples(NUMBERS, NUMBERS), max_size=5),
    "set": st.dictionaries(st.sampled_from(["particles", "proposal"]), VALUES),
    **dict.fromkeys(["frame", "picture", "method", "camera"], VALUES),
}
REQUESTS = st.one_of(
    st.binary(max_size=20),
    st.one_of(
        VALUES,
        st.fixed_dictionaries(
            {"do": st.sampled_from(["remove", "status"]) | VALUES},
            optional={"id": NUMBERS.filter(lambda id: id != 1)},
        ),
        *(
            st.fixed_dictionaries({"do": st.just("add"), "box": st.just([9, 9, 30, 30])} | {key: value})
            for key, value in FIELDS.items()
        ),
    ).map(msgpack.packb),
)


def test_any_request_gets_a_reply_and_harms_nothing(long_clip, truth):
    with (
        Run("run", long_clip, "--realtime", box_flag(truth[0])) as run,
        zmq.Context.instance().socket(zmq.REQ) as socket,
    ):
        run.wait_for()
        socket.linger, socket.rcvtimeo = 0, 120_000
        socket.connect(str(Address.parse(run.address).control))

        @settings(max_examples=300)
        @given(REQUESTS)
        @example(b"\x91" * 100_000)
        def ask(data):
            socket.send(data)
            reply = msgpack.unpackb(socket.recv())
            assert reply["ok"] or reply["error"]
            if "id" in reply:
                run.ask("remove", id=reply["id"])

        ask()
        socket.send(bytes(limits.MAX_REQUEST_BYTES + 1))
        assert "16 MB" in msgpack.unpackb(socket.recv())["error"]
        assert run.wait_for().tracks[0].id == 1
        assert not any(node["restarts"] for node in run.ask("status")["nodes"]), run.stderr


def test_control_stays_on_loopback_when_tracks_are_published_wider(tmp_path):
    port = free_port()
    with (
        zmq.Context() as context,
        contextlib.closing(Ports(context, tmp_path, f"tcp://*:{port}", False, None)),
    ):
        hosts = {
            one.laddr.port: one.laddr.ip
            for one in psutil.Process().net_connections()
            if one.status == "LISTEN"
        }
    assert (hosts[port], hosts[port + 1]) == ("0.0.0.0", "127.0.0.1")


def test_keys_protect_both_ports(long_clip, tmp_path):
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    for folder in (ours, theirs):
        livetrack("keys", folder)
    assert (ours / "server.key_secret").stat().st_mode & 0o077 == 0
    shutil.copy(ours / "server.key", theirs)  # knowing the server's public key must not be enough
    with Run("run", long_clip, "--realtime", "--keys", ours) as run:
        until(lambda: "Publishing" in run.stderr)
        assert next(live.subscribe(address=run.address, keys=ours, timeout=30)).camera == "cam0"
        livetrack("status", "--connect", run.address, "--keys", ours)
        for keys in (None, theirs):
            with pytest.raises(TimeoutError):
                next(live.subscribe(address=run.address, keys=keys, timeout=1))
            livetrack("status", "--connect", run.address, *(["--keys", keys] if keys else []), status=1)
        assert run.stop() == 0


STRANGER = """
import os, sys, urllib.error, urllib.request
from live.bus.client import request
from live.errors import InputError

address, page, token = sys.argv[1:]
request({"do": "status"}, address)  # loads all that it needs while it may still read it
opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
opener.open(page)
if os.fork():
    sys.exit(os.wait()[1])
os.setuid(65534)
for path in ("", "ws", "clips/cam0/a.mp4", "metrics", f"?token={token}"):
    try:
        print(opener.open(page + path).status)
    except urllib.error.HTTPError as error:
        print(error.code)
try:
    request({"do": "record", "on": True}, address)
except InputError as error:
    print(error)
"""


def test_another_user_gets_only_the_metrics_without_the_token(clip, tmp_path, state):
    if os.geteuid():
        pytest.skip("changing user needs root")
    with Run("run", clip, "--loop", "--no-auto", "--view", 0, cwd=tmp_path) as run:
        run.wait_for()
        words = [run.address, address_of(run), (state / "token").read_text().strip()]
        said = subprocess.check_output([sys.executable, "-c", STRANGER, *words], text=True).splitlines()
        assert said[:5] == ["401", "401", "401", "200", "200"] and "another user's" in said[5]
        assert "record" not in [node["node"] for node in run.ask("status")["nodes"]]
    assert (state / "token").stat().st_mode & 0o077 == 0
