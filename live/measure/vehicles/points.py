"""Follows corners on moving things by optical flow, and keeps the straight parts of their paths."""

from dataclasses import dataclass, field

import cv2
import numpy as np

from live.imaging.geometry import Array, transform

_WINDOW_PIXELS = (9, 9)
_PYRAMID_LEVELS = 3
_MOST_RETURN_PIXELS = 0.5  # between a point and where the flow back puts it
_MOST_POINTS = 60  # on one target
_CORNER_QUALITY = 0.03  # as a share of the target's best
_SPACING_PIXELS = 5
_FEWEST_FRAMES = 5
_MOST_FRAMES = 2000  # of one path, so that a parked car's does not grow for ever
_SHORTEST_PATH_PIXELS = 30
_STRAY_PIXELS = 0.15  # from its line, root mean square, that any path is allowed
_STRAY_SHARE = 0.001  # of its length, on top of that


@dataclass
class _Point:
    owner: int
    place: Array
    step: Array
    path: list[tuple[float, ...]] = field(default_factory=list)  # pts, x and y in the steady view


class PointTracker:
    def __init__(self) -> None:
        self._points: list[_Point] = []
        self._ended: list[Array] = []
        self._before = np.zeros(0, np.uint8)

    def follow(self, luma: Array, moving: Array, pts: float, back: Array) -> None:
        """Points that leave the mask `moving` end. `back` maps this picture to the steady view."""
        before, self._before = self._before, luma
        if not self._points:
            return
        old, steps = (
            np.array([getattr(one, name) for one in self._points], np.float32) for name in ("place", "step")
        )
        new, found = _flow(before, luma, old, old + steps)
        returned, found_back = _flow(luma, before, new, new - steps)
        margin = _WINDOW_PIXELS[0] // 2
        good = found & found_back & (np.linalg.norm(returned - old, axis=1) < _MOST_RETURN_PIXELS)
        good &= ((new >= margin) & (new < np.subtract(luma.shape[::-1], margin + 1))).all(axis=1)
        points, self._points = self._points, []
        for point, place, steady, kept in zip(points, new, transform(back, new + 0.5).tolist(), good):
            if kept and moving[round(place[1]), round(place[0])] and len(point.path) < _MOST_FRAMES:
                point.place, point.step = place, place - point.place
                point.path.append((pts, *steady))
                self._points.append(point)
            else:
                self._ended += _rows(point)

    def seed(self, owner: int, mask: Array, corner: Array) -> None:
        """Adds points in the last picture, where `mask` is set. Its top left is at `corner`."""
        own = [point.step for point in self._points if point.owner == owner]
        if len(own) >= _MOST_POINTS:
            return
        free = mask.copy()
        for point in self._points:
            cv2.circle(free, (point.place - corner).round().astype(int).tolist(), _SPACING_PIXELS, 0, -1)
        patch = self._before[corner[1] : corner[1] + mask.shape[0], corner[0] : corner[0] + mask.shape[1]]
        found = cv2.goodFeaturesToTrack(
            patch, _MOST_POINTS - len(own), _CORNER_QUALITY, _SPACING_PIXELS, mask=free
        )
        if found is not None:
            step = np.median(own, axis=0) if own else np.zeros(2)
            self._points += [_Point(owner, place + corner, step) for place in found.reshape(-1, 2)]

    @property
    def paths(self) -> Array:
        """Rows of a target's id, the first and last times, and the two ends of a straight path."""
        return np.reshape(self._ended + [row for point in self._points for row in _rows(point)], (-1, 7))


def straight_parts(path: Array) -> list[Array]:
    """Times and ends of the lines that fit a path of `[pts, x, y]`, halved until they do (5.3.2.1)."""
    if len(path) < _FEWEST_FRAMES:
        return []
    middle = path[:, 1:].mean(axis=0)
    axes = np.linalg.svd(path[:, 1:] - middle, full_matrices=False)[2]
    along, across = axes @ (path[:, 1:] - middle).T
    length = abs(along[-1] - along[0])
    if length < _SHORTEST_PATH_PIXELS:
        return []
    if across.std() > _STRAY_PIXELS + _STRAY_SHARE * length:
        return straight_parts(path[: len(path) // 2]) + straight_parts(path[len(path) // 2 :])
    return [np.concatenate([path[[0, -1], 0], middle + along[0] * axes[0], middle + along[-1] * axes[0]])]


def _rows(point: _Point) -> list[Array]:
    return [np.append(point.owner, part) for part in straight_parts(np.array(point.path))]


def _flow(first: Array, second: Array, points: Array, guesses: Array) -> tuple[Array, Array]:
    moved, found, _ = cv2.calcOpticalFlowPyrLK(
        first,
        second,
        points,
        guesses,
        winSize=_WINDOW_PIXELS,
        maxLevel=_PYRAMID_LEVELS,
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )
    return moved.reshape(-1, 2), found.ravel() > 0
