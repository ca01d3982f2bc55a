"""The targets that users give: at the start, by request, and again after a restart."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, wait
from typing import Generic, Protocol, TypeVar

import numpy as np
from msgspec.structs import replace

from live.bus.checkpoint import Checkpoint
from live.bus.control import Add, Refusal, Result, TargetId
from live.bus.messages import Frame, Motion, Tracks
from live.errors import InputError, RunError
from live.imaging.encoding import decode_picture, encode_picture
from live.imaging.polygons import Points
from live.tracking.automatic.absentees import Roll
from live.tracking.automatic.rules import Rules
from live.tracking.landmarks.files import read_landmarks
from live.tracking.landmarks.model import LandmarkModel
from live.tracking.outlines.files import read_outline
from live.tracking.outlines.finding import Finder, warm_up_finding
from live.tracking.outlines.model import Model
from live.tracking.targets.method_settings import fetch_for, resolve
from live.tracking.targets.methods import BOX_DEFAULT, FINDER, LANDMARKS, default_method
from live.tracking.targets.models import check_serves, read_any_model
from live.tracking.targets.target import Target, checked_shape
from live.tracking.targets.target_set import TargetSet
from live.tracking.targets.warmup import WarmUp, parts_of_warm_up, warm_up

_PROMPT_SECONDS = 0.01  # kernels that load within this keep no request waiting
_ROLL_SECONDS = 0.5
_SKIPPED_IDS = 1000
_TARGET = "target "

T = TypeVar("T")
Places = dict[int, tuple[list[float], list[int]]]


class TargetSettings(Protocol):
    box: list[tuple[float, float, float, float]]
    outline: list[str]
    landmarks: list[str]
    find: bool
    method: str | None
    set: dict[str, float | str | bool]
    model: str | None
    seed: int
    max_targets: int
    min_size: float | None
    min_seconds: float | None

    @property
    def automatic(self) -> bool: ...


def prepare_methods(settings: TargetSettings, expect_requests: bool) -> list[WarmUp]:
    """Refuses bad settings, and gives what compiles the kernels that they need."""
    requests = _first_targets(settings)
    methods = {request.method or "" for request in requests} | ({FINDER} if settings.find else set())
    usual = settings.method or BOX_DEFAULT
    kinds = [resolve(method, _values(settings, method))[0] for method in methods or {usual}]
    if settings.model:
        model = read_any_model(settings.model)
        if settings.find and isinstance(model, LandmarkModel):
            raise InputError(
                "--find needs a model that was learned from masks, and this one is of landmarks."
            )
        if methods:
            check_serves(model, kinds)
        for request in requests:
            if request.landmarks and isinstance(model, LandmarkModel):
                model.check_count(len(request.landmarks))
    needed = methods | ({usual} if expect_requests else set())
    parts = [part for method in needed for part in parts_of_warm_up(method)]
    return [warm_up_finding, *parts] if settings.find else parts


def fetch_for_methods(settings: TargetSettings, notify: Callable[[str], None]) -> None:
    for method in {request.method for request in _first_targets(settings)} or {settings.method}:
        fetch_for(method or BOX_DEFAULT, _values(settings, method or BOX_DEFAULT), notify)


class TargetManager(Generic[T]):
    def __init__(
        self,
        settings: TargetSettings,
        checkpoint: Checkpoint,
        compile: Callable[[str, Mapping[str, object]], Future[None]],
        has_moved: bool = False,
    ) -> None:
        """`compile` readies a method in the background. After a move, the old copy may use more ids."""
        self._settings, self._checkpoint, self._compile = settings, checkpoint, compile
        given = (name for name in checkpoint.saved if name.startswith(_TARGET))
        self._restored: dict[int, Add] = {
            int(name.removeprefix(_TARGET)): checkpoint.get(name, Add) for name in given
        }
        self._is_new, next_id = "next id" not in checkpoint.saved, checkpoint.get("next id", int, 1)
        if has_moved and settings.automatic and not self._is_new:
            checkpoint.put("next id", next_id := next_id + _SKIPPED_IDS)
        model = read_any_model(settings.model) if settings.model else None
        self.targets = TargetSet(settings.seed, settings.automatic, settings.max_targets, next_id, model)
        self._waiting: deque[tuple[T, Add, Future[None]]] = deque()
        self._rolled: tuple[float, set[int]] = -math.inf, set()
        self._finder: Finder | None = None
        if settings.find and isinstance(model, Model) and not checkpoint.get("is found", bool):
            self._finder = Finder(model, np.random.default_rng(settings.seed))
        for request in self._restored.values():
            fetch_for(method := request.method or default_method(request.shape), request.set)
            warm_up(method)

    @property
    def finding(self) -> bool:
        """Whether the model's shape is still sought. That takes several frames, even of a still scene."""
        return self._finder is not None

    def step(self, frame: Frame, motion: Motion, ignore: Sequence[Points] = ()) -> Tracks:
        """The areas to `ignore` are in shares."""
        first = not self.targets.started
        self.targets.restrict(Rules(ignore, self._settings.min_size, self._settings.min_seconds or 0.0))
        if first and self.targets.automatic and (roll := self._checkpoint.get("roll", Roll | None)):
            self.targets.automatic.restore(roll)
        self.targets.step(frame.picture, motion)
        if first and self._restored:
            self._restore(frame.colour.matrix)
        elif first and self._is_new:
            for request in _first_targets(self._settings):
                self._add(request)
        self._find(frame)
        tracks, saved = self.targets.tracks(), self._checkpoint.saved
        places = {one.id: (one.box, frame.size) for one in tracks.tracks if f"{_TARGET}{one.id}" in saved}
        self._checkpoint.put("places", places)
        self._checkpoint.put("next id", self.targets.next_id)
        self._save_roll(frame.pts)
        return tracks

    def request(self, ticket: T, request: Add) -> None:
        """Checks a request, and queues it until its method has compiled. `results` gives the outcome."""
        if request.landmarks is not None:
            if request.method not in (None, LANDMARKS):
                raise InputError("Landmarks have a method of their own. Leave the method out.")
            request.method = LANDMARKS
        checked_shape(request.shape, request.method)
        if request.method is None and self._settings.method:
            request.method, request.set = self._settings.method, self._settings.set | request.set
        request.method = request.method or default_method(request.shape)
        resolve(request.method, request.set)
        ready = self._compile(request.method, request.set)
        # The frame that the shape refers to may be long gone when the kernels are there.
        if wait([ready], _PROMPT_SECONDS).not_done and self.targets.started and request.picture is None:
            recent = self.targets.recall(request.frame)
            request.frame, request.picture = recent.motion.frame, encode_picture(recent.picture)
        self._waiting.append((ticket, request, ready))

    def results(self) -> Iterator[tuple[T, Result]]:
        """Adds the queued targets that are ready, in order, and gives each one's ticket and result."""
        while self._waiting and self._waiting[0][2].done() and self.targets.started:
            ticket, request, ready = self._waiting.popleft()
            try:
                ready.result()
                yield ticket, TargetId(self._add(request))
            except (InputError, RunError) as error:
                yield ticket, Refusal(str(error))

    def remove(self, id: int) -> None:
        self.targets.remove(id)
        self._checkpoint.forget(f"{_TARGET}{id}")

    def _add(self, request: Add) -> int:
        id, picture = self.targets.add(
            request.shape, request.method, request.set, request.frame, request.picture
        )
        self._checkpoint.put("next id", self.targets.next_id)
        self._checkpoint.put(f"{_TARGET}{id}", replace(request, picture=encode_picture(picture)))
        return id

    def _save_roll(self, pts: float) -> None:
        automatic, (saved_at, ids) = self.targets.automatic, self._rolled
        if automatic and (pts > saved_at + _ROLL_SECONDS or set(automatic.ids) != ids):
            self._checkpoint.put("roll", automatic.roll)
            self._rolled = pts, set(automatic.ids)

    def _find(self, frame: Frame) -> None:
        if (
            self._finder
            and not self.targets.full
            and (outline := self._finder.step(frame.picture)) is not None
        ):
            self._finder = None
            self._checkpoint.put("is found", True)
            self._add(Add(outline=outline.tolist(), method=FINDER, set=self._settings.set))

    def _restore(self, matrix: int) -> None:
        places, seed = self._checkpoint.get("places", Places, {}), self._settings.seed
        for id, request in self._restored.items():
            assert request.picture
            picture = decode_picture(request.picture, matrix)
            target = Target(id, picture, request.shape, request.method, request.set, seed, self.targets.model)
            self.targets.restore(target, *places.get(id, (target.track.box, picture.size)))


def _first_targets(settings: TargetSettings) -> list[Add]:
    """Those of the first frame: boxes, then outlines, then landmarks."""
    shapes = [Add(box=box) for box in settings.box]
    shapes += [Add(outline=read_outline(path).tolist()) for path in settings.outline]
    return [
        replace(one, method=settings.method or default_method(one.shape), set=settings.set) for one in shapes
    ] + [
        Add(landmarks=read_landmarks(path).tolist(), method=LANDMARKS, set=_values(settings, LANDMARKS))
        for path in settings.landmarks
    ]


def _values(settings: TargetSettings, method: str) -> dict[str, float | str | bool]:
    """Where a method is named, the settings are that one's alone."""
    return settings.set if settings.method in (None, method) else {}
