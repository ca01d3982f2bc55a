"""The track node."""

import time
from concurrent.futures import Future, ThreadPoolExecutor

from live.bus.control import Add, Remove
from live.bus.messages import Frame, Motion, Tracks
from live.errors import InputError
from live.runtime.node import Node
from live.runtime.settings import CameraSettings
from live.tracking.method import resolve
from live.tracking.methods import default_method
from live.tracking.roster import Roster
from live.tracking.shapes import check_box
from live.tracking.warmup import warm_up


class FollowTargets(Node):
    """Runs a particle filter for each target, and takes the requests that add and remove them."""

    reads = (Frame, Motion)
    writes = (Tracks,)

    @classmethod
    def preload(cls, settings: CameraSettings) -> None:
        methods = {settings.method or default_method(box) for box in settings.box or [(0, 0, 99, 99)]}
        for method in methods:
            resolve(method, settings.set)
        for method in methods:
            warm_up(method)

    def setup(self) -> None:
        self.roster = Roster(self.settings.seed, self.runtime.kept.get("next_id", 1))
        self.compiler = ThreadPoolExecutor(1)
        self.waiting: list[tuple[int, Add, Future[None]]] = []

    def step(self, frame: Frame, motion: Motion) -> Tracks:
        self.roster.step(frame.picture, motion)
        if self.roster.next_id == 1:
            for box in self.settings.box:
                self.add(Add(box=box, method=self.settings.method, set=self.settings.set))
        targets = self.roster.targets.values()
        tracks = Tracks(tracks=[target.track for target in targets])
        if "particles" in self.settings.overlay:
            tracks.private["particles"] = {target.id: target.method.particles for target in targets}
        tracks.latency_ms = round(1000 * (time.time() - frame.time), 2)
        return tracks

    def answer(self, ticket: int, request: Add | Remove) -> None:
        if isinstance(request, Remove):
            self.roster.remove(request.id)
            return self.runtime.reply(ticket, id=request.id)
        if request.box is None:
            raise InputError("An add request needs a box.")
        check_box(request.box)
        request.method = request.method or self.settings.method or default_method(request.box)
        resolve(request.method, request.set)
        self.waiting.append((ticket, request, self.compiler.submit(warm_up, request.method)))

    def tick(self) -> None:
        while self.waiting and self.waiting[0][2].done() and self.roster.started:
            ticket, request, _ = self.waiting.pop(0)
            try:
                self.runtime.reply(ticket, id=self.add(request))
            except InputError as error:
                self.runtime.refuse(ticket, error)

    def add(self, request: Add) -> int:
        target = self.roster.add(request.box, request.method, request.set, request.frame, request.picture)
        self.runtime.keep("next_id", self.roster.next_id)
        return target.id
