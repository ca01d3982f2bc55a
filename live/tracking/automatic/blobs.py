"""Cuts the foreground into blobs."""

from typing import NamedTuple

import cv2
import numpy as np

from live.imaging.geometry import Array

_CLOSING_KERNEL = np.ones((5, 1), np.uint8)  # a belt or a tape often cuts a walker in two
_EDGE_PIXELS = 1  # a box this near the frame's edge may be cut off by it

_MIN_SPLIT_ASPECT, _MAX_SPLIT_ASPECT = 0.5, 1.3  # width over height of a blob that may be two walkers
_CUT_MARGIN_HEIGHTS = 0.2  # the least width on each side of a cut
_SMOOTHING_COLUMNS = 2
_MIN_PEAK_HEIGHTS = 0.5  # the thickest column on each side of a cut
_MAX_DIP_SHARE = 0.6  # the thickness at a cut, over that of the lower peak


class Blob(NamedTuple):
    box: Array
    mask: Array
    """Its pixels, within the box."""

    @property
    def area(self) -> int:
        return int(np.count_nonzero(self.mask))

    def window(self, box: Array) -> tuple[slice, slice]:
        left, top = np.maximum(np.round(box[:2] - self.box[:2]), 0).astype(int)
        right, bottom = np.maximum(np.round(box[:2] + box[2:] - self.box[:2]), 0).astype(int)
        return slice(top, bottom), slice(left, right)

    def area_within(self, box: Array) -> int:
        return int(np.count_nonzero(self.mask[self.window(box)]))

    def side_by_side(self) -> list["Blob"]:
        """Splits people who walk abreast, where the outline dips between their heads."""
        height, width = self.mask.shape
        margin = round(_CUT_MARGIN_HEIGHTS * height)
        if not _MIN_SPLIT_ASPECT * height < width < _MAX_SPLIT_ASPECT * height or width < 2 * margin + 2:
            return [self]
        thickness = np.convolve(
            (self.mask > 0).sum(axis=0), np.ones(_SMOOTHING_COLUMNS) / _SMOOTHING_COLUMNS, "same"
        )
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
    boxes = np.array([blob.box for blob in blobs])
    low = boxes[:, :2].min(axis=0)
    return np.concatenate([low, (boxes[:, :2] + boxes[:, 2:]).max(axis=0) - low])


def at_edge(box: Array, frame_size: Array) -> bool:
    return bool((box[:2] < _EDGE_PIXELS).any() or (box[:2] + box[2:] > frame_size - _EDGE_PIXELS).any())


def _trimmed(mask: Array, corner: Array) -> Blob:
    x, y, w, h = cv2.boundingRect(np.ascontiguousarray(mask))
    return Blob(np.array([corner[0] + x, corner[1] + y, w, h], float), mask[y : y + h, x : x + w])
