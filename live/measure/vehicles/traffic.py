"""Gathers what calibration needs from rigid things: the paths of points on them, and their straight edges."""

import math

import cv2
import numpy as np

from live.bus.internal import internal
from live.bus.messages import Motion, Tracks
from live.imaging.geometry import Array, compose, invert, transform
from live.imaging.picture import Picture
from live.measure.vehicles.passes import Pass, find_passes
from live.measure.vehicles.points import PointTracker

_MOST_PIXELS = 1_500_000  # a larger picture is halved until it has fewer
_LOOK_SECONDS = 0.19  # between looks for new corners and edges
_SMALLEST_SIDE_PIXELS = 12  # of a target's box
_MARGIN_PIXELS = 4  # round it
_SHORTEST_EDGE_PIXELS = 9
_CLOSING = np.ones((5, 5), np.uint8)  # fills the foreground's pinholes


class Traffic:
    def __init__(self) -> None:
        self._points, self._detector = PointTracker(), cv2.createLineSegmentDetector()
        self._edges: list[Array] = []
        self._looked, self._scale = -math.inf, 1

    def add(self, picture: Picture, motion: Motion, tracks: Tracks) -> None:
        level = picture.level_for(2 * math.sqrt(picture.width * picture.height / _MOST_PIXELS))
        luma, self._scale = picture.levels[level][0], 2**level
        moving = _moving(internal(motion).foreground, luma.shape)
        scale = np.eye(2, 3) * self._scale
        back = compose(invert(scale), compose(invert(np.array(motion.camera_pose)), scale))
        self._points.follow(luma, moving, motion.pts, back)
        if motion.pts < self._looked + _LOOK_SECONDS:
            return
        self._looked = motion.pts
        for id, corner, mask in self._regions(tracks, moving):
            self._points.seed(id, mask, corner)
            patch = luma[corner[1] : corner[1] + mask.shape[0], corner[0] : corner[0] + mask.shape[1]]
            ends = transform(back, self._edges_in(patch, mask) + corner + 0.5).reshape(-1, 4)
            self._edges.append(np.column_stack([np.tile([id, motion.pts, motion.pts], (len(ends), 1)), ends]))

    def passes(self, but: set[int]) -> list[Pass]:
        """Of every target whose id is not among those."""
        paths = self.paths
        return find_passes(paths[~np.isin(paths[:, 0], list(but))], self.edges)

    @property
    def paths(self) -> Array:
        """Rows of a target's id, the first and last times, and two ends in the epoch's first frame."""
        return self._in_source_pixels(self._points.paths)

    @property
    def edges(self) -> Array:
        """Rows like those of `paths`."""
        return self._in_source_pixels(np.vstack([np.zeros((0, 7)), *self._edges]))

    def _in_source_pixels(self, rows: Array) -> Array:
        return np.column_stack([rows[:, :3], rows[:, 3:] * self._scale])

    def _regions(self, tracks: Tracks, moving: Array) -> list[tuple[int, Array, Array]]:
        """Each target's id, top left, and mask of what moves in its box and in no other."""
        crowding, windows = np.zeros(moving.shape, np.uint8), {}
        for track in tracks.tracks:
            box = np.divide(track.box, self._scale)
            ends = [box[:2] - _MARGIN_PIXELS, box[:2] + box[2:] + _MARGIN_PIXELS]
            low, high = np.clip(ends, 0, moving.shape[::-1]).astype(int)
            if track.state == "tracking" and min(high - low) >= _SMALLEST_SIDE_PIXELS + 2 * _MARGIN_PIXELS:
                windows[track.id] = low, np.s_[low[1] : high[1], low[0] : high[0]]
                crowding[windows[track.id][1]] += 1
        return [(id, low, moving[window] * (crowding[window] == 1)) for id, (low, window) in windows.items()]

    def _edges_in(self, patch: Array, mask: Array) -> Array:
        found = self._detector.detect(np.ascontiguousarray(patch))[0]
        edges = np.zeros((0, 2, 2)) if found is None else found.reshape(-1, 2, 2)
        edges = edges[np.linalg.norm(edges[:, 1] - edges[:, 0], axis=1) >= _SHORTEST_EDGE_PIXELS]
        probes = np.concatenate([edges, edges.mean(axis=1, keepdims=True)], axis=1)
        x, y = np.clip(probes.round(), 0, np.subtract(mask.shape[::-1], 1)).astype(int).T
        return edges[cv2.dilate(mask, _CLOSING)[y, x].all(axis=0)]


def _moving(foreground: Array | None, shape: tuple[int, ...]) -> Array:
    if foreground is None:
        return np.zeros(shape, np.uint8)
    closed = cv2.morphologyEx((foreground > 0).astype(np.uint8), cv2.MORPH_CLOSE, _CLOSING)
    return cv2.resize(closed, shape[::-1], interpolation=cv2.INTER_NEAREST)
