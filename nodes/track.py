"""The track node."""

import math
import time
from concurrent.futures import Future, wait
from typing import Any

import msgspec

from live.bus.control import Add, Remove
from live.bus.messages import Frame, Motion, Tracks
from live.errors import InputError
from live.imaging.encoding import decode_picture, encode_picture
from live.runtime.node.base import Node
from live.runtime.node.compiler import Compiler
from live.runtime.settings.camera import CameraSettings
from live.tracking.outlines.files import read_outline
from live.tracking.outlines.model import read_model
from live.tracking.targets.method_settings import resolve
from live.tracking.targets.methods import default_method
from live.tracking.targets.target import Target, checked_shape
from live.tracking.targets.target_set import TargetSet
from live.tracking.targets.warmup import warm_up

_PROMPT_SECONDS = 0.01


class FollowTargets(Node):
    """Runs a particle filter for each target, and takes the requests that add and remove them."""

    reads = (Frame, Motion)
    writes = (Tracks,)
    copies_whole = False

    @classmethod
    def preload(cls, settings: CameraSettings) -> None:
        methods = {settings.method or default_method(given.shape) for given in _given(settings)}
        for method in methods or {settings.method or "fused"}:
            resolve(method, settings.set)
        if settings.model:
            read_model(settings.model)
            if methods and not any(resolve(method, settings.set)[0].follows_outlines for method in methods):
                raise InputError("A model serves outlines. Give --outline, or --method cascade for a box.")
        # On a live camera, a target may be asked for at any moment.
        for method in methods | ({settings.method or "fused"} if settings.live else set()):
            warm_up(method)

    def setup(self) -> None:
        settings, self.kept_id = self.settings, self.runtime.kept.get("next_id", 1)
        model = read_model(settings.model) if settings.model else None
        self.target_set = TargetSet(
            settings.seed, settings.automatic, settings.max_targets, self.kept_id, model
        )
        self.warned = -math.inf
        self.looks = {key: look for key, look in self.runtime.kept.items() if isinstance(key, int)}
        for look in self.looks.values():
            warm_up(look["method"])
        self.compiler = Compiler()
        self.waiting: list[tuple[int, Add, Future[None]]] = []

    def step(self, frame: Frame, motion: Motion) -> Tracks:
        first = not self.target_set.started
        self.target_set.step(frame.picture, motion)
        if first and self.looks:
            self.restore(frame.colour.matrix)
        elif first and self.target_set.next_id == 1:
            for given in _given(self.settings):
                self.add(given)
        self.keep_id()
        tracks = self.target_set.tracks()
        if tracks.capped and frame.pts > self.warned + 60:
            self.warned = frame.pts
            self.runtime.notify(
                f"More things move than the {self.settings.max_targets} targets allowed. See --max-targets."
            )
        if "particles" in self.settings.overlay or self.runtime.job.site:
            tracks.private["particles"] = self.target_set.particles()
        tracks.private["calm"] = not tracks.tracks and motion.private.get("foreground") is None
        tracks.latency_ms = round(1000 * (time.time() - frame.time), 2)
        return tracks

    def answer(self, ticket: int, request: Add | Remove) -> None:
        if isinstance(request, Remove):
            self.target_set.remove(request.id)
            self.runtime.keep(request.id, None)
            return self.runtime.reply(ticket, id=request.id)
        checked_shape(request.shape)
        if request.method is None and self.settings.method:
            request.method, request.set = self.settings.method, self.settings.set | request.set
        request.method = request.method or default_method(request.shape)
        resolve(request.method, request.set)
        ready = self.compiler.prepare(request.method)
        # The frame that the shape refers to may be long gone when the kernels are there.
        if wait([ready], _PROMPT_SECONDS).not_done and self.target_set.started and request.picture is None:
            seen = self.target_set.recall(request.frame)
            request.frame, request.picture = seen.motion.frame, encode_picture(seen.picture)
        self.waiting.append((ticket, request, ready))

    def finish(self) -> None:
        self.compiler.close()

    def tick(self) -> None:
        while self.waiting and self.waiting[0][2].done() and self.target_set.started:
            ticket, request, _ = self.waiting.pop(0)
            try:
                self.runtime.reply(ticket, id=self.add(request))
            except InputError as error:
                self.runtime.refuse(ticket, error)

    def add(self, request: Add) -> int:
        method = request.method or default_method(request.shape)
        id, picture = self.target_set.add(request.shape, method, request.set, request.frame, request.picture)
        self.keep_id()
        self.runtime.keep(
            id,
            {"image": encode_picture(picture), "shape": request.shape, "method": method, "set": request.set},
        )
        return id

    def restore(self, matrix: int) -> None:
        """Brings back the user's targets from their first looks, after a restart."""
        body = self.runtime.kept.get("tracks")
        last = msgspec.msgpack.decode(body, type=Tracks) if body else Tracks(tracks=[])
        places = {track.id: (track.box, last.size) for track in last.tracks}
        for id, look in self.looks.items():
            picture = decode_picture(look["image"], matrix)
            target = Target(
                id,
                picture,
                look["shape"],
                look["method"],
                look["set"],
                self.settings.seed,
                self.target_set.model,
            )
            self.target_set.restore(target, *places.get(id, (target.track.box, picture.size)))

    def keep_id(self) -> None:
        if self.target_set.next_id != self.kept_id:
            self.kept_id = self.target_set.next_id
            self.runtime.keep("next_id", self.kept_id)


def _given(settings: CameraSettings) -> list[Add]:
    """The targets of the first frame: boxes, then outlines."""
    common: dict[str, Any] = {"method": settings.method, "set": settings.set}
    outlines = [Add(outline=read_outline(path).tolist(), **common) for path in settings.outline]
    return [Add(box=box, **common) for box in settings.box] + outlines
