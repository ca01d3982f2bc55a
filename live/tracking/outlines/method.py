"""What the outline methods share: colours of inside against outside, confidence, and return."""

import math
from abc import abstractmethod
from typing import Any

import cv2
import numpy as np

from live.imaging.geometry import Array, bounds, box_at, centre, ellipse_points, transform
from live.imaging.picture import Picture
from live.imaging.sampling import peak
from live.motion.adaptive import region_shift
from live.tracking.boxes.colour import ColourModel
from live.tracking.filter.method import SEEN_CONFIDENCE, Flow, Method
from live.tracking.outlines.model import Model
from live.tracking.outlines.polygon import area, evenly, filled, simple, traced
from live.tracking.outlines.window import Window

_SMALLEST_AREA_SHARE = 0.03  # of the first area
_LONG_SHIFT_SHARE = 0.3  # of the target's size
_USUAL_CONTRAST_RATE = 0.05  # a frame
_LEAST_USUAL_CONTRAST = 0.05  # a difference of probabilities
# Log odds that an outline is on the target: for a whole unit of each, and with neither.
_CONTRAST_GAIN, _FIRST_COLOURS_GAIN, _BASE_LOG_ODDS = 8.0, 5.0, -4.6
_AMPLE_CONTRAST = 0.5  # more says nothing about which thing it is
_SURE_CONFIDENCE = 0.85
_COLOUR_RATE = 0.003  # a frame; slow, as a fitted curve strays over colours that must not change sides
_LARGEST_SIZE_FRAMES = 3  # times the frame's longer side
_CONTRAST_DILATION = (17, 17)  # window pixels; makes the band round the outline
_PROBE_BOX_FACTOR = 1.4  # times the box's sides
_PROBE_WINDOW_SIDE = 64  # pixels
_PROBE_DILATION = (7, 7)  # window pixels; makes the band round a probed outline
_GRABCUT_WINDOW_SIDE = 128  # pixels
_GRABCUT_SMALLEST_SIDE = 8  # window pixels
_GRABCUT_ITERATIONS = 3
_GRABCUT_POINTS = 200
_GRABCUT_LEAST_SHARE = 0.15  # of the area of the box's ellipse
_ELLIPSE_POINTS = 48


