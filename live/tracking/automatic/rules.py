"""The user's say in which things are reported."""

from collections.abc import Sequence
from typing import NamedTuple

from live.imaging.polygons import Points, contains
from live.tracking.automatic.blob_track import BlobTrack
from live.tracking.automatic.rectangles import Size

_LEAST_AREA_SHARE = 0.0008  # of the frame, unless the user gives a size


class Rules(NamedTuple):
    ignore: Sequence[Points] = ()
    """In shares of the frame."""
    min_size: float | None = None
    """Of its longer side, in source pixels."""
    min_seconds: float = 0.0

    def allow(self, track: BlobTrack, place: Sequence[float], frame_size: Size, scale: float) -> bool:
        """`place` is where it stands. All are of the overview, one of whose pixels is `scale` wide."""
        if self.min_size is None:
            large = track.area > _LEAST_AREA_SHARE * frame_size[0] * frame_size[1]
        else:
            large = scale * max(track.box[2:]) >= self.min_size
        shares = place[0] / frame_size[0], place[1] / frame_size[1]
        ignored = any(contains(polygon, shares) for polygon in self.ignore)
        return bool(large and track.seconds >= self.min_seconds and not ignored)
