"""Processes that die or hang, and machines that are awkward."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import psutil
import pytest

import live
from live.imaging.geometry import overlap
from tests.support import clips, yard
from tests.support.running import LIVETRACK, Run, alive, box_flag, livetrack, logged, require, until

USER_NODES = """
import os, subprocess, sys, time, live

class Count(live.Message, kw_only=True):
    topic = "counts"
    seen: int

class Counter(live.Node):
    reads, writes = (live.Tracks,), (Count,)
    def step(self, tracks):
        return Count(seen=len(tracks.tracks))

class Declares(Counter):
    writes = (live.Tracks,)

class Echoes(Counter):
    def step(self, tracks):
        return tracks

class Dies(live.Node):
    reads = (live.Tracks,)
    def step(self, tracks):
        os._exit(7)

class Sticks(Dies):
    def step(self, tracks):
        time.sleep(999)

class Spins(Dies):
    patience = 1.5
    def step(self, tracks):
        while True:
            pass

class Starves(Counter):
    # Its first step lasts over twice its patience, on a tenth of a core at most.
    def setup(self):
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
        self.has_starved = False
    def step(self, tracks):
        if not self.has_starved:
            rival = subprocess.Popen([sys.executable, "-c", "while True: pass"])
            os.nice(10)
            end = time.monotonic() + 7
            while time.monotonic() < end:
                pass
            rival.kill()
            self.has_starved = True
            print("The long step is over.", file=sys.stderr)
        return super().step(tracks)

class Slow(live.Node):
    reads = (live.Frame,)
    def step(self, frame):
        with open(__file__ + ".frames", "a") as file:
            print(frame.frame, file=file)
        time.sleep(0.15)
