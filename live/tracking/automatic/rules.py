"""The user's say in which things are reported."""

from collections.abc import Sequence
from typing import NamedTuple

from live.imaging.geometry import Array
from live.imaging.polygons import Points, contains
from live.tracking.automatic.blob_track import BlobTrack

_LEAST_AREA_SHARE = 0.0008  # of the frame, unless the user gives a size


class Rules(NamedTuple):
    ignore: Sequence[Points] = ()
    """In shares of the frame."""
    min_size: float | None = None
    """Of its longer side, in source pixels."""
    min_seconds: float = 0.0

    def allow(self, track: BlobTrack, place: Array, frame_size: Array, scale: float) -> bool:
        """`place` is where it stands. All are of the overview, one of whose pixels is `scale` wide."""
        if self.min_size is None:
            large = track.area > _LEAST_AREA_SHARE * frame_size.prod()
        else:
            large = scale * max(track.box[2:]) >= self.min_size
        ignored = any(contains(polygon, (place / frame_size).tolist()) for polygon in self.ignore)
        return bool(large and track.seconds >= self.min_seconds and not ignored)
