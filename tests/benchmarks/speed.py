"""The pipeline's cost over RTSP, each row beside its baseline: python -m tests.benchmarks.speed"""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import live
from live.measure.calibration import Calibration
from live.measure.camera import Camera
from tests.benchmarks.events import REGIONS
from tests.benchmarks.rig import Rig
from tests.support import clips
from tests.support.running import Run, box_flag, livetrack

_CSRT = """
import sys, time, cv2
video, tracker, spent = cv2.VideoCapture(sys.argv[1]), cv2.TrackerCSRT.create(), []
tracker.init(video.read()[1], [round(float(value)) for value in sys.argv[2:]])
while len(spent) < 150 and (frame := video.read()[1]) is not None:
    began = time.perf_counter()
    tracker.update(frame)
    spent.append(time.perf_counter() - began)
print(1000 * sorted(spent)[len(spent) // 2])
"""
_STILL = {
    "still, with sensor noise": {"filters": "loop=-1:1,noise=alls=3:allf=t"},
    "one frame repeated": {"filters": "loop=-1:1"},
}
_ROUNDS = 3


def row(name, value, baseline, unit, asked=""):
    print(f"{name:48} {value:7.2f} /{baseline:7.2f} {unit:6} {value / baseline:6.2f}   {asked}", flush=True)


def csrt_milliseconds(rig):
    """CSRT is only in OpenCV's contrib build, which would replace ours, so it has its own environment."""
    home = Path(sys.prefix, "csrt")
    python = home / "bin" / "python"
    if not list(home.glob("lib/*/site-packages/cv2")):
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run([python, "-m", "pip", "-q", "install", "opencv-contrib-python-headless"], check=True)
    return float(subprocess.check_output([python, "-c", _CSRT, rig.video, *map(str, rig.box)]))


def import_seconds():
    began = time.monotonic()
    subprocess.run([sys.executable, "-c", "import numba, cv2, zmq"], check=True)
    return time.monotonic() - began


def one_target(rig, camera, *flags, lost=False):
    with rig.run(camera, "--no-auto", *flags) as run:
        rig.aim(run, lost)
        return rig.sample(run)


def automatic(rig, camera, *flags):
    with rig.run(camera, "--auto", *flags) as run:
        run.wait_for()
        return rig.sample(run)


def beside_decoding(rig, sample):
    """The pipeline's cores and the decoder's, measured in turns because the machine's speed drifts."""
    rounds = [(rig.decoding(), sample(), rig.decoding()) for _ in range(_ROUNDS)]
    cores, decoding = np.mean([(one.cores, (before + after) / 2) for before, one, after in rounds], axis=0)
    return cores, decoding, f"held {np.mean([one.held for _, one, _ in rounds]):.0%}"


def cpu(rig):
    with rig.camera() as camera:
        for lost in (False, True):
            *cores, held = beside_decoding(rig, partial(one_target, rig, camera, lost=lost))
            row(f"CPU, one target, {held}", *cores, "cores", "≤ 2")


def counting(rig):
    with rig.camera() as camera:
        *cores, _ = beside_decoding(rig, partial(automatic, rig, camera, *REGIONS[::2]))
    row("CPU, automatic, a zone and a line", *cores, "cores", "≤ 2.5")


def added_by(rig, camera, *flags):
    """Two runs watch the camera at once, since the drift from one run to the next would hide a small cost."""
    with rig.run(camera, "--no-auto") as plain, rig.run(camera, "--no-auto", *flags) as flagged:
        list(ThreadPoolExecutor().map(rig.aim, (plain, flagged)))
        without, with_flags = ThreadPoolExecutor().map(rig.sample, (plain, flagged))
    return with_flags._replace(cores=with_flags.cores - without.cores)


def recording(rig):
    with rig.camera() as camera:
        for flags, asked in (([], "≤ 1.5"), (["--copy"], "≤ 0.1")):
            *cores, _ = beside_decoding(rig, partial(added_by, rig, camera, "--record", "out.mp4", *flags))
            row(f"CPU that {' '.join(['--record', *flags])} adds", *cores, "cores", asked)


