"""This runtime beside that of another checkout: python -m tests.benchmarks.against CHECKOUT

Both watch one camera at once, because the machine's speed drifts. At 360p the runtime's share is largest.
"""

import os
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil

import live
from tests.benchmarks.events import REGIONS
from tests.benchmarks.rig import Rig
from tests.support.running import Run, until

ROUNDS, KILLS = 4, 3
WORK = {
    "one target": ({}, ["--no-auto"]),
    "automatic, a zone and a line": ({}, REGIONS[::2]),
    "the same with clips and the page's server": ({}, [*REGIONS[::2], "--clips=clips", "--view=0"]),
    "idle, with a line": ({"filters": "loop=-1:1,scale=-2:360"}, REGIONS[-1:]),
}


def started(rig, camera, flags, is_ours):
    home = rig.folder / str(is_ours)
    home.mkdir(exist_ok=True)
    other = {} if is_ours else {"PYTHONPATH": os.path.abspath(rig.args.checkout)}
    return Run("run", camera.url, *flags, cwd=home, env=os.environ | other | {"XDG_STATE_HOME": str(home)})


def restart_seconds(run):
    """From the kill of the track node to the first tracks of the next."""
    track = psutil.Process(until(lambda: run.node("track")["pid"]))
    messages = live.subscribe(address=run.address, timeout=30)
    next(messages)
    killed = time.time()
    track.kill()
    back = next(time.time() for message in messages if message.time > killed)
    until(lambda: run.node("track")["pid"] != track.pid)  # an idle camera's tracks may come before that
    return back - killed


def compare(rig, name):
    filters, flags = WORK[name]
    rounds = []
    with rig.camera(360, **filters) as camera:
        for turn in range(ROUNDS):
            order = (True, False) if turn % 2 else (False, True)
            with started(rig, camera, flags, order[0]) as one, started(rig, camera, flags, order[1]) as other:
                runs = (one, other) if order[0] else (other, one)
                list(ThreadPoolExecutor().map(rig.aim if "--no-auto" in flags else Run.wait_for, runs))
                samples = list(ThreadPoolExecutor().map(rig.sample, runs))
                restarts = np.mean([[restart_seconds(run) for run in runs] for _ in range(KILLS)], axis=0)
            cores, megabytes = [one.cores for one in samples], [one.megabytes for one in samples]
            rounds.append([cores, [np.median(one.latencies) for one in samples], restarts, megabytes])
    print(name)
    for what, pairs in zip(("cores", "latency, ms", "restart, s", "memory, MB"), np.swapaxes(rounds, 0, 1)):
        (ours, theirs), (low, high) = pairs.mean(axis=0), np.percentile(pairs[:, 0] / pairs[:, 1], [0, 100])
        if what.startswith("restart") and name.startswith("idle"):  # those tracks may be repeats
            continue
        print(
            f"  {what:12} {ours:8.3f} /{theirs:8.3f} = {ours / theirs:.2f}  ({low:.2f} to {high:.2f})",
            flush=True,
        )


if __name__ == "__main__":
    with Rig(__doc__, list(WORK), ["checkout"]) as rig:
        for name in rig.args.only:
            compare(rig, name)
