"""Looks over the whole frame for places that resemble a target, at a bounded cost a frame."""

import math

import cv2
import numpy as np

from live.imaging.geometry import Array, box_at, centre
from live.imaging.picture import Picture
from live.imaging.sampling import peak, window

_TEMPLATE_SIDE = 10
_TILE = 144  # samples each way; a frame that needs more is covered a tile at a time
_CONTEXT = 1.2
_RATE = 0.1
_CHROMA_GAIN = 2.0


class TemplateSearch:
    def __init__(self, picture: Picture, box: Array) -> None:
        shape = np.clip(box[2:] * _TEMPLATE_SIDE / math.sqrt(box[2] * box[3]), 4, 24)
        self._shape = (round(shape[1]), round(shape[0]))
        self._first = self._recent = self._look(picture, centre(box), self._step(box[2:]), self._shape)
        self._turn = 0

    def learn(self, picture: Picture, box: Array) -> None:
        look = self._look(picture, centre(box), self._step(box[2:]), self._shape)
        self._recent = self._recent + _RATE * (look - self._recent)

    def candidate(self, picture: Picture, size: Array, avoid: list[Array]) -> Array | None:
        """The likeliest box of this size in the next tile, away from the boxes in `avoid`."""
        step, template = self._step(size), np.array(self._shape[::-1])
        samples = np.array(picture.size) / step + template / 2
        counts = np.maximum(np.ceil((samples - template) / (_TILE - template)), 1).astype(int)
        sweep, tile = divmod(self._turn, int(counts.prod()))
        self._turn += 1
        middle = (np.array([tile % counts[0], tile // counts[0]]) + 0.5) / counts * picture.size
        columns, rows = np.maximum(np.ceil((samples - template) / counts) + template, template).astype(int)
        scene = self._look(picture, middle, step, (rows, columns))
        scores = _similarity(scene, self._first if sweep % 3 == 2 else self._recent)
        corner = middle - step * np.array(scores.shape[::-1]) / 2
        for box in avoid:
            left, top = np.maximum((box[:2] - corner) / step, 0).astype(int)
            right, bottom = np.maximum((box[:2] + box[2:] - corner) / step + 1, 0).astype(int)
            scores[top:bottom, left:right] = 0
        x, y, score = peak(scores)
        return box_at(corner + step * (x, y), size) if score > 0.2 else None

    def _step(self, size: Array) -> Array:
        return _CONTEXT * np.maximum(size, 4) / self._shape[::-1]

    @staticmethod
    def _look(picture: Picture, middle: Array, step: Array, shape: tuple[int, int]) -> Array:
        y, u, v = (window(picture, middle, step, shape, channel) for channel in range(3))
        return np.stack([y - 128, _CHROMA_GAIN * (u - 128), _CHROMA_GAIN * (v - 128)])


def _similarity(scene: Array, template: Array) -> Array:
    """Correlation of the pattern, discounted where contrast or mean colour differ."""
    rows, columns = template.shape[1:]
    valid = np.s_[: scene.shape[1] - rows + 1, : scene.shape[2] - columns + 1]
    shared, spread, tint = 0.0, 0.0, 0.0
    for channel, (plane, wanted) in enumerate(zip(scene, template)):
        mean = cv2.blur(plane, (columns, rows), anchor=(0, 0))[valid]
        shared += cv2.matchTemplate(plane, wanted - wanted.mean(), cv2.TM_CCORR) / wanted.size
        spread += cv2.blur(plane * plane, (columns, rows), anchor=(0, 0))[valid] - mean**2 + wanted.var()
        tint += ((mean - wanted.mean()) / (25 if channel else 80)) ** 2
    return np.asarray(2 * shared / (spread + 10) / (1 + tint), np.float32)
