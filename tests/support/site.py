"""A launch on the test cluster, with a subscriber that keeps all that it hears of one camera."""

import contextlib
import threading

import cv2

import live
from tests.support.broker import Broker, Listener
from tests.support.browser import address_of
from tests.support.running import until

PASSWORD = "tr0ub4dor-horse"
LAUNCH_FILE = """
view = 0

[cameras.door]
source = "${CAMERA_URL}"
auto = false
line = { gate = [[0.5, 0], [0.5, 1]] }
record = "door.mp4"
clips = "clips"
log = "log"
regions = "door.json"
nodes = ["counter.py:Counter"]

[cameras.yard]
source = "${CAMERA_URL}"
auto = false

[cameras.shed]
source = "${CAMERA_URL}"
auto = false
machine = { room = "b" }
publish_frames = true

[cameras.attic]
source = "${CAMERA_URL}"
machine = { room = "attic" }

[cameras.hall]
source = "${CAMERA_URL}"
cpus = 3
"""
COUNTER = """
import live
from greeting import WORD

class Count(live.Message, kw_only=True):
    topic = "counts"
    word: str = WORD

class Counter(live.Node):
    reads, writes = (live.Tracks,), (Count,)

    def setup(self):
        print(WORD, "from", self.camera)

    def step(self, tracks):
        return Count()
"""


class Site(contextlib.ExitStack):
    def __init__(self, cluster, camera, first_look):
        super().__init__()
        self.cluster, self._camera, self._first_look = cluster, camera, first_look
        self.heard = {"tracks": [], "events": [], "motion": []}

    def start(self):
        cluster = self.cluster
        (cluster.site / "counter.py").write_text(COUNTER)
        (cluster.site / "greeting.py").write_text("WORD = 'hello'")
        (cluster.site / "door.json").unlink(missing_ok=True)
        broker = self.enter_context(Broker(cluster.folder))
        self.mqtt = self.enter_context(Listener(broker))
        url = self._camera.url.replace("://", f"://admin:{PASSWORD}@")
        self.printed = cluster.folder / "printed"
        with self.printed.open("w") as stdout:
            flags = ["--mqtt", broker.url, "--overwrite"]
            self.run = self.enter_context(cluster.launch(LAUNCH_FILE, *flags, stdout=stdout, CAMERA_URL=url))
        threading.Thread(target=self._listen, daemon=True).start()
        for camera in ("door", "yard", "shed"):
            self.run.wait_for(camera=camera)
        self.viewer = address_of(self.run)
        self.target = self.add("door")

    def add(self, camera):
        image, box = self._first_look
        picture = cv2.imencode(".png", image)[1].tobytes()
        return self.run.ask("add", camera=camera, box=list(box), picture=picture)["id"]

    def used_id(self):
        self.run.ask("remove", camera="door", id=(id := self.add("door")))
        return id

    def capture(self, camera):
        return self.run.node("capture", camera)

    def worker_of(self, camera):
        return self.cluster.worker(until(lambda: self.capture(camera)["machine"]))

    def crossings(self):
        return sum(self.heard["events"][-1].lines["gate"].values()) if self.heard["events"] else 0

    def _listen(self):
        while self.run.process.poll() is None:
            with contextlib.suppress(TimeoutError):
                for message in live.subscribe(
                    *self.heard, address=self.run.address, camera="door", timeout=60
                ):
                    self.heard[message.topic].append(message)
