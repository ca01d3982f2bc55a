"""Fuzzes one parser: `python -m tests.fuzz NAME SECONDS`. It needs `pip install atheris`.

Anything but a result or an InputError is a find: another exception, a warning, a broken assertion, or too
much time or memory. Each kind of find is printed once, and makes the exit status 1.
"""

import os
import resource
import shutil
import signal
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import atheris

from live import limits
from live.errors import InputError
from tests.fuzz.mutation import LONGEST, mutate

MOST_SECONDS = 5  # of CPU, for one input
MOST_GROWTH = 2**30  # bytes
PARSERS = [
    *("live.bus", "live.files", "live.scoring", "live.runtime.settings", "live.video.sources.location"),
    *("live.imaging.polygons", "live.imaging.regions", "live.measure.calibration", "urllib.parse"),
    *("live.tracking.landmarks.files", "live.tracking.outlines.files", "live.tracking.targets"),
    *("live.learning.labelled", "live.learning.sequences", "live.runtime.supervisor.region_store"),
]
UNTRACED = ["read_mask"]  # atheris leaks each comparison's result, which there is a whole picture


class Campaign:
    def __init__(self, target, seconds, folder):
        self.target, self.folder = target, folder
        self.runs, self.accepted, self.finds = 0, 0, set()
        self.seconds, self.began = seconds, time.process_time()

    def run(self, data):
        self.runs += 1
        try:
            self.attempt(data)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)
            ours = [frame for frame in place if "/live/" in frame.filename] or place
            if (kind := (type(error), ours[-1].filename, ours[-1].lineno)) not in self.finds:
                self.finds.add(kind)
                print(f"FIND {len(data)} bytes: {data[:1500]!r}\n{traceback.format_exc(-4)[-1500:]}")
        if time.process_time() > self.began + self.seconds:
            print(f"{self.runs} runs, {self.accepted} accepted, {len(self.finds)} kinds of find", flush=True)
            shutil.rmtree(self.folder)
            os._exit(bool(self.finds))  # libFuzzer never returns

    def attempt(self, data):
        before = peak_bytes()
        signal.setitimer(signal.ITIMER_PROF, MOST_SECONDS)
        try:
            self.target(data)
            self.accepted += 1
        except InputError as error:
            assert 0 < len(str(error)) < 1000 + 20 * len(data), "the message is empty, or floods the terminal"
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
        assert peak_bytes() < before + MOST_GROWTH, "too much memory"


def peak_bytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


def too_slow(*_):
    raise AssertionError("too slow")


def stay_offline(event, _):
    if event in ("socket.connect", "socket.getaddrinfo", "socket.gethostbyname", "socket.sendto"):
        raise AssertionError("a parser reached for the network")


def main(name="", seconds="60"):
    os.environ.update(OPENCV_LOG_LEVEL="SILENT", OPENCV_IO_MAX_IMAGE_PIXELS=str(limits.MAX_FRAME_PIXELS))
    os.environ.update(OPENBLAS_NUM_THREADS="1", OPENCV_FOR_THREADS_NUM="1")
    from tests.fuzz import addresses, files, settings

    targets = addresses.TARGETS | files.TARGETS | settings.TARGETS
    if name not in targets:
        sys.exit(f"{__doc__}\nNAME is one of: {', '.join(targets)}.")
    target, make_seeds = targets[name]
    folder = Path(tempfile.mkdtemp(prefix="livetrack-fuzz-"))
    for inner in ("corpus", "work"):
        (folder / inner).mkdir()
    os.chdir(folder / "work")
    seeds = [seed.encode() if isinstance(seed, str) else seed for seed in make_seeds()]
    for index, seed in enumerate(seeds):
        target(seed)  # a seed that is refused would reach little. This also compiles the kernels
        (folder / "corpus" / str(index)).write_bytes(seed)
    instrument()
    warnings.simplefilter("error", RuntimeWarning)
    signal.signal(signal.SIGPROF, too_slow)
    sys.addaudithook(stay_offline)
    resource.setrlimit(resource.RLIMIT_DATA, (6 * MOST_GROWTH,) * 2)
    atheris.Setup(
        [name, str(folder / "corpus"), f"-max_len={LONGEST}", "-rss_limit_mb=0"],
        Campaign(target, float(seconds), folder).run,
        custom_mutator=lambda data, most, seed: mutate(data, seed, seeds, atheris.Mutate)[:most],
    )
    atheris.Fuzz()


def instrument():
    """Only the parsers' functions report coverage: numba cannot compile a kernel that does."""
    for name, module in list(sys.modules.items()):
        if name.startswith(tuple(PARSERS)):
            own = [item for item in vars(module).values() if getattr(item, "__module__", None) == name]
            members = [member for item in own if isinstance(item, type) for member in vars(item).values()]
            for item in own + members:
                function = getattr(item, "fget", None) or getattr(item, "__func__", item)
                if isinstance(function, type(main)) and function.__name__ not in UNTRACED:
                    atheris.instrument_func(function)


if __name__ == "__main__":
    main(*sys.argv[1:])
