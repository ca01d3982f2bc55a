"""Looks over the whole frame for places that resemble a target, at a bounded cost a frame."""

import math

import cv2
import numpy as np

from live.imaging.geometry import Array, box_at, centre
from live.imaging.picture import Picture
from live.imaging.sampling import peak, window

_TEMPLATE_SIDE = 10  # samples, for a square target
_MIN_TEMPLATE_SIDE, _MAX_TEMPLATE_SIDE = 4, 24  # samples
_TILE_SIDE = 144  # samples; a frame that needs more is covered a tile at a time
_MIN_SIDE_PIXELS = 4
_CONTEXT_SIZES = 1.2  # the template's side
_LEARNING_RATE = 0.1  # an update
_FIRST_TEMPLATE_SWEEPS = 3  # one sweep of the frame in this many uses the first frame's template
_CHROMA_GAIN = 2.0  # against luma
_LUMA_TOLERANCE, _CHROMA_TOLERANCE = 80, 25  # levels of difference in the mean that halve the similarity
_VARIANCE_FLOOR = 10  # squared levels; keeps flat areas from matching
_MIN_SIMILARITY = 0.2  # out of 1


class TemplateSearch:
    def __init__(self, picture: Picture, box: Array) -> None:
        shape = box[2:] * _TEMPLATE_SIDE / math.sqrt(box[2] * box[3])
        shape = np.clip(shape, _MIN_TEMPLATE_SIDE, _MAX_TEMPLATE_SIDE)
        self._shape = (round(shape[1]), round(shape[0]))
        self._first = self._recent = self._sample(picture, centre(box), self._step(box[2:]), self._shape)
        self._tiles_searched = 0

    def learn(self, picture: Picture, box: Array) -> None:
        patch = self._sample(picture, centre(box), self._step(box[2:]), self._shape)
        self._recent = self._recent + _LEARNING_RATE * (patch - self._recent)

    def candidate(
        self, picture: Picture, size: Array, avoid: list[Array], near: Array | None = None
    ) -> Array | None:
        """The likeliest box of this size away from those to `avoid`: in the next tile, or round `near`."""
        step, template = self._step(size), np.array(self._shape[::-1])
        samples = np.array(picture.size) / step + template / 2
        counts = np.maximum(np.ceil((samples - template) / (_TILE_SIDE - template)), 1).astype(int)
        sweep, tile = divmod(self._tiles_searched, int(counts.prod()))
        half = picture.size / counts / 2
        if near is None or counts.prod() == 1:
            self._tiles_searched += 1
            middle = (2 * np.array([tile % counts[0], tile // counts[0]]) + 1) * half
        else:
            middle = np.clip(near, half, picture.size - half)
        columns, rows = np.maximum(np.ceil((samples - template) / counts) + template, template).astype(int)
        scene = self._sample(picture, middle, step, (rows, columns))
        use_first = sweep % _FIRST_TEMPLATE_SWEEPS == _FIRST_TEMPLATE_SWEEPS - 1
        scores = _similarity(scene, self._first if use_first else self._recent)
        corner = middle - step * np.array(scores.shape[::-1]) / 2
        for box in avoid:
            left, top = np.maximum((box[:2] - corner) / step, 0).astype(int)
            right, bottom = np.maximum((box[:2] + box[2:] - corner) / step + 1, 0).astype(int)
            scores[top:bottom, left:right] = 0
        x, y, score = peak(scores)
        return box_at(corner + step * (x, y), size) if score > _MIN_SIMILARITY else None

    def _step(self, size: Array) -> Array:
        return _CONTEXT_SIZES * np.maximum(size, _MIN_SIDE_PIXELS) / self._shape[::-1]

    @staticmethod
    def _sample(picture: Picture, middle: Array, step: Array, shape: tuple[int, int]) -> Array:
        y, u, v = (window(picture, middle, step, shape, channel) for channel in range(3))
        return np.stack([y - 128, _CHROMA_GAIN * (u - 128), _CHROMA_GAIN * (v - 128)])


def _similarity(scene: Array, template: Array) -> Array:
    """Correlation of the pattern, discounted where contrast or mean colour differ."""
    rows, columns = template.shape[1:]
    valid = np.s_[: scene.shape[1] - rows + 1, : scene.shape[2] - columns + 1]
    covariance, variance, mean_error = 0.0, 0.0, 0.0
    for channel, (plane, wanted) in enumerate(zip(scene, template)):
        mean = cv2.blur(plane, (columns, rows), anchor=(0, 0))[valid]
        covariance += cv2.matchTemplate(plane, wanted - wanted.mean(), cv2.TM_CCORR) / wanted.size
        variance += cv2.blur(plane * plane, (columns, rows), anchor=(0, 0))[valid] - mean**2 + wanted.var()
        mean_error += ((mean - wanted.mean()) / (_CHROMA_TOLERANCE if channel else _LUMA_TOLERANCE)) ** 2
    return np.asarray(2 * covariance / (variance + _VARIANCE_FLOOR) / (1 + mean_error), np.float32)
