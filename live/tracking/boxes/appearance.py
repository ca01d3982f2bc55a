"""What `fused` knows of its target's look, and the maps that this gives for a window."""

from collections.abc import Callable
from copy import copy
from typing import Any, NamedTuple

from live.imaging.filters import add_box_blur, box_blur
from live.imaging.geometry import Array, Box, Pair
from live.imaging.picture import Picture
from live.imaging.sampling import bilinear, look_up, peak, runner_up
from live.tracking.boxes.colour import ColourModel
from live.tracking.boxes.correlation import CorrelationFilter, FeatureWindow, responses_at
from live.tracking.boxes.foreground import Foreground, Samples
from live.tracking.boxes.memory import LookMemory
from live.tracking.boxes.scenery import Scenery
from live.tracking.boxes.spectra import FINE, SIDE, fine_map
from live.tracking.boxes.trust import TRUSTED_RECALL, Evidence, Trust

_RECALLED_WEIGHT, _ADAPTING_WEIGHT, _CONTRAST_WEIGHT = 0.15, 0.25, 0.6
_CENTRE_SIZES, _SURROUND_SIZES = 0.45, 0.8  # half the sides of the boxes that foreground is averaged over
_SURROUND_SHARE = 0.9
_PEAK_REACH_SAMPLES = 16
_MAX_RUNNER_UP = 1.2
MIN_PEAK = 0.05  # a weaker score is not scaled up to a whole one


class CueMaps(NamedTuple):
    """What the cues say of a window, as maps of `SIDE` samples each way."""

    window: FeatureWindow
    samples: Samples
    contrast: Array
    fused: Array
    best: Pair
    """The fused map's peak in the picture."""
    top: float
    seen: Any
    """What else this kind of appearance has made of the window."""

    def to_map(self, point: Box) -> Pair:
        x, y = self.window.cells_to(point)
        return FINE * x + SIDE / 2, FINE * y + SIDE / 2

    def values_at(self, points: Array) -> Array:
        """Of the fused map, at rows that begin with a place in the picture."""
        (x, y), (width, height) = self.to_map((0, 0)), self.window.cell
        return look_up(self.fused, points, (FINE / width, FINE / height), (x, y))


class Learned(NamedTuple):
    """The part of an appearance that adapts."""

    taps: Array
    colours: ColourModel
    usual: list[float]