"""


def launch_file(folder, clip, **cameras):
    (folder / "mine.py").write_text(USER_NODES)
    tables = (
        f'[cameras.{name}]\nsource = "{clip}"\nrealtime = true\nnodes = ["mine.py:{node}"]'
        for name, node in cameras.items()
    )
    address = Run.free_address()
    (folder / "launch.toml").write_text("\n".join([f'publish = "{address}"', *tables]))
    return folder / "launch.toml", address


def test_every_node_comes_back_from_a_kill_or_a_hang(long_clip, truth, tmp_path):
    def on_target(message):
        [track] = message.tracks
        assert track.id == 1
        right = overlap(track.box, truth[message.frame % 90]) > 0.5
        assert right or track.state != "tracking"
        return right and track.state == "tracking"

    with Run("run", long_clip, "--realtime", box_flag(truth[0]), "--record", tmp_path / "out.mp4") as run:
        last = run.wait_for("tracks", lambda message: message.frame > 40)
        for name in ("record", "capture", "motion", "track", "measure"):
            os.kill(run.node(name)["pid"], signal.SIGSTOP if name == "motion" else signal.SIGKILL)
            until(lambda name=name: run.node(name)["restarts"] and run.node(name)["state"] == "running")
            assert run.wait_for("measures").frame > last.frame
            last = run.wait_for("tracks", on_target)
        first = (tmp_path / "out.mp4").read_bytes()
        psutil.Process(run.node("track")["pid"]).parent().kill()  # the fork server
        until(lambda: run.node("track")["restarts"] == 2)
        run.wait_for("tracks", on_target)
        assert run.ask("add", box=[10, 10, 40, 40])["id"] == 2
        assert run.stop() == 0
    assert (tmp_path / "out.mp4").read_bytes() == first
    assert clips.read(tmp_path / "out.mp4")[0] and clips.read(tmp_path / "out-000002.mp4")[0]


def test_a_recorder_that_is_behind_catches_up_at_sigterm(long_clip, tmp_path):
    with Run("run", long_clip, "--no-auto", "--record", "out.mp4", "--log", ".", cwd=tmp_path) as run:
        run.wait_for("measures")
        os.kill(run.node("record")["pid"], signal.SIGSTOP)
        with pytest.raises(TimeoutError):  # the file goes as far ahead of the recorder as it may
            list(live.subscribe("measures", address=run.address, timeout=1))
        due = len(logged(tmp_path, "measures"))
        run.signal_all(signal.SIGTERM)
        assert run.stop(signal.SIGCONT) == 0
    assert len(clips.read(tmp_path / "out.mp4")[0]) >= due > 0


@pytest.mark.parametrize("node", ["Declares", "Echoes"])
def test_a_users_node_may_not_write_a_built_in_topic(clip, tmp_path, node):
    said = livetrack("launch", launch_file(tmp_path, clip, a=node)[0], status=2).stderr
    assert f"The node {node} writes tracks, as a built-in node does" in said


def test_one_cameras_trouble_spares_the_others(long_clip, tmp_path):
    file, address = launch_file(tmp_path, long_clip, a="Dies", b="Counter", c="Sticks", d="Slow")
    with Run("launch", file, address=address) as run:
        run.wait_for("health", lambda health: health.state == "failed", camera="a")
        assert "dies keeps failing: it exited with status 7" in run.stderr and run.wait_for(camera="a")
        until(lambda: run.node("dies", "a")["restarts"] > 4)
        until(lambda: "Restarting sticks: it hung" in run.stderr)
        assert '"seen":' in livetrack("echo", "counts/", "--count", 1, "--connect", address).stdout
        assert run.node("track", "b")["restarts"] == 0
        dropped = run.node("slow", "d")["dropped"]
        handled = [int(word) for word in (tmp_path / "mine.py.frames").read_text().split()]
        assert dropped > 0 and dropped in [frame - count for count, frame in enumerate(handled)]
        assert run.stop() == 0


def test_waiting_for_a_core_is_no_hang_but_spinning_on_one_is(long_clip, tmp_path):
    file, address = launch_file(tmp_path, long_clip, a="Starves", b="Spins")
    with Run("launch", file, address=address) as run:
        until(lambda: "The long step is over" in run.stderr or "Restarting starves" in run.stderr)
        assert "Restarting starves" not in run.stderr
        until(lambda: "Restarting spins: it hung" in run.stderr)


def test_a_killed_supervisor_leaves_nothing(long_clip, tmp_path):
    with Run(
        "run", long_clip, "--realtime", "--record", tmp_path / "out.mp4", env={**os.environ, "TMPDIR": "/tmp"}
    ) as run:
        run.wait_for("measures", lambda message: message.frame > 10)
        family = run.family
        [folder] = [word for word in family[0].cmdline() if "livetrack-run-" in word]
        run.process.kill()
        until(lambda: not alive(family))
    assert not Path(folder).exists() and clips.read(tmp_path / "out.mp4")[0]


def test_after_a_power_cut_the_recording_plays_and_the_next_run_tidies(long_clip, clip, tmp_path):
    def folder_of(run):
        return Path(next(word for word in run.family[0].cmdline() if "livetrack-run-" in word))

    with (
        Run("run", long_clip, "--record", tmp_path / "out.mp4") as run,
        Run("run", long_clip, "--realtime") as other,
    ):
        last = run.wait_for("measures", lambda message: message.pts > 5)
        dead = folder_of(run)
        run.signal_all(signal.SIGKILL)
        other.wait_for()
        livetrack("run", clip, "--seconds", 0.1)
        assert folder_of(other).exists() and not dead.exists()
    assert clips.read(tmp_path / "out.mp4")[1][-1] > last.pts - 2


def test_a_dead_node_fails_a_file(long_clip):
    with Run("run", long_clip) as run:
        run.wait_for()
        os.kill(run.node("motion")["pid"], signal.SIGKILL)
        assert run.process.wait(60) == 1 and "motion failed" in run.stderr


def test_a_full_disk_stops_only_the_recording(clip, tmp_path):
    (tmp_path / "out.mp4").symlink_to("/dev/full")
    done = livetrack(
        "run", clip, "--record", tmp_path / "out.mp4", "--log", tmp_path, "--overwrite", status=1
    )
    assert "No space left on device. Tracking goes on." in done.stderr
    assert len(logged(tmp_path)) == 90


def test_a_long_temporary_path_and_a_folder_with_its_own_nodes(clip, tmp_path):
    deep = tmp_path / ("x" * 120) / "nodes"
    deep.mkdir(parents=True)
    (deep / "__init__.py").write_text("raise SystemExit(9)")
    livetrack("run", clip, "--log", tmp_path, cwd=deep.parent, env={**os.environ, "TMPDIR": str(deep)})
    assert len(logged(tmp_path)) == 90


def test_as_another_user_on_a_read_only_install_with_little_shared_memory(clip):
    if os.geteuid():
        pytest.skip("mounting and changing user need root")
    require(shutil.which("setpriv") and not subprocess.call(["unshare", "-m", "true"]), "a mount namespace")
    # The capability lets it read a Python that is installed in root's home; it can write only to /tmp.
    script = f"""mount -t tmpfs -o size=64m none /dev/shm
        exec setpriv --reuid 65534 --regid 65534 --clear-groups --inh-caps +dac_read_search \\
            --ambient-caps +dac_read_search env -u XDG_CACHE_HOME HOME=/nonexistent \\
            {LIVETRACK} run {clip} --no-auto"""
    done = subprocess.run(["unshare", "-m", "sh", "-ec", script], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0 and "90 frames" in done.stderr, done.stderr


def test_someone_in_a_zone_keeps_their_id_and_their_visit_through_the_restart_of_each_node(tmp_path):
    frames = list(yard.visit(0, stay=3))
    frames = frames[:45] + frames[45:65] * 60
    clip = clips.write(
        tmp_path / "visit.mp4", frames, stamps=np.arange(len(frames)) / yard.FPS, preset="ultrafast"
    )
    zone = "--zone=bay=" + ",".join(map(str, np.ravel(yard.BAY)))
    with Run("run", clip, "--realtime", zone, "--log", tmp_path) as run:
        run.wait_for("tracks", lambda message: message.pts > 4.5)
        for name in ("track", "motion", "capture", "events"):
            os.kill(run.node(name)["pid"], signal.SIGKILL)
            until(lambda name=name: run.node(name)["restarts"] and run.node(name)["state"] == "running")
            since = run.wait_for("tracks").pts
            [track] = run.wait_for("tracks", lambda message, since=since: message.pts > since + 0.8).tracks
            assert (name, track.id, track.state) == (name, 1, "tracking")
        assert run.stop() == 0
    kinds = [event["kind"] for message in logged(tmp_path, "events") for event in message["events"]]
    assert [kind for kind in kinds if kind != "linger"] == ["appear", "enter", "leave", "vanish"]
