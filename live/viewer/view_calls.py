"""What the viewer needs of a camera's pictures and clips, which may be on another machine.

Each call's docstring gives its result, which is plain data.
"""

from typing import Any, Protocol

from msgspec import Struct

from live.bus.internal import Tagged
from live.bus.messages import Height
from live.imaging.polygons import Point


class NextPicture(Tagged):
    """The frame's number and the page's message; None if there is no new frame for a while."""

    width: int
    layers: list[str]
    shown: int | None


class ReadHeight(Tagged):
    """Metres and their sigma."""

    foot: Point
    top: Point


class FindScale(Tagged):
    """The content of a calibration file, and the metres that the thing seemed to be."""

    foot: Point
    top: Point
    metres: float


class FindGround(Tagged):
    """The content of a calibration file, and what the user should know of it."""

    corners: list[Point]
    sides: tuple[float, float]
    pixel_sigma: float


class AdoptScale(Tagged):
    """Nothing. The last one found is now saved."""


class FindEvent(Tagged):
    """The name of the file that has the event, and the seconds into it; None if it is not here."""

    camera: str
    folder: bytes
    clip: str
    pts: float


class ReadClip(Tagged):
    """The file's size and those bytes of it; None if it is no clip."""

    camera: str
    folder: bytes
    name: str
    start: int
    length: int


Call = NextPicture | ReadHeight | FindScale | FindGround | AdoptScale | FindEvent | ReadClip


class View(Protocol):
    @property
    def ground(self) -> dict[str, Any] | None: ...

    @property
    def heights(self) -> list[Height]: ...

    async def answer(self, call: Call) -> Any:
        """May raise InputError."""


class Answer(Struct):
    """As it crosses between machines."""

    result: Any = None
    error: str | None = None
    ground: dict[str, Any] | None = None
    heights: list[Height] = []
    ok: bool = True
    """False in a refusal, which comes while the camera runs nowhere."""