class Appearance:
    trust: Trust
    _taps: Array
    _recalled: Array
    _scenery: Scenery

    def __init__(self, picture: Picture, middle: Box, size: Box) -> None:
        self._correlation = CorrelationFilter(size)
        shape = self._correlation.shape
        self._foreground = Foreground(picture, middle, self._step(size), shape)
        self._boxes = [
            (int(share * FINE * shape[0]) * 2 + 1, int(share * FINE * shape[1]) * 2 + 1)
            for share in (_CENTRE_SIZES, _SURROUND_SIZES)
        ]
        self._start(picture, middle, size)
        self._memory = LookMemory(self._taps)

    @staticmethod
    def fetch(notify: Callable[[str], None]) -> None:
        """Downloads and loads whatever this kind needs."""

    @property
    def outdated(self) -> bool:
        """Whether the light has changed since it learned the target."""
        return self._foreground.lighting.changed

    @property
    def needs_restart(self) -> bool:
        return self._foreground.lighting.lasting

    def advance(self, picture: Picture, camera: Array) -> None:
        self._foreground.advance(picture, camera)

    def maps(self, picture: Picture, middle: Box, size: Box) -> CueMaps:
        window, samples, contrast = self._measure(picture, middle, size)
        gain = 1 / self.trust.usual[0]
        parts = (self._recalled, gain * _RECALLED_WEIGHT), (self._taps, gain * _ADAPTING_WEIGHT)
        standing_out, seen = self._surroundings(picture, middle, size, contrast)
        fused = fine_map(self._correlation.response(window, parts), standing_out, 1.0)
        x, y, top = peak(fused)
        step_x, step_y = self._step(size)
        best = middle[0] + (x - SIDE / 2) * step_x, middle[1] + (y - SIDE / 2) * step_y
        return CueMaps(window, samples, contrast, fused, best, top, seen)

    def evidence(self, picture: Picture, cues: CueMaps, middle: Box) -> tuple[Evidence, Array]:
        """For a box at `middle`. Also gives the trusted look that matches it best."""
        point, looks = cues.to_map(middle), self._memory.looks
        x, y = point
        response, *recalls = responses_at(cues.window, middle, [self._taps, *looks])
        ratio = runner_up(cues.fused, x, y, _PEAK_REACH_SAMPLES) / max(bilinear(cues.fused, x, y), MIN_PEAK)
        colours = () if self.outdated else self._colour_evidence(cues.samples, cues.contrast, point)
        evidence = Evidence(response, max(recalls), min(ratio, _MAX_RUNNER_UP), *colours)
        if evidence.recall < TRUSTED_RECALL and not self.outdated:
            evidence = evidence._replace(scenery=self._scenery.advantage(picture, middle))
        return evidence, looks[recalls.index(evidence.recall)]

    def correction(self, cues: CueMaps, middle: Box) -> Array | None:
        """How a box should change, if that can be told: across and down in sizes, and in log size."""
        return None

    def remember(
        self, picture: Picture, cues: CueMaps, middle: Box, size: Box, recalled: Array, seconds: float
    ) -> None:
        """For each followed frame. `recalled` is the trusted look to seek in the next."""
        self._recalled = recalled
        self._memory.offer(self._taps, self.trust.is_sure, seconds)
        self._scenery.offer(picture, middle, size, self.trust.is_sure, seconds)

    def learn(self, cues: CueMaps, middle: Box) -> None:
        self._taps = self._correlation.train(cues.window, middle, self._taps)
        self._foreground.learn(cues.samples, cues.to_map(middle))
        if self.trust.is_sure:
            self._foreground.colours.settle()

    def restart(self, picture: Picture, cues: CueMaps, middle: Box, size: Box) -> None:
        """Learns the target afresh in a new light. Its earlier looks stay in memory."""
        self._foreground.restart(cues.samples, cues.to_map(middle))
        self._start(picture, middle, size)
        self._memory.keep(self._taps)

    def save(self) -> Learned:
        return Learned(self._taps, copy(self._foreground.colours), self.trust.usual)

    def restore(self, saved: Learned) -> None:
        self._taps, self._foreground.colours, self.trust.usual = saved.taps, copy(saved.colours), saved.usual

    def _start(self, picture: Picture, middle: Box, size: Box) -> None:
        window, samples, contrast = self._measure(picture, middle, size)
        self._taps = self._recalled = self._correlation.train(window, middle)
        self._scenery = Scenery(picture, middle, size)
        [response] = responses_at(window, middle, [self._taps])
        colours = self._colour_evidence(samples, contrast, (SIDE / 2, SIDE / 2))
        self.trust = Trust(Evidence(response, response, 0.0, *colours))

    def _measure(self, picture: Picture, middle: Box, size: Box) -> tuple[FeatureWindow, Samples, Array]:
        samples = self._foreground.sample(picture, middle, self._step(size))
        likeness, by_cell = self._foreground.likeness(samples)
        return self._correlation.extract(picture, middle, size, by_cell), samples, self._contrast(likeness)

    def _surroundings(self, picture: Picture, middle: Box, size: Box, contrast: Array) -> tuple[Array, Any]:
        """The map of how a box stands out from what is round it, weighted, and whatever led to that."""
        return _CONTRAST_WEIGHT * contrast, None

    def _contrast(self, likeness: Array) -> Array:
        contrast = box_blur(likeness, *self._boxes[0])
        add_box_blur(likeness, *self._boxes[1], -_SURROUND_SHARE, contrast)
        return contrast

    def _step(self, size: Box) -> Pair:
        """Between a map's samples, in source pixels."""
        columns, rows = self._correlation.shape
        return size[0] / columns / FINE, size[1] / rows / FINE

    def _colour_evidence(self, samples: Samples, contrast: Array, point: Box) -> tuple[float, float, float]:
        return bilinear(contrast, point[0], point[1]), *self._foreground.resemblance(samples, point)
