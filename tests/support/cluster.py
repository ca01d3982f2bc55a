"""A real Ray cluster in network namespaces that have no way out.

This thread moves into the head's namespace, so whatever it starts or opens is there too. Each worker also has
its own processes and its own disk. One network joins the machines, and another has the cameras.
"""

import contextlib
import ctypes
import os
import secrets
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import psutil
import zmq

from tests.support.running import Camera, Group, Run, alive, require, until

HEAD, CAMERAS = "10.77.0.1", "10.78.0.1"
ADDRESS = f"{HEAD}:6379"
_NETWORKS = {"machines": "10.77.0", "cameras": "10.78.0"}
_CLONE_NEWNET = 0x40000000

_NO_REPORTS = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/"}
# As in docs/cluster.md.
RAY_SETTINGS = {
    "RAY_AUTH_MODE": "token",
    "RAY_health_check_period_ms": "1000",
    "RAY_health_check_timeout_ms": "2000",
    "RAY_worker_niceness": "0",
}


def ip(words, within=()):
    subprocess.run([*within, "ip", *words.split()], check=True)


@contextlib.contextmanager
def own_network():
    libc = ctypes.CDLL(None, use_errno=True)
    require(shutil.which("ip") and shutil.which("nsenter"), "iproute2 or util-linux")
    with open("/proc/thread-self/ns/net") as usual:
        require(libc.unshare(_CLONE_NEWNET) == 0, "The right to make network namespaces, which root has,")
        context, zmq.Context._instance = zmq.Context._instance, None  # its thread stays where it began
        try:
            ip("link set lo up")
            for name, network in _NETWORKS.items():
                ip(f"link add {name} type bridge")
                ip(f"address add {network}.1/24 dev {name}")
                ip(f"link set {name} up")
            yield
        finally:
            zmq.Context._instance = context
            libc.setns(usual.fileno(), _CLONE_NEWNET)


class RayNode(Group):
    def __init__(self, cluster, address, flags, within=(), environment=None):
        self.log = cluster.folder / f"ray-{address}.log"
        script = Path(__file__).with_name("ray_start.py")
        command = [*within, sys.executable, "-P", script, address, "--object-store-memory=80000000", *flags]
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                command,
                stdout=log,
                stderr=log,
                env=cluster.environment | (environment or {}),
                start_new_session=True,
            )

    def wait(self):
        until(lambda: "Ray runtime started" in self.log.read_text() or self.process.poll() is not None)
        assert self.process.poll() is None, self.log.read_text()

    def kill(self):
        with contextlib.suppress(psutil.NoSuchProcess):
            kill(psutil.Process(self.process.pid).children(recursive=True))
        self.__exit__()


