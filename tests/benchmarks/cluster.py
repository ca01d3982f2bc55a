"""What a cluster costs a camera, what it sends to the launcher, and how soon a lost one is back.

Usage, as root: python -m tests.benchmarks.cluster [--video CLIP --box X,Y,W,H] [--only PART...]
"""

import time
from pathlib import Path

import numpy as np
import psutil

import live
from tests.benchmarks.rig import Rig
from tests.support.browser import address_of
from tests.support.cluster import CAMERAS, RAY_SETTINGS, Cluster
from tests.support.running import Run, until
from tests.support.viewing import picture, visit

ROUNDS = 3


def launch_file(camera, keys="auto = false"):
    return f'[cameras.cam0]\nsource = "{camera.url}"\n{keys}\n'


def cost(rig):
    with Cluster() as cluster, rig.camera(host=CAMERAS) as camera:
        rounds = []
        for _ in range(ROUNDS):
            with Run("run", camera.url, "--no-auto") as run:
                rig.aim(run)
                alone = rig.sample(run)
            with cluster.launch(launch_file(camera)) as run:
                rig.aim(run)
                until(lambda: not any(worker.processes("standby") for worker in cluster.workers))
                worker = cluster.worker(run.node("track")["machine"])
                [supervisor] = worker.processes("livetrack cam0 worker")
                pipeline = [supervisor, *supervisor.children(recursive=True)]
                placed = rig.sample(run, pipeline)
                with_launcher = rig.sample(run, [*pipeline, psutil.Process(run.process.pid)])
                run.stop()
            rounds.append([one.cores / alone.cores for one in (placed, with_launcher)])
            rounds[-1] += [np.median(one.latencies) for one in (alone, placed)]
            print("  {:.2f} {:.2f} {:.1f} {:.1f}".format(*rounds[-1]), f"alone {alone.cores:.2f} cores")
        worker_cpu, all_cpu, before, after = np.median(rounds, axis=0)
        print(f"CPU over alone: {worker_cpu:.2f} on the worker, {all_cpu:.2f} with the launcher")
        print(f"median latency: {before:.1f} ms alone, {after:.1f} ms on a worker")


def bandwidth(rig):
    with Cluster() as cluster, rig.camera(host=CAMERAS) as camera:
        for keys in ("auto = false", "auto = true\nline = { gate = [[0.5, 0], [0.5, 1]] }"):
            with cluster.launch(launch_file(camera, keys), "--view", 0) as run:
                rig.aim(run) if "false" in keys else run.wait_for()
                link = f"machines-{cluster.worker(run.node('track')['machine']).name}"
                time.sleep(5)
                with Traffic(link, f"{keys.splitlines()[0]}, no browser"):
                    time.sleep(rig.args.seconds)
                with Traffic(link, "  with a subscriber to motion"):
                    deadline = time.monotonic() + rig.args.seconds
                    run.wait_for("motion", lambda _, deadline=deadline: time.monotonic() > deadline)
                for width in (480, 1920) if "true" in keys else ():
                    with Traffic(link, f"a picture {width} wide"):
                        visit(address_of(run), lambda page, width=width: watch(page, width, rig.args.seconds))
                run.stop()
        with Traffic(link, "Ray alone"):
            time.sleep(rig.args.seconds)


async def watch(page, width, seconds):
    deadline, count = time.monotonic() + seconds, 0
    while time.monotonic() < deadline:
        count += bool(await picture(page, width))
    print(f"  {count / seconds:.0f} pictures a second")


class Traffic:
    def __init__(self, link, name):
        self._link, self._name = link, name

    def __enter__(self):
        self._began, self._before = time.monotonic(), self._bytes()

    def __exit__(self, *_):
        rate = (self._bytes() - self._before) / (time.monotonic() - self._began)
        print(f"{self._name}: {8e-6 * rate:.2f} Mbit/s")

    def _bytes(self):
        rows = (line.split() for line in Path("/proc/thread-self/net/dev").read_text().splitlines())
        return next(int(row[1]) for row in rows if row[0] == f"{self._link}:")


def failover(rig):
    for name, settings in (("the documented settings", RAY_SETTINGS), ("Ray's own settings", {})):
        with (
            Cluster(settings) as cluster,
            rig.camera(host=CAMERAS) as camera,
            cluster.launch(launch_file(camera)) as run,
        ):
            for fault in ("kill", "power_off"):
                cluster.repair()
                rig.aim(run)
                time.sleep(10)
                worker = cluster.worker(run.node("track")["machine"])
                messages = live.subscribe(address=run.address, timeout=200)
                last = next(messages)
                getattr(worker, fault)()
                while (message := next(messages)).time < last.time + 2:
                    last = message
                print(f"{fault}, with {name}: no tracks for {message.time - last.time:.0f} s")
            run.stop()


PARTS = {"cost": cost, "bandwidth": bandwidth, "failover": failover}

if __name__ == "__main__":
    with Rig(__doc__, list(PARTS)) as rig:
        for part in rig.args.only:
            PARTS[part](rig)
