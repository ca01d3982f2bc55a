"""Which of the things that a tracker follows by itself are targets, with an id."""

from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

import numpy as np

from live.bus.internal import internal
from live.bus.messages import Motion, State, Track
from live.imaging.geometry import Array, invert, place, rescaled, transform
from live.imaging.picture import Picture
from live.tracking.automatic.observation import Observation
from live.tracking.automatic.occluders import Occluders
from live.tracking.automatic.rectangles import Rectangle, Size, clipped, scaled
from live.tracking.automatic.rules import Rules
from live.tracking.filter.method import Flow


class Followed(Protocol):
    """In the overview's pixels."""

    id: int
    """0 until it is reported."""
    is_dismissed: bool
    """Whether a user has removed it."""
    confirmed: bool
    """Whether it has shown that it is a thing. Until then it is a candidate."""
    seconds: float

    @property
    def box(self) -> Rectangle: ...
    @property
    def picture_velocity(self) -> complex: ...
    @property
    def particles(self) -> Array: ...
    @property
    def is_visible(self) -> bool: ...
    @property
    def confidence(self) -> float: ...
    @property
    def label(self) -> str | None: ...


T = TypeVar("T", bound=Followed)


class Roster(Generic[T]):
    def __init__(self, new_id: Callable[[], int | None], seed: int) -> None:
        """`new_id` gives None while there is no room for another target."""
        self.rules = Rules()
        self._new_id, self._rng = new_id, np.random.default_rng(seed)
        self._active: list[T] = []
        self._ended: list[T] = []
        self._occluders: Occluders | None = None
        self._scale = 1.0
        self._frame_size: Size = (0, 0)

    @property
    def ids(self) -> list[int]:
        return [track.id for track in self._active if track.id]

    @property
    def unreported(self) -> list[list[float]]:
        """The boxes of the things that are followed, but that the rules or the cap keep from having an id."""
        return [
            list(scaled(track.box, self._scale)) for track in self._active if track.confirmed and not track.id
        ]

    @property
    def tracks(self) -> list[Track]:
        listed: list[tuple[T, State]] = [(track, "lost") for track in self._ended]
        listed += [(one, "tracking" if one.is_visible else "occluded") for one in self._active if one.id]
        return [self._message(track, state) for track, state in listed]

    @property
    def particles(self) -> dict[int, Array]:
        return {track.id: track.particles * self._scale for track in self._active if track.id}

    def remove(self, id: int) -> None:
        """It is still followed, unreported, or it would be found afresh at once."""
        for track in self._active:
            if track.id == id:
                track.id, track.is_dismissed = 0, True

    def clear(self) -> None:
        """Ends them all, as when the video has jumped."""
        self._ended, self._active = [track for track in self._active if track.id], []
        self._occluders = None

    def _observe(self, picture: Picture, motion: Motion, flow: Flow) -> Observation:
        self._scale, planes = 2.0**picture.overview, picture.levels[picture.overview]
        camera = rescaled(flow.camera, 1 / self._scale)
        foreground, marks = internal(motion).foreground, internal(motion).marks
        claimed, self._frame_size = np.zeros(planes[0].shape, np.uint8), (planes[0].shape[1], len(planes[0]))
        if foreground is None or marks is None:
            foreground = marks = claimed.copy()
        self._occluders = self._occluders or Occluders(foreground.shape)
        hiding = self._occluders.update(foreground, camera, flow.seconds)
        return Observation(
            planes, self._frame_size, foreground, marks, claimed, hiding, camera.tolist(), flow.seconds
        )

    def _report(self, track: T, sway: Array) -> None:
        """Gives it an id, if the rules and the cap allow. `sway` moves the ignored areas."""
        if track.confirmed and track.is_visible and not (track.id or track.is_dismissed):
            x, y = transform(invert(rescaled(sway, 1 / self._scale)), place(track.box)) / self._frame_size
            if self.rules.allow((x, y), self._scale * max(track.box[2:]), track.seconds):
                track.id = self._new_id() or 0

    def _message(self, track: T, state: State) -> Track:
        velocity = self._scale * track.picture_velocity
        return Track(
            id=track.id,
            state=state,
            box=[round(self._scale * value, 2) for value in clipped(track.box, self._frame_size)],
            confidence=round(track.confidence, 3),
            velocity=[round(velocity.real, 2), round(velocity.imag, 2)],
            label=track.label,
        )
