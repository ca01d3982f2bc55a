"""Real pipelines and real cameras, on loopback."""

import contextlib
import json
import os
import random
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import pytest

import live
from live.bus.client import request

LIVETRACK = str(Path(sys.executable).with_name("livetrack"))
PATIENCE = 120  # seconds; long enough to compile kernels on a busy machine


def require(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(
            f"{what} is missing; tests/run installs it"
        )


def free_port():
    """A port that is free with the two after it, from below the range that the kernel hands out."""
    while True:
        port = random.SystemRandom().randrange(10_000, 30_000, 4)
        with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
            for offset in range(3):
                stack.enter_context(socket.socket()).bind(("127.0.0.1", port + offset))
            return port


def until(condition, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return result


def livetrack(*words, status=0, **popen):
    done = subprocess.run([LIVETRACK, *map(str, words)], capture_output=True, text=True, timeout=300, **popen)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def refusal(*words, **popen):
    """The one line that bad input gets."""
    lines = livetrack(*words, status=2, **popen).stderr.splitlines()
    [line] = [line for line in lines if not line.startswith("Compiling")]
    return line


def box_flag(box):
    return "--box=" + ",".join(f"{value:g}" for value in box)


def logged(folder, topic="tracks"):
    return [json.loads(line) for line in Path(folder, f"{topic}.jsonl").read_text().splitlines()]


class Group:
    """A process with all its descendants, which are killed when the `with` block ends."""

    process: subprocess.Popen

    def signal_all(self, number):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, number)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.signal_all(signal.SIGKILL)
        self.process.wait()


class Run(Group):
    def __init__(self, *words, address=None, **popen):
        self.address = address or self.free_address()
        publish = [] if address else ["--publish", self.address]
        self._errors = tempfile.NamedTemporaryFile()  # noqa: SIM115
        command = [LIVETRACK, *map(str, words), *publish]
        self.process = subprocess.Popen(command, stderr=self._errors, start_new_session=True, **popen)

    @staticmethod
    def free_address():
        return f"tcp://127.0.0.1:{free_port()}"

    @property
    def stderr(self):
        return Path(self._errors.name).read_text()

    @property
    def family(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def wait_for(self, topic="tracks", condition=lambda _: True, seconds=PATIENCE, camera=None):
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline and self.process.poll() is None:
            with contextlib.suppress(TimeoutError):
                for message in live.subscribe(topic, address=self.address, camera=camera, timeout=2):
                    if condition(message):
                        return message
                    if time.monotonic() > deadline:
                        break
        raise AssertionError(f"no such {topic} message came:\n{self.stderr}")

    def ask(self, do, **fields):
        return request({"do": do, **fields}, self.address)

    def node(self, name, camera=None):
        return next(node for node in self.ask("status", camera=camera)["nodes"] if node["node"] == name)

    def stop(self, number=signal.SIGINT):
        self.signal_all(number)
        return self.process.wait(30)


class Camera(Group):
    def __init__(self, clip, *flags, codec="h264", port=None, host="127.0.0.1"):
        self.port = port or free_port()
        self.url = f"rtsp://{host}:{self.port}/cam"
        script, python = Path(__file__).with_name("rtsp_server.py"), "/usr/bin/python3"
        require(os.path.exists(python), "Debian's Python")
        command = [python, script, clip, str(self.port), "--codec", codec, "--host", host, *flags]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True)
        require(self.process.stdout.readline() == "ready\n", "GStreamer's RTSP server")


def alive(processes):
    found = []
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            if process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found
