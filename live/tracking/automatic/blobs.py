"""Cuts the foreground into blobs."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.motion.background.patches import bounds, columns, find_patches
from live.tracking.automatic.rectangles import Rectangle, enclosing, pixels_of

_CLOSING_KERNEL = np.ones((5, 1), np.uint8)  # a belt or a tape often cuts a walker in two

_MIN_SPLIT_ASPECT, _MAX_SPLIT_ASPECT = 0.5, 1.3  # width over height of a blob that may be two walkers
_COMPACT_SHARE = 0.76  # of its box
_CUT_MARGIN_HEIGHTS = 0.2  # the least width on each side of a cut
_MIN_PEAK_HEIGHTS = 0.5  # the thickest column on each side of a cut
_MAX_DIP_SHARE = 0.6  # the thickness at a cut, over that of the lower peak


class Blob:
    def __init__(self, box: Rectangle, mask: Array, area: int) -> None:
        self.box, self.area = box, area
        self.mask = mask
        """Its pixels, within the box."""

    @property
    def is_compact(self) -> bool:
        """Whether it fills its box as a vehicle does, holes aside. People side by side do not."""
        return sum(self._spans) > _COMPACT_SHARE * self.mask.size

    @cached_property
    def _spans(self) -> list[int]:
        """From the top of each column to its foot."""
        spans = np.empty(self.mask.shape[1], np.int64)
        _measure_spans(self.mask, spans)
        return list(spans.tolist())

    def area_within(self, box: Rectangle) -> int:
        return int(
            np.count_nonzero(self.mask[pixels_of((box[0] - self.box[0], box[1] - self.box[1], *box[2:]))])
        )

    def divided(self, boxes: Sequence[Rectangle]) -> list["Blob | None"]:
        """The part that is nearest to each box."""
        parts = np.zeros((len(boxes), *self.mask.shape), np.uint8)
        _divide(self.mask, self.box[0], self.box[1], np.array(boxes, float), parts)
        return [_trimmed(part, *self.box[:2]) for part in parts]

    def outside(self, boxes: Sequence[Rectangle]) -> "Blob | None":
        """The largest part that lies in none of the boxes."""
        rest = self.mask.copy()
        for x, y, w, h in boxes:
            rest[pixels_of((round(x - self.box[0]), round(y - self.box[1]), round(w), round(h)))] = 0
        return max(find_blobs(rest, *self.box[:2]), key=lambda blob: blob.area, default=None)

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
        thickness = [(before + span) / 2 for before, span in zip([0, *self._spans], self._spans)]
        cut = min(range(margin, width - margin), key=thickness.__getitem__)
        peaks = min(max(thickness[:cut], default=0), max(thickness[cut:]))
        if peaks < _MIN_PEAK_HEIGHTS * height or thickness[cut] > _MAX_DIP_SHARE * peaks:
            return [self]
        left, top = self.box[:2]
        halves = _trimmed(self.mask[:, :cut], left, top), _trimmed(self.mask[:, cut:], left + cut, top)
        return [half for half in halves if half]


def find_blobs(foreground: Array, left: float = 0.0, top: float = 0.0) -> list[Blob]:
    """`left` and `top` are where the `foreground` lies in the frame."""
    x, y, width, height = cv2.boundingRect(foreground)
    if not width:
        return []
    crop = foreground[y : y + height, x : x + width].copy()
    runs, starts = find_patches(cv2.morphologyEx(crop, cv2.MORPH_CLOSE, _CLOSING_KERNEL))
    blobs = []
    for start, end in pairwise(starts.tolist()):
        column, row, w, h = bounds(own := runs[start:end])
        mask = np.zeros((h, w), np.uint8)
        area = _cut_out(own, crop, column, row, mask)
        blobs.append(Blob((left + x + column, top + y + row, float(w), float(h)), mask, area))
    return blobs


def joined(blobs: list[Blob]) -> Rectangle:
    """The box round them all."""
    return blobs[0].box if len(blobs) == 1 else enclosing(blob.box for blob in blobs)


def _trimmed(mask: Array, left: float, top: float) -> Blob | None:
    x, y, w, h = cv2.boundingRect(mask)
    part = mask[y : y + h, x : x + w].copy()
    return Blob((left + x, top + y, float(w), float(h)), part, cv2.countNonZero(part)) if w else None


@kernel
def _cut_out(runs: Array, foreground: Array, left: int, top: int, mask: Array) -> int:
    area = 0
    for n in range(len(runs)):
        for i in columns(runs, n):
            filled = foreground[runs[n, 0], i] > 0
            mask[runs[n, 0] - top, i - np.uint64(left)] = filled
            area += filled
    return area


@kernel
def _measure_spans(mask: Array, spans: Array) -> None:
    for i in range(len(spans)):
        top, foot = 0, len(mask)
        while top < foot and not mask[top, i]:
            top += 1
        while top < foot and not mask[foot - 1, i]:
            foot -= 1
        spans[i] = foot - top


@kernel
def _divide(mask: Array, left: float, top: float, boxes: Array, parts: Array) -> None:
    """Each pixel goes to the box whose middle is nearest in its own sides."""
    for j in range(mask.shape[0]):
        for i in range(mask.shape[1]):
            if mask[j, i]:
                least, nearest = np.inf, 0
                for n in range(len(boxes)):
                    across = (left + i + 0.5 - boxes[n, 0]) / boxes[n, 2] - 0.5
                    down = (top + j + 0.5 - boxes[n, 1]) / boxes[n, 3] - 0.5
                    if across * across + down * down < least:
                        least, nearest = across * across + down * down, n
                parts[nearest, j, i] = 1
