"""A target's head and foot, from the foreground."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from live.bus.messages import Track
from live.imaging.geometry import Array, box_at, centre, overlap, transform
from live.imaging.jit import kernel
from live.measure.camera import Camera

_FEWEST_PIXELS = 30
_BOX_GROWTH_FACTOR = 1.2  # times the box's sides, to take in the whole silhouette
_BOX_PADDING_PIXELS = 2  # of the foreground, both sides together
_WHOLE_HEIGHT_SHARE = 0.8  # of the box's; a shorter silhouette is partly hidden
_FAINT_SHARE = 0.2  # of its median contrast; a fainter pixel is blur, or the shade round its feet
_OUTLINE_EXCESS = 0.02  # of its length: a shoe reaches in front of the body, and edges blur outward
_STEEP_OUTLINE_EXCESS = 0.02  # more, times the squared slope of the line of sight, since a body has depth
_MOST_OUTLINE_EXCESS = 0.2


class Silhouette(NamedTuple):
    middle: Array
    axis: Array
    """The unit vector along the body, pointing up the picture."""
    rim: Array
    """Points on the upper and lower edges."""
    bulk: float
    """Its area over the square of its height."""
    solidity: float
    """Its area over that of its convex hull."""

    def moved(self, warp: Array) -> "Silhouette":
        axis = warp[:, :2] @ self.axis
        middle, rim = transform(warp, self.middle), transform(warp, self.rim)
        return self._replace(middle=middle, axis=axis / np.linalg.norm(axis), rim=rim)

    def ends(self, up: Array) -> tuple[Array, Array]:
        """Foot and head, on the line through the middle in the direction `up` (thesis 5.4.1, step 2)."""
        along = (self.rim - self.middle) @ up
        return self.middle + along.min() * up, self.middle + along.max() * up


def under_head(camera: Camera, foot: Array, head: Array) -> Array:
    """The point of the ground on which a walker stands, from the ends of its silhouette."""
    squared_slope = camera.height_m**2 / (np.square(camera.ground(foot)).sum(axis=-1, keepdims=True) + 1e-9)
    excess = np.minimum(_OUTLINE_EXCESS + _STEEP_OUTLINE_EXCESS * squared_slope, _MOST_OUTLINE_EXCESS)
    return foot + excess * (head - foot)


def silhouettes(
    foreground: Array | None, size: Sequence[int], tracks: Sequence[Track]
) -> Iterator[tuple[int, Silhouette]]:
    """The ids and silhouettes of the targets that are whole and alone."""
    if foreground is None:
        return
    scale = round(size[0] / foreground.shape[1])
    boxes = np.array([track.box for track in tracks if track.state != "lost"]).reshape(-1, 4)
    for track in tracks:
        padded = box_at(
            centre(track.box), np.multiply(track.box[2:], _BOX_GROWTH_FACTOR) + _BOX_PADDING_PIXELS * scale
        )
        inside = (
            min(track.box[:2]) > scale
            and (np.add(track.box[:2], track.box[2:]) < np.subtract(size, scale)).all()
        )
        if track.state == "tracking" and inside and np.count_nonzero(overlap(boxes, padded)) == 1:
            left, top, width, height = np.maximum(padded / scale, 0).round().astype(int)
            found = _trace(foreground[top : top + height, left : left + width])
            if found and scale * np.ptp(found.rim[:, 1]) > _WHOLE_HEIGHT_SHARE * track.box[3]:
                yield track.id, found.moved(scale * np.array([[1.0, 0, left], [0, 1, top]]))


def rim_of(patch: Array) -> Array:
    """Points on the upper and lower edges of what is in this part of the foreground."""
    faint = _FAINT_SHARE * np.median(patch[patch > 0]) if patch.any() else 0
    return _rim(patch * (patch >= faint))


def warm_up_silhouettes() -> None:
    _trace(np.ones((8, 8), np.uint8))


def _trace(patch: Array) -> Silhouette | None:
    rows, columns = np.nonzero(patch)
    if len(rows) < _FEWEST_PIXELS:
        return None
    points = np.column_stack([columns, rows]) + 0.5
    # The thesis takes the principal axis; regressing x on y is the same for a walker, and sane for a car.
    middle = points.mean(axis=0)
    across, down = (points - middle).T
    axis = -np.array([across @ down / max(down @ down, 1), 1])
    width, height = np.ptp(columns) + 1, np.ptp(rows) + 1
    # The hull of the pixels' centres, grown by half a pixel each way.
    hull = cv2.contourArea(cv2.convexHull(points.astype(np.float32))) + width + height - 1
    bulk, solidity = len(rows) / height**2, len(rows) / hull
    return Silhouette(middle, axis / np.linalg.norm(axis), rim_of(patch), bulk, solidity)


@kernel
def _rim(patch: Array) -> Array:
    """Each column's ends, to a fraction of a pixel: an edge pixel differs in proportion to its cover."""
    points = np.empty((2 * patch.shape[1], 2))
    count = 0
    for x in range(patch.shape[1]):
        filled = top = bottom = 0
        for y in range(len(patch)):
            if patch[y, x]:
                filled, top, bottom = filled + 1, top if filled else y, y
        if filled >= 3:
            for end, inward in ((top, 1), (bottom, -1)):
                first, second = float(patch[end, x]), float(patch[end + inward, x])
                full = max(first, second, float(patch[end + 2 * inward, x]))
                points[count, 0], points[count, 1] = (
                    x + 0.5,
                    end + 0.5 + inward * (1.5 - (first + second) / full),
                )
                count += 1
    return points[:count] if count else np.array([[patch.shape[1] / 2, patch.shape[0] / 2]])
