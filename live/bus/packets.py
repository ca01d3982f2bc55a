"""A camera's own packets, as `--copy` carries them from capture to the nodes that write files.

They are in the form that MP4 has, and their times are seconds on the clock of a frame's `pts`.
"""

from msgspec import Struct

UNPLACED_PTS = -1e8
"""A second stream's times start from here while the tracked one has given no frame, and so no clock."""


class SoundFormat(Struct, frozen=True, array_like=True):
    codec: str
    rate: int
    layout: str
    extradata: bytes


class PictureFormat(Struct, frozen=True, array_like=True):
    codec: str
    size: tuple[int, int]
    """As stored, before any rotation."""
    pixel_aspect: float
    display_matrix: tuple[int, ...] | None


class Header(Struct, array_like=True):
    """All that a file needs in order to start at a key frame."""

    picture: PictureFormat
    parameter_sets: list[bytes]
    follows: bool
    """Whether this stream keeps changing its sets, and its packets have carried any change themselves."""
    sound: SoundFormat | None = None

    def continues(self, earlier: "Header") -> bool:
        """Whether it can be in one file with the key frame before it. Sound may end there, but not begin."""
        return (
            self.picture == earlier.picture
            and (self.follows or self.parameter_sets == earlier.parameter_sets)
            and self.sound in (None, earlier.sound)
        )


class PicturePacket(Struct, array_like=True, tag=0):
    data: bytes
    pts: float
    dts: float
    header: Header | None = None
    changes_sets: bool = False
    """Whether it brings a parameter set that was not in force."""

    @property
    def is_key(self) -> bool:
        return self.header is not None


class SoundPacket(Struct, array_like=True, tag=1):
    data: bytes
    pts: float
    seconds: float
    format: SoundFormat

    is_key = False
    header = None


Packet = PicturePacket | SoundPacket
