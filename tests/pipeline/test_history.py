"""No event is lost to a kill, and users' nodes take the three kinds of delivery, in whole runs."""

import json
import os
import signal
import sqlite3
import subprocess
import sys

from live.bus.messages import split_key
from tests.support.broker import Broker, Listener
from tests.support.browser import address_of
from tests.support.running import Run, alive, livetrack, logged, refusal, until
from tests.support.viewing import visit

NODES = """
import os, time, live

def say(*words):
    os.write(1, " ".join(map(str, words)).encode() + b"\\n")

class Look(live.Message, kw_only=True):
    topic = "looks"

class Slow(live.Node):
    reads, writes = (live.Frame,), (Look,)
    def step(self, frame):
        if frame.frame % 20 == 6 or frame.frame > 100:
            time.sleep(0.3)
            return Look()

class Beside(live.Node):
    reads = (live.Latest(Look), live.Tracks)
    def setup(self):
        self.seen, self.steps = [], 0
    def step(self, look, tracks):
        self.steps += 1
        self.seen += [(look.frame, tracks.frame)] if look else []
    def finish(self):
        say("beside", self.steps, self.seen)

class Joined(live.Node):
    reads, seen = (live.Frame, Look), []
    def step(self, frame, look):
        self.seen.append(look.frame if frame.bgr().any() else None)
    def finish(self):
        say("joined", self.seen)

class Alone(Joined):
    reads = (live.Latest(Look),)
    def step(self, look):
        self.seen.append(look.frame)
    def finish(self):
        say("alone", self.seen)

class Ledger(live.Node):
    reads = (live.NeverLost(live.Events),)
    def on_event(self, event):
        with open(__file__ + ".keys", "a") as file:
            print(event.key, file=file)

class Deaf(live.Node):
    reads = (live.NeverLost(live.Tracks),)
"""


def launch_file(folder, clip, nodes, keys=""):
    (folder / "mine.py").write_text(NODES)
    listed = [f"mine.py:{name}" for name in nodes]
    (folder / "site.toml").write_text(f'[cameras.cam0]\nsource = "{clip}"\nnodes = {listed}\n{keys}')
    return folder / "site.toml"


def ledger(folder):
    return (folder / "mine.py.keys").read_text().split()


def published(log):
    return [event for message in logged(log, "events") for event in message["events"]]


def once(keys):
    return list(dict.fromkeys(keys))


def test_a_file_gives_each_kind_of_delivery_exactly_and_leaves_no_history(clip, truth, tmp_path, state):
    nodes, keys = ["Slow", "Beside", "Joined", "Alone", "Ledger"], f"box = {truth[0].tolist()}\nlog = 'log'"
    printed = livetrack("launch", launch_file(tmp_path, clip, nodes, keys)).stdout
    looked = list(range(6, 90, 20))
    beside = f"beside 90 {[(frame, frame) for frame in looked]}"
    assert sorted(printed.splitlines()) == [f"alone {looked}", beside, f"joined {looked}"]
    assert ledger(tmp_path) == [event["key"] for event in published(tmp_path / "log")] != []
    assert not state.exists()


def test_only_events_can_be_read_as_never_lost(clip, tmp_path):
    assert "only live.Events as never lost" in refusal("launch", launch_file(tmp_path, clip, ["Deaf"]))


def test_a_node_like_a_detector_takes_one_file_and_one_row_and_holds_up_no_live_frame(clip, tmp_path):
    program = """
from live.runtime import node_table
node_table.NODES += (node_table.NodeRow("sluggish", "detect:Detect", wanted=lambda now: now.camera.loop),)
from live.cli.main import main
main()
"""
    node = """
from mine import Slow
from live.runtime.node.step_loop import StepNode
class Detect(Slow, StepNode): pass
"""
    (tmp_path / "detect.py").write_text(node)
    file = launch_file(tmp_path, clip, ["Beside"], "loop = true\nauto = false\nseconds = 6")
    command = [sys.executable, "-c", program, "launch", file, "--publish", Run.free_address()]
    printed = subprocess.check_output(command, text=True, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    _, steps, seen = printed.split(maxsplit=2)
    lags = [frame - looked for looked, frame in json.loads(seen.replace("(", "[").replace(")", "]"))]
    assert int(steps) > 5 * len(lags) > 25 and max(lags) >= 8


def test_no_event_is_lost_with_any_node_or_the_run_or_while_the_broker_is_away(clip, truth, tmp_path, state):
    def kill_before_a_crossing(name):
        restarts = until(lambda: (node := run.node(name))["state"] != "starting" and node)["restarts"]
        pid = run.node(name)["pid"]
        os.kill(pid, signal.SIGSTOP)
        before = run.wait_for().frame
        run.wait_for(condition=lambda message: message.frame > before + 15)
        os.kill(pid, signal.SIGKILL)
        until(lambda: run.node(name)["restarts"] > restarts)

    async def listed(link):
        async for message in link:
            if events := message.json()["state"]["cameras"][0]["events"]:
                return [event["key"] for event in events]

    lines = "\n".join(f"line.x{n} = '.{n},0,.{n},1'\nline.y{n} = '0,.{n},1,.{n}'" for n in range(4, 8))
    keys = f"box = {truth[0].tolist()}\nloop = true\nclips = 'clips'\nlog = 'log'\noverwrite = true\n{lines}"
    with Broker(tmp_path) as broker:
        words = ["launch", launch_file(tmp_path, clip, ["Ledger"], keys), "--mqtt", broker.url, "--view", 0]
        with Listener(broker) as early, Run(*words) as run:
            run.wait_for("events")
            for name in ("mqtt", "clips", "history", "events", "ledger", "view"):
                kill_before_a_crossing(name)
            # The broker keeps nothing for a listener, so it goes only once the node has sent its last.
            os.kill(pid := run.node("mqtt")["pid"], signal.SIGSTOP)
            early.client.publish("end", b"end", qos=1)
            until(lambda: "end" in early.latest)
            broker.stop()
            early.client.disconnect()
            os.kill(pid, signal.SIGCONT)
            # However quickly the kills went, there must be enough events to judge by.
            run.wait_for("events", lambda message: any(split_key(one.key)[1] >= 20 for one in message.events))
            heard, family = run.wait_for("events", lambda message: message.events).events[-1].key, run.family
            run.signal_all(signal.SIGKILL)
            until(lambda: not alive(family))
        first = [event["key"] for event in published(tmp_path / "log")]
        broker.start()
        with Listener(broker) as late, Run(*words) as run:
            run.wait_for()
            on_page = visit(address_of(run), listed)
            assert run.stop() == 0
            until(lambda: late.latest.get("livetrack/available") == b"offline")

    assert [path.name for path in state.glob("history*")] == ["history.sqlite"]
    database = sqlite3.connect(state / "history.sqlite")
    keys, kinds, clips = zip(*database.execute("SELECT key, kind, clip FROM events ORDER BY run, number"))
    assert list(keys[: len(first)]) == first and heard in keys and len(set(keys)) == len(keys) > 20
    assert kinds.count("appear") == kinds.count("vanish") and heard in on_page
    assert once(event["key"] for event in early.events() + late.events()) == list(keys)
    assert once(ledger(tmp_path)) == list(keys)
    notes = [json.loads(path.read_text()) for path in (tmp_path / "clips").glob("*.json")]
    noted = [event["key"] for note in notes for event in note["events"]]
    assert len(set(noted)) == len(noted) and set(noted) >= {key for key, clip in zip(keys, clips) if clip}
