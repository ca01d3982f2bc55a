"""Runs with regions, clips, the viewer and a broker that comes and goes, and watches memory.

python -m tests.benchmarks.events_soak [MINUTES]

No node is restarted, so a leak has the whole time to show. Exits with status 1 if memory or open files grew
by 5%, the clips passed their bound, a node died, or the broker was not caught up with.
"""

import itertools
import os
import re
import signal
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from live.video.demo import Scene
from tests.benchmarks.events import REGIONS
from tests.support import clips
from tests.support.broker import Broker, retained
from tests.support.running import Camera, Run, until

SPELL, SETTLED_SPELLS, MEGABYTES = 60, 10, 20


def film(path):
    """Sixteen seconds of walkers and ten of none, so that clips end as well as start."""
    busy, empty = Scene(size=(640, 360), shake=0), Scene((), size=(640, 360), shake=0)
    return clips.write(
        path, [busy.frame(k / 30) for k in range(480)] + [empty.frame(0)] * 300, crf="23", g="30"
    )


def usage(run):
    """Megabytes and open files. Mapped files are left out: other programs change a run's share of them."""
    family = [psutil.Process(run.process.pid), *run.family]
    totals = "".join(Path(f"/proc/{one.pid}/smaps_rollup").read_text() for one in family)
    kilobytes = sum(map(int, re.findall(r"Pss_(?:Anon|Shmem): +([0-9]+)", totals)))
    return kilobytes / 1000, sum(one.num_fds() for one in family)


def main():
    minutes, samples, largest = int(sys.argv[1]) if sys.argv[1:] else 60, [], 0
    with tempfile.TemporaryDirectory() as name, Broker(folder := Path(name)) as broker:
        os.environ["XDG_STATE_HOME"] = name
        flags = [
            *REGIONS,
            "--clips",
            folder / "clips",
            "--max-disk",
            MEGABYTES,
            "--mqtt",
            broker.url,
            "--view",
            0,
        ]
        faults = {
            "stopped": (broker.stop, broker.start),
            "frozen": (lambda: broker.signal_all(signal.SIGSTOP), lambda: broker.signal_all(signal.SIGCONT)),
        }
        camera = Camera(film(folder / "scene.ts"), "--seconds", str(2 * minutes * SPELL))
        with camera, Run("run", camera.url, *flags) as run:
            run.wait_for()
            began = time.monotonic()
            for spell, (fault, (begin, end)) in zip(range(minutes), itertools.cycle(faults.items())):
                begin()
                time.sleep(SPELL * 0.6)
                end()
                total = run.wait_for("events").lines["west"]["in"]
                topic = "livetrack/cam0/lines/west/in"
                until(lambda topic=topic, total=total: int(retained(broker).get(topic, -1)) >= total, 20)
                time.sleep(max(began + (spell + 1) * SPELL - time.monotonic(), 0))
                samples.append(usage(run))
                largest = max(largest, sum(path.stat().st_size for path in folder.glob("clips/cam0-*")) / 1e6)
                print(f"{fault:8} {samples[-1][0]:.0f} MB, {samples[-1][1]} files, {total} in", flush=True)
            restarts = sum(node["restarts"] for node in run.ask("status")["nodes"])
    settled = np.array(samples[min(SETTLED_SPELLS, len(samples)) - 1 :])
    growth = np.median(settled[-5:], axis=0) / np.median(settled[:5], axis=0) - 1
    print(f"memory {growth[0]:+.1%}, open files {growth[1]:+.1%}, {restarts} restarts")
    print(f"clips took at most {largest:.2f} MB of {MEGABYTES}")
    sys.exit(int(growth.max() >= 0.05 or restarts > 0 or largest > 1.01 * MEGABYTES))


if __name__ == "__main__":
    main()
