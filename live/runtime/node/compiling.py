"""Fills the kernel cache in other processes, because numba compiles one at a time and holds the GIL."""

import contextlib
import fcntl
import gc
import multiprocessing
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess

from numba.core import event

from live.imaging.jit import cache_roots
from live.tracking.targets import warmup
from live.tracking.targets.method_settings import fetch_for
from live.tracking.targets.warmup import WarmUp

_ELSEWHERE = (
    "import os, sys; os.nice(5); from live.tracking.targets.warmup import warm_up; warm_up(sys.argv[1])"
)
_MOST_PROCESSES = 4  # each takes a few hundred megabytes
_PROGRESS_SECONDS = 0.2
_MOST_WAIT_SECONDS = 300  # for a run that is compiling, and may have been paused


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
    """Readies a method while a node goes on with its frames: its kernels, and what its settings need."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1)
        self._process: subprocess.Popen[bytes] | None = None

    def prepare(self, method: str, values: Mapping[str, object]) -> Future[None]:
        return self._thread.submit(self._load, method, values)

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
        if self._process:
            self._process.kill()

    def _load(self, method: str, values: Mapping[str, object]) -> None:
        fetch_for(method, values)
        if not load_cached(lambda: warmup.warm_up(method)):
            self._process = subprocess.Popen([sys.executable, "-P", "-c", _ELSEWHERE, method])
            self._process.wait()
            warmup.warm_up(method)  # compiles after all, if no cache can be written


def slowest_first(by_camera: Iterable[list[WarmUp]]) -> list[WarmUp]:
    """Each once. A camera's are given in the order of its nodes, and the later ones take longest."""
    return list(dict.fromkeys(warm_up for listed in by_camera for warm_up in reversed(listed)))


def warm_up_together(warm_ups: Iterable[WarmUp], progress: Callable[[int, int], None]) -> None:
    """Takes them in order. While any needs the compiler, `progress` gets how many are done, of how many."""
    missing = [warm_up for warm_up in warm_ups if not load_cached(warm_up)]
    if missing:
        with _turn_to_compile(lambda: progress(0, len(missing))):
            _compile_elsewhere(missing, progress)
        for warm_up in missing:
            warm_up()  # compiles after all, if no cache can be written
        gc.collect()
        progress(len(missing), len(missing))


@contextlib.contextmanager
def _turn_to_compile(waiting: Callable[[], None]) -> Iterator[None]:
    """A cluster's cameras start side by side. One fills their machine's cache, and the rest find it full."""
    deadline = time.monotonic() + _MOST_WAIT_SECONDS
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(StopIteration, FileNotFoundError):  # there is no cache
            stack.callback(os.close, folder := os.open(next(cache_roots()), os.O_RDONLY))
            while not _try_lock(folder) and time.monotonic() < deadline:
                waiting()
                time.sleep(_PROGRESS_SECONDS)
        yield


def _try_lock(handle: int) -> bool:
    """True too on a disk that has no locks."""
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError)
    return True


def _compile_elsewhere(warm_ups: list[WarmUp], progress: Callable[[int, int], None]) -> None:
    waiting, forking = warm_ups[::-1], multiprocessing.get_context("fork")
    running: list[BaseProcess] = []
    try:
        while waiting or running:
            progress(len(warm_ups) - len(waiting) - len(running), len(warm_ups))
            while waiting and len(running) < min(_cores(), _MOST_PROCESSES):
                running.append(forking.Process(target=_compile, args=(waiting.pop(),)))
                running[-1].start()
            wait([process.sentinel for process in running], _PROGRESS_SECONDS)
            running = [process for process in running if process.is_alive()]
    finally:
        for process in running:
            process.kill()
            process.join()


def _compile(warm_up: WarmUp) -> None:
    gc.disable()  # collecting is a tenth of numba's time
    with contextlib.suppress(Exception):  # the caller meets the same error, and reports it once
        warm_up()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
