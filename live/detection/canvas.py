"""The picture that the network is shown: the whole frame and, in the room that is left, a close-up."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import cv2
import numpy as np
from msgspec.structs import replace

from live.bus.messages import Detection
from live.imaging.geometry import Array, overlap
from live.imaging.picture import Picture, planes_bgr

_GREY = 114  # what these networks were trained to take for nothing
_LEAST_CLOSE_UP_SHARE = 0.25  # of the canvas
_GAP_PIXELS = 4
_EDGE_PIXELS = 3  # a box this near a close-up's edge may be a piece of something larger
_SAME_THING_OVERLAP = 0.5
_REFUTED_SHARE = 0.6  # of its score, that a thing can lose for not being in the close-up
_CLEAR_PIXELS = 55.0  # a thing of this size on the canvas is found about as well as any


class Tile(NamedTuple):
    """A part of the frame, and where it is on the canvas. Both are boxes."""

    source: Array
    place: tuple[int, int, int, int]

    @property
    def zoom(self) -> Array:
        return np.divide(self.place[2:], self.source[2:])


def clarity(size: Array) -> Array:
    """How well a thing of this size on the canvas is found, from 0 to 1."""
    return 1 - np.exp(-2 * (size / _CLEAR_PIXELS) ** 2)


class Canvas:
    def __init__(self, size: tuple[int, int], frame_size: tuple[int, int], pixel_aspect: float) -> None:
        self._size, self.frame_size, self._shape = size, frame_size, np.array([pixel_aspect, 1])
        shown = self._shape * frame_size
        axis = int(np.argmin(shown / size))  # along which there is room to spare
        room = np.array(size, float)
        room[axis] *= 1 - _LEAST_CLOSE_UP_SHARE
        self.zoom = float((room / shown).min())
        width, height = (max(round(side), 1) for side in self.zoom * shown)
        self._whole = Tile(np.array([0, 0, *frame_size]), (0, 0, width, height))
        left, top = (0, height + _GAP_PIXELS) if axis else (width + _GAP_PIXELS, 0)
        self._spare = left, top, size[0] - left, size[1] - top

    def close_up_sizes(self, zooms: Array) -> Array:
        """How much of the frame a close-up holds, at each of these zooms."""
        return np.minimum(self._spare[2:] / (zooms[:, None] * self._shape), self.frame_size)

    def look(
        self, picture: Picture, close_up: Array, detect: Callable[[Array], list[Detection]]
    ) -> list[Detection]:
        """What `detect` finds, in the frame's pixels."""
        tiles = self._whole, Tile(close_up, self._spare)
        image = np.full((*self._size[::-1], 3), _GREY, np.uint8)
        for tile in tiles:
            left, top, width, height = tile.place
            image[top : top + height, left : left + width] = _cut_out(picture, tile)
        found = detect(image)
        far, near = (list(self._within(tile, found)) for tile in tiles)
        return self._merged(far, near, tiles[1])

    def _within(self, tile: Tile, found: list[Detection]) -> Iterator[Detection]:
        origin, room = np.array(tile.place[:2]), np.array(tile.place[2:])
        is_inner = np.array([tile.source[:2] > 0, tile.source[:2] + tile.source[2:] < self.frame_size])
        starts = (boxes := np.reshape([one.box for one in found], (-1, 4)))[:, :2] - origin
        ends, middles = starts + boxes[:, 2:], starts + boxes[:, 2:] / 2
        is_cut = (is_inner[0] & (starts < _EDGE_PIXELS)) | (is_inner[1] & (ends > room - _EDGE_PIXELS))
        low, high = (tile.source[:2] + corner.clip(0, room) / tile.zoom for corner in (starts, ends))
        boxes = np.hstack([low, high - low]).round(2)
        for index in np.flatnonzero(((middles > 0) & (middles < room) & ~is_cut).all(axis=1)):
            yield Detection(boxes[index].tolist(), found[index].label, round(found[index].score, 3))

    def _merged(self, far: list[Detection], near: list[Detection], close_up: Tile) -> list[Detection]:
        """What both tiles show is given once. Each has a say by how well it shows the thing."""
        merged = []
        low, high = close_up.source[:2], close_up.source[:2] + close_up.source[2:]
        for one in far:
            size = math.sqrt(max(one.box[2] * one.box[3], 1))
            says = clarity(size * np.array([self.zoom, close_up.zoom[1]]))
            shared = overlap(one.box, np.reshape([other.box for other in near], (-1, 4)))
            if shared.max(initial=0) > _SAME_THING_OVERLAP:
                both = one, near.pop(int(shared.argmax()))
                says *= [it.score for it in both]
                box = np.average([it.box for it in both], 0, says).round(2).tolist()
                one = Detection(box, both[says.argmax()].label, max(it.score for it in both))
            elif (low <= one.box[:2]).all() and (np.add(one.box[:2], one.box[2:]) <= high).all():
                one = replace(one, score=round(one.score * (1 - _REFUTED_SHARE * says[1] / says.sum()), 3))
            merged.append(one)
        return sorted(merged + near, key=lambda one: -one.score)


def _cut_out(picture: Picture, tile: Tile) -> Array:
    """From the smallest level that has the detail, so that a large frame costs no more than a small one."""
    level = picture.level_for(1 / tile.zoom.max())
    luma, *chroma = picture.levels[level]
    left, top, width, height = tile.source / 2**level
    x, y = 2 * int(left / 2), 2 * int(top / 2)  # where a pixel of colour begins
    right, bottom = math.ceil(left + width), math.ceil(top + height)
    u, v = (plane[y // 2 : (bottom + 1) // 2, x // 2 : (right + 1) // 2] for plane in chroma)
    image = planes_bgr((luma[y:bottom, x:right], u, v), picture.matrix)[int(top) - y :, int(left) - x :]
    method = cv2.INTER_AREA if image.shape[0] > tile.place[3] else cv2.INTER_LINEAR
    return cv2.resize(image, tile.place[2:], interpolation=method)
