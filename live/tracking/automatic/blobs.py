"""Cuts the foreground into blobs."""

from functools import cached_property

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel

_CLOSING_KERNEL = np.ones((5, 1), np.uint8)  # a belt or a tape often cuts a walker in two
_EDGE_PIXELS = 3  # a box this near the frame's edge may be cut off by it

_MIN_SPLIT_ASPECT, _MAX_SPLIT_ASPECT = 0.5, 1.3  # width over height of a blob that may be two walkers
_COMPACT_SHARE = 0.76  # of its box
_CUT_MARGIN_HEIGHTS = 0.2  # the least width on each side of a cut
_SMOOTHING_COLUMNS = 2
_MIN_PEAK_HEIGHTS = 0.5  # the thickest column on each side of a cut
_MAX_DIP_SHARE = 0.6  # the thickness at a cut, over that of the lower peak


class Blob:
    def __init__(self, box: Array, mask: Array) -> None:
        self.box, self.mask = box, np.ascontiguousarray(mask)
        """Its pixels, within the box."""
        self.area = cv2.countNonZero(mask)

    @property
    def is_compact(self) -> bool:
        """Whether it fills its box as a vehicle does, holes aside. People side by side do not."""
        return bool(self._spans.sum() > _COMPACT_SHARE * self.mask.size)

    @cached_property
    def _spans(self) -> Array:
        """From the top of each column to its foot."""
        filled = self.mask > 0
        return (len(filled) - filled.argmax(axis=0) - filled[::-1].argmax(axis=0)) * filled.any(axis=0)

    def area_within(self, box: Array) -> int:
        return _area_within(self.mask, self.box, box)

    def divided(self, boxes: Array) -> list["Blob | None"]:
        """The part that is nearest to each box."""
        nearest = _nearest_boxes(self.mask, self.box, boxes)
        parts = ((nearest == n).view(np.uint8) for n in range(len(boxes)))
        return [_trimmed(part, self.box[:2]) if part.any() else None for part in parts]

    def outside(self, boxes: list[Array]) -> "Blob | None":
        """The largest part that lies in none of the boxes."""
        rest = self.mask.copy()
        for box in boxes:
            left, top = np.rint(box[:2] - self.box[:2]).astype(int)
            rest[max(top, 0) : max(top + round(box[3]), 0), max(left, 0) : max(left + round(box[2]), 0)] = 0
        part = max(find_blobs(rest), key=lambda blob: blob.area, default=None)
        return part and Blob(part.box + np.append(self.box[:2], (0, 0)), part.mask)

    @property
    def is_pair(self) -> bool:
        return len(self.side_by_side) > 1

    @property
    def side_by_side(self) -> list["Blob"]:
        """Splits people who walk abreast, where the outline dips between their heads."""
        height, width = self.mask.shape
        margin = round(_CUT_MARGIN_HEIGHTS * height)
        if not _MIN_SPLIT_ASPECT * height < width < _MAX_SPLIT_ASPECT * height or width < 2 * margin + 2:
            return [self]
        if self.is_compact:
            return [self]
        thickness = np.convolve(self._spans, np.ones(_SMOOTHING_COLUMNS) / _SMOOTHING_COLUMNS, "same")
        cut = margin + int(np.argmin(thickness[margin : width - margin]))
        peaks = min(thickness[:cut].max(initial=0), thickness[cut:].max())
        if peaks < _MIN_PEAK_HEIGHTS * height or thickness[cut] > _MAX_DIP_SHARE * peaks:
            return [self]
        corner = self.box[:2]
        return [
            _trimmed(self.mask[:, :cut], corner),
            _trimmed(self.mask[:, cut:], corner + np.array([cut, 0])),
        ]


def find_blobs(foreground: Array) -> list[Blob]:
    left, top, width, height = cv2.boundingRect(foreground)
    if not width:
        return []
    crop = (foreground[top : top + height, left : left + width] > 0).view(np.uint8)
    _, labels, stats, _ = cv2.connectedComponentsWithStats(
        cv2.morphologyEx(crop, cv2.MORPH_CLOSE, _CLOSING_KERNEL)
    )
    return [
        Blob(
            np.array([left + x, top + y, w, h], float),
            crop[y : y + h, x : x + w] & (labels[y : y + h, x : x + w] == n),
        )
        for n, (x, y, w, h, _) in enumerate(stats[1:], 1)
    ]


def joined(blobs: list[Blob]) -> Array:
    """The box round them all."""
    if len(blobs) == 1:
        return blobs[0].box
    boxes = np.array([blob.box for blob in blobs])
    low = boxes[:, :2].min(axis=0)
    return np.concatenate([low, (boxes[:, :2] + boxes[:, 2:]).max(axis=0) - low])


def gap(first: Array, second: Array) -> float:
    """How far apart two boxes are; negative if they overlap."""
    (x, y, w, h), (other_x, other_y, other_w, other_h) = first.tolist(), second.tolist()
    return float(max(other_x - x - w, x - other_x - other_w, other_y - y - h, y - other_y - other_h))


def at_edge(box: Array, frame_size: Array) -> bool:
    (x, y, w, h), (width, height) = box.tolist(), frame_size.tolist()
    return bool(min(x, y, width - x - w, height - y - h) < _EDGE_PIXELS)


def _trimmed(mask: Array, corner: Array) -> Blob:
    x, y, w, h = cv2.boundingRect(np.ascontiguousarray(mask))
    return Blob(np.array([corner[0] + x, corner[1] + y, w, h], float), mask[y : y + h, x : x + w])


@kernel
def _area_within(mask: Array, place: Array, box: Array) -> int:
    left, top = box[0] - place[0], box[1] - place[1]
    rows = mask[max(round(top), 0) : max(round(top + box[3]), 0)]
    return int(np.count_nonzero(rows[:, max(round(left), 0) : max(round(left + box[2]), 0)]))


@kernel
def _nearest_boxes(mask: Array, place: Array, boxes: Array) -> Array:
    """For each pixel, the box whose middle is nearest in its own sides; -1 off the mask."""
    nearest = np.full(mask.shape, -1, np.int16)
    for j in range(mask.shape[0]):
        for i in range(mask.shape[1]):
            least = np.inf
            for n in range(len(boxes) if mask[j, i] else 0):
                across = (place[0] + i + 0.5 - boxes[n, 0]) / boxes[n, 2] - 0.5
                down = (place[1] + j + 0.5 - boxes[n, 1]) / boxes[n, 3] - 0.5
                if across**2 + down**2 < least:
                    least, nearest[j, i] = across**2 + down**2, n
    return nearest