def latency(rig):
    for lost in (False, True):
        with rig.camera() as camera:
            samples = [one_target(rig, camera, "--record", "out.mp4", lost=lost) for _ in range(2)]
        csrt, name = csrt_milliseconds(rig), f"latency while recording, held {samples[0].held:.0%}"
        latencies = np.concatenate([sample.latencies for sample in samples])
        row(f"{name}: median", np.median(latencies), csrt, "ms", "≤ 0.25")
        row(f"{name}: p99", np.percentile(latencies, 99), csrt, "ms", "≤ 1")


def everything(rig):
    # Heights cost the same whether or not the geometry is the true one.
    Calibration(Camera((1920, 1080), 2500, 18, 0, 7), np.zeros((4, 4))).save(rig.folder / "camera.json")
    flags = ["--auto", "--stabilise", "--calibration", "camera.json", "--record", "out.mp4"]
    with rig.camera() as camera, rig.run(camera, *flags) as run:
        run.wait_for()
        sample = rig.sample(run)
        record = run.node("record")
    row("everything: tracks and measures", 100 * sample.delivered, 100, "%", "≥ 0.99")
    print(f"  on {sample.cores:.2f} cores; the recorder dropped {record['dropped']} frames")


def still(rig):
    for name, encoding in _STILL.items():
        with rig.camera(**encoding) as camera:
            *cores, _ = beside_decoding(rig, partial(automatic, rig, camera))
        row(f"CPU, automatic, {name}", *cores, "cores")


def first(rig):
    short = rig.folder / "short.mp4"
    clips.ffmpeg(rig.video, short, "-t 1 -vf scale=iw/3:-2")
    for name, flags in (("a box", [box_flag(rig.box / 3)]), ("automatic targets", [])):
        runs, imports = [], []
        for _ in range(_ROUNDS):
            with tempfile.TemporaryDirectory() as empty:
                began, environment = time.monotonic(), os.environ | {"XDG_CACHE_HOME": empty}
                livetrack("run", short, *flags, "--publish", Run.free_address(), env=environment)
                runs.append(time.monotonic() - began)
            imports += [import_seconds() for _ in range(3)]
        asked = "≤ 25" if flags else ""
        row(f"a first run with {name}, over imports", np.median(runs), np.median(imports), "s", asked)


def start(rig):
    firsts, imports = [], []
    for _ in range(6):
        address, began = Run.free_address(), time.monotonic()
        messages = live.subscribe(address=address, timeout=120)
        with Run("run", rig.video, box_flag(rig.box), "--publish", address, address=address):
            next(messages)
            firsts.append(time.monotonic() - began)
        imports.append(import_seconds())
    row("command to first track, over imports", np.median(firsts[1:]), np.median(imports[1:]), "s", "≤ 4")


def large(rig):
    beyond = []
    for height in (2160, 1080):
        with rig.camera(height) as camera:
            cores, decoding, _ = beside_decoding(rig, partial(one_target, rig, camera))
            beyond.append(cores - decoding)
    row("CPU beyond decoding, 4K over 1080p", *beyond, "cores", "≤ 2")


def several(rig, camera, count):
    address, names = Run.free_address(), [f"cam{index}" for index in range(count)]
    tables = (f'[cameras.{name}]\nsource = "{camera.url}"\nauto = false\n' for name in names)
    (rig.folder / "all.toml").write_text(f'publish = "{address}"\n' + "".join(tables))
    with Run("launch", rig.folder / "all.toml", address=address) as run:
        for name in names:
            rig.aim(run, camera=name)
        return rig.sample(run)


def cameras(rig):
    with rig.camera(360) as camera:
        one, four = several(rig, camera, 1), several(rig, camera, 4)
    row("CPU, four 360p cameras over one", four.cores, one.cores, "cores", "≤ 4.4")
    row("memory of each further camera", (four.megabytes - one.megabytes) / 3, 200, "MB", "≤ 1")


def capacity(rig):
    for height in (720, 360):
        with rig.camera(height) as camera:
            count = 3
            while (sample := several(rig, camera, count + 1)).delivered >= 0.99:
                count, good = count + 1, sample
        held = f"{count}, on {good.cores:.2f} cores" if count > 3 else "fewer than 4"
        print(f"{height}p cameras with 99% of frames tracked: {held}", flush=True)


def main():
    parts = (cpu, counting, recording, latency, everything, still, first, start, large, cameras, capacity)
    by_name = {part.__name__: part for part in parts}
    with Rig(__doc__, list(by_name)) as rig:
        for name in rig.args.only:
            by_name[name](rig)


if __name__ == "__main__":
    main()
