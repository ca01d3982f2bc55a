"""From `find` to a recording, in a network with no way out."""

import contextlib
import os
import socket
import subprocess
import sys
import threading
from importlib.util import find_spec
from pathlib import Path

import av

from tests.support.cluster import HEAD, ip, own_network
from tests.support.running import Group, Run, livetrack, require, until

ANSWER = (
    "<Envelope><Body><ProbeMatches><ProbeMatch><Scopes>{}</Scopes><XAddrs>{}</XAddrs></ProbeMatch>"
    "</ProbeMatches></Body></Envelope>"
)
OTHERS = {
    "10.78.0.20": ANSWER.format(
        "onvif://www.onvif.org/hardware/C200%1B[2J onvif://www.onvif.org/name/Shed%20%C3%BC",
        "https://[fe80::1]/onvif/device_service http://192.168.1.108:2020/onvif/device_service",
    ),
    "10.78.0.3": ANSWER.format("onvif://www.onvif.org/type/ptz", "https://10.78.0.3/onvif/$(reboot)"),
    "10.78.0.4": ANSWER.format("", "http://10.78.0.4:5357/printer"),
    "10.78.0.5": "\0 no XML",
}


class Ipycam(Group):
    def __init__(self, clip, folder):
        require(find_spec("ipycam"), "ipycam")
        command = [sys.executable, "-P", Path(__file__).parents[1] / "support/ipycam_camera.py", HEAD, clip]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, cwd=folder, start_new_session=True)
        assert self.process.stdout.readline() == b"ready\n"


@contextlib.contextmanager
def other_devices():
    """On the machine's second network."""
    for address in OTHERS:
        ip(f"address add {address}/32 dev lo")
    with socket.socket(type=socket.SOCK_DGRAM) as group:
        group.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        group.bind(("", 3702))
        membership = socket.inet_aton("239.255.255.250") + socket.inet_aton("10.78.0.1")
        group.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)

        def answer():
            while asker := group.recvfrom(2**16)[1]:
                for address, text in OTHERS.items() if asker[0] == "10.78.0.1" else ():
                    with socket.socket(type=socket.SOCK_DGRAM) as link:
                        link.bind((address, 0))
                        link.sendto(text.encode(), asker)

        threading.Thread(target=answer, daemon=True).start()
        yield
        with contextlib.suppress(OSError):
            group.shutdown(socket.SHUT_RD)


def test_a_camera_is_found_tracked_on_its_small_stream_and_recorded_from_its_large_one(clip, tmp_path):
    with own_network():
        assert "No camera answered" in livetrack("find", "--seconds", 0.1, status=1).stderr
        with Ipycam(clip, tmp_path), other_devices():
            lines = [line.split(None, 1) for line in livetrack("find", "--seconds", 2).stdout.splitlines()]
            assert lines == [
                [f"onvif://USER:PASSWORD@{HEAD}:8080", "Back door"],
                ["onvif://USER:PASSWORD@10.78.0.1:8080", "Back door"],  # it is on both networks
                ["onvifs://USER:PASSWORD@10.78.0.3/onvif/%24%28reboot%29"],
                ["onvif://USER:PASSWORD@10.78.0.20:2020", "Shed ü, C200[2J"],
            ]
            source, out = lines[0][0].replace("USER:PASSWORD", "admin:secret"), tmp_path / "out.mp4"
            with Run("run", source, "--record", out) as run:
                assert run.wait_for().size == [640, 360]
                until(lambda: out.exists() and out.stat().st_size > 20_000)
                assert run.stop() == 0 and "secret" not in run.stderr
    with av.open(str(out)) as container:
        assert {(frame.width, frame.height) for frame in container.decode(video=0)} == {(854, 480)}


def test_a_run_without_onvif_or_notifications_loads_none_of_their_libraries(clip, tmp_path):
    for name in ("apprise", "lxml", "wsdiscovery", "zeep"):
        (tmp_path / f"{name}.py").write_text("raise SystemError")
    words = ["run", clip, "--clips", tmp_path / "clips", "--publish", Run.free_address()]
    livetrack(*words, env=os.environ | {"PYTHONPATH": str(tmp_path)})
