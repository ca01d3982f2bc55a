"""An appearance that also knows the target as a pretrained network sees it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from live.imaging.geometry import Array, Box
from live.imaging.picture import Picture
from live.imaging.sampling import bilinear
from live.networks.weights import MOBILENET, fetched
from live.tracking.boxes.appearance import Appearance, CueMaps
from live.tracking.boxes.learned.figure import Figure
from live.tracking.boxes.learned.layers import Eye, Layers, Place, network
from live.tracking.boxes.learned.looks import look
from live.tracking.boxes.memory import LookMemory
from live.tracking.boxes.spectra import CELLS
from live.tracking.boxes.trust import Evidence

_COLOURS_WEIGHT, _FIGURE_WEIGHT = 0.4, 0.8
_LEARN_SECONDS = 0.3
_LOOKS = 12


class _Seen(NamedTuple):
    layers: Layers
    figure: Array
    standing_out: Array


class LearnedAppearance(Appearance):
    def __init__(self, picture: Picture, middle: Box, size: Box) -> None:
        super().__init__(picture, middle, size)
        self._eye = Eye(picture, middle, size, CELLS / np.array(self._correlation.shape))
        views = self._eye.study(picture, middle, size)
        self._figure, self._looks = Figure(views), LookMemory(look(*views[0]), _LOOKS)
        self._unlearned_seconds = 0.0

    @staticmethod
    def fetch(notify: Callable[[str], None]) -> None:
        fetched(MOBILENET, notify)
        network()

    def evidence(self, picture: Picture, cues: CueMaps, middle: Box) -> tuple[Evidence, Array]:
        evidence, recalled = super().evidence(picture, cues, middle)
        seen = look(cues.seen.layers, self._place(cues, middle))
        likeness = max(float(seen @ known) for known in self._looks.looks)
        figure = bilinear(cues.seen.standing_out, *cues.to_map(middle))
        return evidence._replace(likeness=likeness, figure=figure), recalled

    def correction(self, cues: CueMaps, middle: Box) -> Array | None:
        return self._figure.correction(cues.seen.figure, self._place(cues, middle))

    def remember(
        self, picture: Picture, cues: CueMaps, middle: Box, size: Box, recalled: Array, seconds: float
    ) -> None:
        super().remember(picture, cues, middle, size, recalled, seconds)
        layers, place = cues.seen.layers, self._place(cues, middle)
        self._looks.offer(look(layers, place), self.trust.is_sure, seconds)
        self._unlearned_seconds += seconds
        if self.trust.is_sure and self._unlearned_seconds > _LEARN_SECONDS:
            self._unlearned_seconds = 0.0
            self._figure.learn(layers, place)

    def restart(self, picture: Picture, cues: CueMaps, middle: Box, size: Box) -> None:
        super().restart(picture, cues, middle, size)
        views = self._eye.study(picture, middle, size)
        self._figure = Figure(views)
        self._looks.keep(look(*views[0]))

    def _surroundings(self, picture: Picture, middle: Box, size: Box, contrast: Array) -> tuple[Array, _Seen]:
        layers = self._eye.see(picture, middle, size)
        standing_out = self._contrast(figure := self._figure.map(layers))
        return _COLOURS_WEIGHT * contrast + _FIGURE_WEIGHT * standing_out, _Seen(layers, figure, standing_out)

    def _place(self, cues: CueMaps, middle: Box) -> Place:
        return Place(np.divide(cues.window.cells_to(middle), CELLS), self._eye.own_size)
