"""What a tracking method is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from msgspec import Meta

from live import limits
from live.imaging.geometry import Array
from live.imaging.picture import Picture

Particles = Annotated[int, Meta(ge=2, le=limits.MAX_PARTICLES)]
Fraction = Annotated[float, Meta(gt=0, le=1)]
SEEN_CONFIDENCE = 0.35
"""With less, a target is not reported as `tracking`."""


class Flow(NamedTuple):
    """What moved since a method last saw a frame."""

    camera: Array
    """The 2×3 map from that frame to this."""
    vectors: Array
    """Rows of `[x, y, side, dx, dy]` inside the target; there may be none."""
    seconds: float


NO_VECTORS = np.empty((0, 5))


class Method(ABC):
    """A state, a proposal and cues, for the one particle filter."""

    Settings: ClassVar[Any]
    follows_outlines: ClassVar[bool] = False
    """Whether it is given a target's outline, where there is one, in place of its box."""
    follows_landmarks: ClassVar[bool] = False

    ellipse: Array | None = None
    contour: Array | None = None
    landmarks: Array | None = None
    phase: int | None = None
    holds = False
    """Whether the last step stayed on what it was following, even if that may not be the target."""

    @classmethod  # noqa: B027
    def fetch(cls, settings: Any, notify: Callable[[str], None]) -> None:
        """Downloads and loads whatever these settings need."""

    @abstractmethod
    def __init__(self, picture: Picture, box: Array, settings: Any, rng: np.random.Generator) -> None: ...

    @abstractmethod
    def step(self, picture: Picture, flow: Flow) -> float:
        """Moves the estimate to this frame, and gives the confidence that it is on the target."""

    @abstractmethod
    def learn(self, picture: Picture) -> None:
        """Adapts to the frame just stepped. Called only while the target is seen, or the method `holds`."""

    def wait(self, picture: Picture, flow: Flow) -> None:  # noqa: B027
        """Called in place of `step` while nothing is followed."""

    def go_back(self, box: Array) -> Array:
        """Forgets what it has learned since it was last sure. Gives `box` at the size that it had then."""
        return box

    @abstractmethod
    def probe(self, picture: Picture, box: Array) -> tuple[float, Array]:
        """The confidence that the target is near `box`, and exactly where. Changes nothing."""

    @abstractmethod
    def move_to(self, box: Array) -> None:
        """Puts the estimate, and every particle, at `box`."""

    @property
    @abstractmethod
    def box(self) -> Array: ...

    @property
    @abstractmethod
    def particles(self) -> Array:
        """The particles' positions, for overlays."""
