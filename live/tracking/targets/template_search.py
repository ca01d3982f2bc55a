"""Looks over the whole frame for places that resemble a target, at a bounded cost a frame."""

import math

import numpy as np

from live.imaging.filters import box_blur, squared_differences
from live.imaging.geometry import Array, Box, Pair, box_at
from live.imaging.jit import kernel
from live.imaging.picture import Picture
from live.imaging.sampling import colour_window, peak

_TEMPLATE_SIDE = 10  # samples, for a square target
_MIN_TEMPLATE_SIDE, _MAX_TEMPLATE_SIDE = 4, 24  # samples
_TILE_SIDE = 144  # samples; a frame that needs more is covered a tile at a time
_MIN_SIDE_PIXELS = 4
_CONTEXT_SIZES = 1.2  # the template's side
_LEARNING_RATE = 0.1  # an update
_FIRST_TEMPLATE_SWEEPS = 3  # one sweep of the frame in this many uses the first frame's template
_CHROMA_GAIN = 2.0  # against luma
_GAINS = np.array([1, _CHROMA_GAIN, _CHROMA_GAIN], np.float32)[:, None, None]
_LUMA_TOLERANCE, _CHROMA_TOLERANCE = 80, 25  # levels of difference in the mean that halve the similarity
_VARIANCE_FLOOR = 10  # squared levels; keeps flat areas from matching
_MIN_SIMILARITY = 0.2  # out of 1


class TemplateSearch:
    def __init__(self, picture: Picture, box: Array) -> None:
        shape = box[2:] * _TEMPLATE_SIDE / math.sqrt(box[2] * box[3])
        shape = np.clip(shape, _MIN_TEMPLATE_SIDE, _MAX_TEMPLATE_SIDE)
        self._shape = (round(shape[1]), round(shape[0]))
        self._first = self._recent = self._template(picture, box)
        self._tiles_searched = 0

    def learn(self, picture: Picture, box: Array) -> None:
        self._recent = self._recent + _LEARNING_RATE * (self._template(picture, box) - self._recent)

    def candidate(
        self, picture: Picture, size: Array, avoid: list[Array], near: Array | None = None
    ) -> Array | None:
        """The likeliest box of this size away from those to `avoid`: in the next tile, or round `near`."""
        step_x, step_y = self._step(size.tolist())
        across, columns = _tiling(picture.width / step_x, self._shape[1])
        down, rows = _tiling(picture.height / step_y, self._shape[0])
        sweep, tile = divmod(self._tiles_searched, across * down)
        half_x, half_y = picture.width / across / 2, picture.height / down / 2
        if near is None or across * down == 1:
            self._tiles_searched += 1
            x, y = (2 * (tile % across) + 1) * half_x, (2 * (tile // across) + 1) * half_y
        else:
            x = min(max(near[0], half_x), picture.width - half_x)
            y = min(max(near[1], half_y), picture.height - half_y)
        scene = colour_window(picture, (x, y), (step_x, step_y), (rows, columns))
        use_first = sweep % _FIRST_TEMPLATE_SWEEPS == _FIRST_TEMPLATE_SWEEPS - 1
        scores = _similarity(scene, self._first if use_first else self._recent)
        corner_x, corner_y = x - step_x * scores.shape[1] / 2, y - step_y * scores.shape[0] / 2
        for box in avoid:
            x, y, width, height = box.tolist()
            scores[_span(y - corner_y, height, step_y), _span(x - corner_x, width, step_x)] = 0
        x, y, score = peak(scores)
        return (
            box_at((corner_x + step_x * x, corner_y + step_y * y), size) if score > _MIN_SIMILARITY else None
        )

    def _step(self, size: Box) -> Pair:
        width, height = max(size[0], _MIN_SIDE_PIXELS), max(size[1], _MIN_SIDE_PIXELS)
        return _CONTEXT_SIZES * width / self._shape[1], _CONTEXT_SIZES * height / self._shape[0]

    def _template(self, picture: Picture, box: Array) -> Array:
        x, y, width, height = box.tolist()
        return colour_window(
            picture, (x + width / 2, y + height / 2), self._step((width, height)), self._shape
        )


def _tiling(samples: float, template: int) -> tuple[int, int]:
    """How many tiles cover a frame's side of so many samples, and the side of each."""
    places = samples - template / 2
    count = max(math.ceil(places / (_TILE_SIDE - template)), 1)
    return count, max(math.ceil(places / count), 0) + template


def _span(start: float, length: float, step: float) -> slice:
    return slice(max(int(start / step), 0), max(int((start + length) / step + 1), 0))


def _similarity(scene: Array, template: Array) -> Array:
    """Correlation of the pattern, discounted where contrast or mean colour differ. It overwrites `scene`."""
    _, rows, columns = template.shape
    mean = template.mean(axis=(1, 2), keepdims=True)
    pattern, energy = (template - mean) * _GAINS, np.empty(scene.shape[1:], np.float32)
    _centre(scene.reshape(3, -1), mean.ravel(), energy.ravel())
    errors = squared_differences(scene, pattern)
    y, u, v, energy = [box_blur(plane, columns, rows) for plane in (*scene, energy)]
    scores = np.empty(errors.shape, np.float32)
    _score(errors, y, u, v, energy, rows, columns, float(np.square(pattern).sum()), scores)
    return scores


@kernel
def _centre(scene: Array, mean: Array, energy: Array) -> None:
    """Takes the template's mean from the scene, weighs its channels, and sums their squares."""
    for n in range(energy.size):
        y = scene[0, n] - mean[0]
        u = np.float32(_CHROMA_GAIN) * (scene[1, n] - mean[1])
        v = np.float32(_CHROMA_GAIN) * (scene[2, n] - mean[2])
        scene[0, n], scene[1, n], scene[2, n], energy[n] = y, u, v, y * y + u * u + v * v


@kernel
def _score(
    errors: Array,
    y: Array,
    u: Array,
    v: Array,
    energy: Array,
    rows: int,
    columns: int,
    pattern_energy: float,
    scores: Array,
) -> None:
    """From the squared differences at each corner, and the scene's means round each middle."""
    share, variance = np.float32(1 / (rows * columns)), np.float32(pattern_energy / (rows * columns))
    for j in range(scores.shape[0]):
        for i in range(scores.shape[1]):
            at = j + np.uint32(rows // 2), i + np.uint32(columns // 2)
            luma, chroma, both = y[at] * y[at], u[at] * u[at] + v[at] * v[at], energy[at] + variance
            off_colour = luma / np.float32(_LUMA_TOLERANCE**2) + chroma / np.float32(_CHROMA_TOLERANCE**2)
            spread = both - luma - chroma + np.float32(_VARIANCE_FLOOR)
            scores[j, i] = (both - share * errors[j, i]) / (spread * (np.float32(1) + off_colour))
