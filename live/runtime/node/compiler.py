"""Readies a method's kernels while a node goes on with its frames."""

import subprocess
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor

from numba.core import event

from live.tracking.targets.warmup import WarmUp, warm_up

_ELSEWHERE = (
    "import os, sys; os.nice(5); from live.tracking.targets.warmup import warm_up; warm_up(sys.argv[1])"
)


class _NotCached(Exception):
    pass


class _RefuseToCompile(event.Listener):
    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def on_start(self, _: object) -> None:
        if threading.get_ident() == self._thread:
            raise _NotCached

    def on_end(self, _: object) -> None:
        pass


def load_cached(warm_up: WarmUp) -> bool:
    """Runs it, unless it comes to a kernel that is not in the cache."""
    try:
        with event.install_listener("numba:compile", _RefuseToCompile()):
            warm_up()
    except _NotCached:
        return False
    return True


class Compiler:
    """Loads from the cache on a thread. Compiling there would hold the GIL, so a process fills the cache."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1)
        self._jobs: dict[str, Future[None]] = {}
        self._process: subprocess.Popen[bytes] | None = None

    def prepare(self, method: str) -> Future[None]:
        if method not in self._jobs:
            self._jobs[method] = self._thread.submit(self._load, method)
        return self._jobs[method]

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
        if self._process:
            self._process.kill()

    def _load(self, method: str) -> None:
        if not load_cached(lambda: warm_up(method)):
            self._process = subprocess.Popen([sys.executable, "-P", "-c", _ELSEWHERE, method])
            self._process.wait()
            warm_up(method)  # compiles after all, if no cache can be written