class OutlineMethod(Method):
    follows_outlines = True

    contour: Array

    def __init__(
        self, picture: Picture, shape: Array, settings: Any, rng: np.random.Generator, model: Model | None
    ) -> None:
        """`shape` is an outline, or a box in which to find one."""
        self.contour = shape if shape.ndim == 2 else _grab_cut(picture, shape)
        self._settings, self._rng, self._model = settings, rng, model
        self._least_area = _SMALLEST_AREA_SHARE * area(self.contour)
        self._window = Window(picture, self.box)
        self._mask = filled(self._window.inward(self.contour), self._window.shape)
        self._colours = ColourModel(self._window.bins, *self._sides())
        self._contrast = self._usual_contrast = max(self._measure_contrast(), _LEAST_USUAL_CONTRAST)
        self.start(picture)

    def start(self, picture: Picture) -> None:
        """Makes the method's own state, from the first frame."""
        self.restart()

    @abstractmethod
    def follow(self, window: Window, flow: Flow, shift: Array) -> Array:
        """The outline in this frame, in source pixels. `shift` is how far the blocks say that it went."""

    @abstractmethod
    def restart(self) -> None:
        """Puts the method's own state on `contour`."""

    @property
    def box(self) -> Array:
        return bounds(self.contour)

    @property
    def _extent(self) -> Array:
        """The box round all that may be the target."""
        return self.box

    def step(self, picture: Picture, flow: Flow) -> float:
        middle, shift, extent = centre(self.box), self._expected_shift(picture, flow), self._extent
        self._picture, self._window = (
            picture,
            Window(picture, box_at(centre(extent) + shift, extent[2:])),
        )
        outline = simple(self.follow(self._window, flow, shift))
        size = bounds(outline)[2:]
        if area(outline) >= self._least_area and size.max() < _LARGEST_SIZE_FRAMES * max(picture.size):
            self.contour = outline
        else:
            self.move_to(box_at(np.clip(middle + shift, 0, picture.size), self.box[2:]))
        self._mask = self._in_view(filled(self._window.inward(self.contour), self._window.shape))
        self._contrast = self._measure_contrast()
        self.holds = self._contrast >= SEEN_CONFIDENCE * self._usual_contrast
        self._confidence = self._judge(self._contrast, self._window.bins, self._sides()[0])
        return self._confidence

    def learn(self, picture: Picture) -> None:
        self._usual_contrast = max(
            self._usual_contrast + _USUAL_CONTRAST_RATE * (self._contrast - self._usual_contrast),
            _LEAST_USUAL_CONTRAST,
        )
        self._learn_colours(*self._sides())
        if self._confidence > _SURE_CONFIDENCE:
            self._colours.settle()

    def probe(self, picture: Picture, box: Array) -> tuple[float, Array]:
        window = Window(picture, box_at(centre(box), _PROBE_BOX_FACTOR * box[2:]), _PROBE_WINDOW_SIDE)
        inside = filled(window.inward(self._fitted(box)), window.shape).astype(np.float32)
        ring = cv2.dilate(inside, np.ones(_PROBE_DILATION, np.uint8)) - inside
        x, y, w, h = cv2.boundingRect((inside + ring).astype(np.uint8))
        if not inside.any() or not ring.any():
            return 0.0, box
        pattern = (inside / inside.sum() - ring / ring.sum())[y : y + h, x : x + w]
        across, down, contrast = peak(cv2.matchTemplate(self._likeness(window), pattern, cv2.TM_CCORR))
        moved = np.array([across - x, down - y]) - 0.5
        there = np.roll(inside, moved.round().astype(int), axis=(1, 0)) * window.seen
        confidence = self._judge(contrast, window.bins, there.astype(float))
        return confidence, box_at(centre(box) + window.scale * moved, box[2:])

    def move_to(self, box: Array) -> None:
        self.contour = self._fitted(box)
        self.restart()

    def _in_view(self, mask: Array) -> Array:
        """The part of the outline's inside that should look like the target."""
        return mask

    def _learn_colours(self, inside: Array, outside: Array) -> None:
        self._colours.learn(self._window.bins, inside, outside, _COLOUR_RATE)

    def _judge(self, contrast: float, bins: Array, inside: Array) -> float:
        """The confidence. The usual contrast adapts to whatever is followed, so it only sets a ceiling."""
        _, first_colours = self._colours.resemblance(bins, inside)
        support = _CONTRAST_GAIN * min(contrast, _AMPLE_CONTRAST) + _FIRST_COLOURS_GAIN * first_colours
        recognition = 1 / (1 + math.exp(-support - _BASE_LOG_ODDS))
        return min(recognition, max(contrast / self._usual_contrast, 0))

    def _expected_shift(self, picture: Picture, flow: Flow) -> Array:
        """The blocks' shift; but those of a fast-changing shape can be wild, so colour checks a long one."""
        middle, size, matched = centre(self.box), self.box[2:], region_shift(flow.vectors)
        carried = transform(flow.camera, middle) - middle
        if matched is None:
            return carried
        if np.linalg.norm(matched - carried) < _LONG_SHIFT_SHARE * np.sqrt(area(self.contour)):
            return matched
        found = [self.probe(picture, box_at(middle + shift, size)) for shift in (matched, carried)]
        return centre(max(found, key=lambda one: one[0])[1]) - middle

    def _fitted(self, box: Array) -> Array:
        return (self.contour - centre(self.box)) * np.sqrt(box[2:].prod() / self.box[2:].prod()) + centre(box)

    def _likeness(self, window: Window) -> Array:
        return self._colours.likeness(window.bins) * window.seen

    def _maps(self, window: Window) -> Array:
        """What the normal lines measure, from colour alone."""
        return window.maps(cv2.GaussianBlur(self._likeness(window), (3, 3), 0))

    def _sides(self) -> tuple[Array, Array]:
        """Weights of surely inside and surely outside."""
        near, seen = np.ones((3, 3), np.uint8), self._window.seen
        inside = cv2.erode(self._mask, near)
        inside = inside if inside.any() else self._mask
        return (inside * seen).astype(float), ((1 - cv2.dilate(self._mask, near)) * seen).astype(float)

    def _measure_contrast(self) -> float:
        """How much more the inside has the target's colours than a band round it does."""
        likeness, ring = (
            self._likeness(self._window),
            cv2.dilate(self._mask, np.ones(_CONTRAST_DILATION, np.uint8)) - self._mask,
        )
        return float(cv2.mean(likeness, self._mask)[0] - cv2.mean(likeness, ring)[0])


def _grab_cut(picture: Picture, box: Array) -> Array:
    """The outline of what stands out in a box, by GrabCut; failing that, the box's ellipse."""
    window, oval = (
        Window(picture, box, _GRABCUT_WINDOW_SIDE),
        ellipse_points([*centre(box), box[2] / 2, box[3] / 2, 0], _ELLIPSE_POINTS),
    )
    (left, top), (right, bottom) = window.inward([box[:2], box[:2] + box[2:]]).round().astype(int)
    labels = np.zeros(window.shape, np.uint8)
    labels[top:bottom, left:right] = cv2.GC_PR_FGD
    if min(right - left, bottom - top) >= _GRABCUT_SMALLEST_SIDE:
        cv2.setRNGSeed(0)
        models = np.zeros((1, 65)), np.zeros((1, 65))
        cv2.grabCut(
            window.colours.astype(np.uint8),
            labels,
            (0, 0, 0, 0),
            *models,
            _GRABCUT_ITERATIONS,
            cv2.GC_INIT_WITH_MASK,
        )
        found = traced(labels & 1)
        if found is not None and area(
            outline := simple(evenly(window.outward(found), _GRABCUT_POINTS))
        ) > _GRABCUT_LEAST_SHARE * area(oval):
            return outline
    return oval
