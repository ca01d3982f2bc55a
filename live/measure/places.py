"""One target's path on the ground: where it stands while that can be seen, and how fast it goes."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from live.bus.messages import Track
from live.imaging.geometry import Array, Box, centre, corners
from live.measure.camera import Camera

SPEED_SECONDS = 1.0  # of path, to which a speed is fitted
_LEAST_SPEED_SECONDS = 0.35
_LONGEST_GAP_SECONDS = 2.5  # after which a path begins afresh
_DOUBT_SECONDS = 0.45  # the same if a whole box keeps away from it: then the path was wrong
_HORIZON_MARGIN_PIXELS = 2  # a foot any nearer the horizon is not measured
_EDGE_PIXELS = 1.5  # a box that comes this near to the picture's edge is cut off by it
_LEAST_VEHICLE_METRES = 1.4  # across its box
_SOLID_BREADTH = 0.7  # of a box's height. A walker's is narrower, and mostly air
_COVER_SHARE = 0.15  # of a box's side, that may be clear of what hides its foot
_WHOLE_SHARE = 0.85  # of its last height; a shorter box has lost its feet or its head
# How far a foot may be from where it was heading:
_STRIDE_METRES = 0.5
_SWERVE_METRES_A_SECOND = 1.5
_STEP_SHARE = 0.5  # of the way that it was expected to go
_NOISE_PIXELS = 2.0  # at any distance
# From overhead:
_TALLEST_METRES = 4.0
_MOST_LEAN = 0.5
_TELLING_TRAVEL_SHARE = 0.01  # of the camera's height; over less, a box's growth is noise


class Sighting(NamedTuple):
    """In the calibrated view."""

    pts: float
    box: Box
    foot: Array
    velocity: Array
    """In pixels a second."""


def is_on_ground(camera: Camera, foot: Array) -> bool:
    return bool(camera.horizon @ (*foot, 1) > _HORIZON_MARGIN_PIXELS)


def is_vehicle_sized(camera: Camera, lower_edge: Array) -> bool:
    return math.dist(*camera.ground(lower_edge)) > _LEAST_VEHICLE_METRES


def shows_foot(track: Track, seen: Sequence[Track], size: Sequence[int], is_overhead: bool) -> bool:
    """Whether it is neither cut off by the picture's edge, nor hidden by another of those that are `seen`."""
    (left, top), (right, bottom) = corners(track.box)[::2].tolist()
    if min(left, size[0] - right, size[1] - bottom, top if is_overhead else math.inf) < _EDGE_PIXELS:
        return False
    across, down = (_COVER_SHARE * side for side in track.box[2:])
    return is_overhead or not any(
        x < left + across and right - across < x + width and y < bottom < y + height - down
        for x, y, width, height in (other.box for other in seen)
        if width > _SOLID_BREADTH * height
    )


class GroundPath:
    def __init__(self, camera: Camera) -> None:
        self._camera, self._lean = camera, Lean(camera)
        self._last: Sighting | None = None
        self._recent: deque[Array] = deque()  # pts, right and ahead
        self._velocity: Array | None = None  # fitted to those

    def add(self, now: Sighting) -> Array | None:
        """Its place; None if this cannot be its foot."""
        camera = self._camera
        if camera.is_overhead:  # no edge of its box is its foot
            now = now._replace(foot=centre(now.box))
        if not is_on_ground(camera, now.foot):
            return None
        if last := self._last:
            seconds = now.pts - last.pts
            if seconds > _LONGEST_GAP_SECONDS or self._has_jumped(last, now):
                if seconds < (_DOUBT_SECONDS if self._is_whole(last, now) else _LONGEST_GAP_SECONDS):
                    return None
                self._recent.clear()
        if camera.is_overhead:
            self._lean.add(now.box)
        self._last, position = now, camera.ground(now.foot)
        self._recent.append(np.append(now.pts, position))
        # After a gap, an older place stays until there are enough new ones.
        while (
            self._recent[0][0] < now.pts - SPEED_SECONDS
            and self._recent[1][0] <= now.pts - _LEAST_SPEED_SECONDS
        ):
            self._recent.popleft()
        self._velocity = _fitted_velocity(np.array(self._recent))
        return (1 - self._lean.share) * position

    @property
    def speed(self) -> float | None:
        """Metres a second, once it has been seen for long enough."""
        return None if self._velocity is None else (1 - self._lean.share) * math.hypot(*self._velocity)

    def _is_whole(self, last: Sighting, now: Sighting) -> bool:
        """Only a walker keeps one height. In the picture, that goes with its distance below the horizon."""
        was, size = (one.box[3] / (self._camera.horizon @ (*one.foot, 1)) for one in (last, now))
        return is_vehicle_sized(self._camera, corners(last.box)[2:]) or bool(size > _WHOLE_SHARE * was)

    def _has_jumped(self, last: Sighting, now: Sighting) -> bool:
        """A box that loses its feet, or takes in a neighbour's, seems to leap along the line of sight."""
        seconds = now.pts - last.pts
        was, expected, found = self._camera.ground([last.foot, last.foot + seconds * now.velocity, now.foot])
        if self._velocity is not None:
            expected = was + seconds * self._velocity
        if math.dist(self._camera.project([*expected, 0]), now.foot) < _NOISE_PIXELS:
            return False
        slack = _SWERVE_METRES_A_SECOND * seconds + _STEP_SHARE * math.dist(was, expected)
        return math.dist(expected, found) > _STRIDE_METRES + slack * self._is_whole(last, now)


def _fitted_velocity(path: Array) -> Array | None:
    """Rows are pts, right and ahead."""
    if path[-1, 0] - path[0, 0] < _LEAST_SPEED_SECONDS:
        return None
    path = path - path.mean(axis=0)
    return path[:, 0] @ path[:, 1:] / np.square(path[:, 0]).sum()


class Lean:
    """From overhead, a tall thing leans away from below the camera, so its middle seems too far out.

    Its box grows with that distance, by twice as much as its middle is out. A flat thing's does not.
    """

    def __init__(self, camera: Camera) -> None:
        self._camera = camera
        self._sums = np.zeros((5, 2))  # along each axis: of 1, distance, half side, and their products
        self.share = 0.0
        """Of the distance of its middle."""

    def add(self, box: Box) -> None:
        camera, points = self._camera, corners(box)
        places = camera.ground((points + np.roll(points, 1, axis=0)) / 2)
        distance, half = abs(camera.ground(centre(box))), np.ptp(places, axis=0) / 2
        self._sums += np.array([(1, 1), distance, half, distance**2, distance * half])
        count, distances, halves, squares, products = self._sums
        doubt = count[0] * (_TELLING_TRAVEL_SHARE * camera.height_m) ** 2
        slope = (products - distances * halves / count).sum() / (
            (squares - distances**2 / count).sum() + doubt
        )
        self.share = min(max(float(slope), 0), _TALLEST_METRES / 2 / camera.height_m, _MOST_LEAN)
