"""The message types and their topics. docs/messages.md is the contract."""

from typing import Any, ClassVar, Literal, Self

import msgspec
from msgspec import Struct, field

State = Literal["tracking", "occluded", "lost"]
NodeState = Literal["starting", "running", "reconnecting", "failed"]
Map = list[list[float]]


class Message(Struct, kw_only=True, dict=True):
    """A message about one frame. The runtime fills in these fields from the frame being stepped."""

    topic: ClassVar[str]

    v: int = 1
    camera: str = ""
    frame: int = -1
    pts: float = 0.0
    time: float = 0.0
    size: list[int] = field(default_factory=list)

    @property
    def private(self) -> dict[str, Any]:
        """What rides along between nodes and never reaches the public address."""
        return self.__dict__

    def about(self, other: "Message") -> Self:
        """Marks this message as being about the same frame as `other`."""
        self.camera, self.frame, self.pts = other.camera, other.frame, other.pts
        self.time, self.size = other.time, other.size
        return self


class Colour(Struct, frozen=True):
    """Codes of ITU-T H.273, in which 2 is unspecified."""

    matrix: int = 2
    primaries: int = 2
    transfer: int = 2


class Frame(Message, kw_only=True):
    topic = "frames"

    format: str = "yuv420p"
    colour: Colour = Colour()
    pixel_aspect: float = 1.0

    @property
    def picture(self) -> Any:
        """The pixels, as a `live.imaging.picture.Picture`."""
        if "picture" not in self.private:
            import numpy as np

            from live.imaging.picture import Picture

            (width, height), pixels = self.size, np.frombuffer(self.private["pixels"], np.uint8)
            self.attach(Picture(width, height, pixels))  # of which only level 0 is published
        return self.private["picture"]

    def attach(self, picture: Any) -> None:
        """Gives the message its pixels, and the pixels what the message says of them."""
        picture.matrix, picture.pixel_aspect = self.colour.matrix, self.pixel_aspect
        self.private["picture"] = picture

    def bgr(self) -> Any:
        """The pixels as OpenCV has them: a height × width × 3 array."""
        return self.picture.bgr()


class Track(Struct, kw_only=True):
    id: int
    state: State
    box: list[float]
    confidence: float
    velocity: list[float]
    ellipse: list[float] | None = None
    contour: list[list[float]] | None = None
    phase: int | None = None


class Tracks(Message, kw_only=True):
    topic = "tracks"

    latency_ms: float = 0.0
    tracks: list[Track]
    capped: bool = False


class Blocks(Struct):
    id: int
    vectors: list[list[float]]


class Motion(Message, kw_only=True):
    topic = "motion"

    since: int
    camera_motion: Map
    camera_pose: Map
    epoch: int
    blocks: list[Blocks]
    pixel_aspect: float = 1.0


class Height(Struct, kw_only=True):
    id: int
    metres: float
    sigma: float
    frames: int


class Ground(Struct, kw_only=True):
    id: int
    position: list[float]
    speed: float


class Measures(Message, kw_only=True):
    topic = "measures"

    stabilise: Map
    heights: list[Height] = field(default_factory=list)
    ground: list[Ground] = field(default_factory=list)
    calibration: Literal["none", "valid", "moved"] = "none"


class Health(Struct, kw_only=True):
    topic: ClassVar[str] = "health"

    v: int = 1
    camera: str
    node: str
    pid: int = 0
    state: NodeState = "starting"
    fps: float = 0.0
    dropped: int = 0
    restarts: int = 0
    ms: float = 0.0


TOPICS: dict[str, Any] = {kind.topic: kind for kind in (Tracks, Motion, Measures, Health, Frame)}


def label(topic: str, camera: str | None) -> bytes:
    """A message's first part; without a camera, the prefix that subscribes to them all."""
    return (f"{topic}/{camera}/" if camera else f"{topic}/").encode()


def encode(message: object) -> bytes:
    return _ENCODER.encode(message)


def plain(value: Any) -> Any:
    """NumPy's numbers and arrays go out as plain ones."""
    if not hasattr(value, "tolist"):
        raise NotImplementedError(f"A message cannot hold a {type(value).__name__}.")
    return value.tolist()


_ENCODER = msgspec.msgpack.Encoder(enc_hook=plain)