class Worker:
    def __init__(self, cluster, name, number):
        self._cluster, self.name, self._number = cluster, name, number
        self.address = f"{_NETWORKS['machines']}.{number}"
        self.disk = cluster.folder / f"disk-{name}"
        """What this machine has where the head has `cluster.site`."""
        self.disk.mkdir()
        self._init = None

    def boot(self, **environment):
        """Starts Ray, and does not wait for it."""
        self.power_off()
        script = f'mount --bind "{self.disk}" "{self._cluster.site}"; echo; read -r _'
        namespaces = ["--net", "--pid", "--mount-proc", "--kill-child"]
        self._init = subprocess.Popen(
            ["unshare", *namespaces, "bash", "-ec", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        assert self._init.stdout.readline()
        [first] = psutil.Process(self._init.pid).children()
        self.within = ["nsenter", "--target", str(first.pid), "--net", "--pid", "--mount"]
        self._namespace = os.readlink(f"/proc/{first.pid}/ns/pid")
        ip("link set lo up", self.within)
        for name, network in _NETWORKS.items():
            hardware = f"02:00:00:00:{network[3:5]}:{self._number:02}"  # the same at every boot
            ip(f"link add {name}-{self.name} type veth peer name {name} address {hardware} netns {first.pid}")
            ip(f"link set {name}-{self.name} master {name} up")
            ip(f"address add {network}.{self._number}/24 dev {name}", self.within)
            ip(f"link set {name} up", self.within)
        flags = ["--address", ADDRESS, "--num-cpus=2", f"--labels=room={self.name}"]
        flags.append(f"--temp-dir={self._cluster.folder / self.name}")
        self.ray = RayNode(self._cluster, self.address, flags, self.within, environment)
        return self

    def power_off(self):
        """No one is told: the cables go first, and every process ends with the machine's first."""
        if self._init:
            for name in _NETWORKS:
                ip(f"link delete {name}-{self.name}")
            running = self.processes()
            self._init.kill()
            self._init.communicate()
            self.ray.process.wait()
            until(lambda: not alive(running))
            self._init = None

    def kill(self):
        """Ray's processes and the cameras', on a machine that stays up."""
        kill([one for one in self.processes() if one.name() != "bash"])

    def link(self, state):
        """To the other machines. The cameras stay in reach."""
        ip(f"link set machines-{self.name} {state}")

    @property
    def is_up(self):
        return bool(self._init and any(one.name() == "raylet" for one in self.processes()))

    def processes(self, title=""):
        found = []
        for process in psutil.process_iter():
            with contextlib.suppress(OSError, psutil.Error):
                is_here = os.readlink(f"/proc/{process.pid}/ns/pid") == self._namespace
                if is_here and title in " ".join(process.cmdline()):
                    found.append(process)
        return alive(found)


class Cluster(contextlib.ExitStack):
    def __init__(self, settings=RAY_SETTINGS):
        super().__init__()
        self._settings = settings

    def __enter__(self):
        require(find_spec("ray"), "Ray")
        with contextlib.ExitStack() as undo:
            undo.push(self)
            self.enter_context(own_network())
            # Short, for the sake of Ray's socket paths.
            self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="ray", dir="/tmp")))
            self.site, home = self.folder / "site", self.folder / "home"
            self.site.mkdir()
            home.mkdir()
            # Without this file, Ray asks the clouds' metadata addresses.
            (home / "ray_bootstrap_config.yaml").write_text("{}")
            (home / ".ray").mkdir()
            (home / ".ray/auth_token").write_text(secrets.token_hex(32))
            kept = {key: value for key, value in os.environ.items() if not _is_for_outside(key)}
            self.environment = (
                kept
                | _NO_REPORTS
                | self._settings
                | {
                    "HOME": str(home),
                    "XDG_STATE_HOME": str(self.folder),
                    "RAY_TMPDIR": str(self.folder),
                    "TMPDIR": str(self.folder),
                    "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"),
                }
            )
            self.head = RayNode(
                self, HEAD, ["--head", "--port=6379", "--num-cpus=0", "--include-dashboard=false"]
            )
            self.callback(self.head.kill)
            self.workers = [Worker(self, name, number) for name, number in (("a", 2), ("b", 3))]
            for worker in self.workers:
                self.callback(worker.power_off)
            self.repair()
            self.head.wait()
            undo.pop_all()
        return self

    def repair(self):
        for worker in [worker.boot() for worker in self.workers if not worker.is_up]:
            worker.ray.wait()

    def worker(self, address):
        return next(worker for worker in self.workers if worker.address == address)

    def camera(self, clip, *flags):
        return Camera(clip, *flags, host=CAMERAS)

    def history(self, query):
        with contextlib.closing(sqlite3.connect(self.folder / "livetrack/history.sqlite")) as database:
            return database.execute(query).fetchall()

    def launch(self, text, *flags, address=ADDRESS, stdout=None, **environment):
        (self.site / "site.toml").write_text(text)
        words = ["launch", "site.toml", "--cluster", address, *flags]
        return Run(*words, cwd=self.site, stdout=stdout, env=self.environment | environment)


def kill(processes):
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()


def _is_for_outside(variable):
    return variable.lower().endswith("_proxy") or variable.startswith("RAY_")
