"""The default tracker for a box: block matching proposes, and a correlation filter and colour decide."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from live.imaging.geometry import Array, box_at, centre, transform
from live.imaging.picture import Picture
from live.imaging.sampling import bilinear, look_up, peak
from live.motion.adaptive import region_shift
from live.tracking.boxes.colour import ColourModel, colour_bins
from live.tracking.boxes.correlation import CorrelationFilter, FeatureWindow
from live.tracking.boxes.size_filter import SizeFilter
from live.tracking.boxes.spectra import CELLS, FINE
from live.tracking.filter.cue_weights import CueWeights
from live.tracking.filter.method import Flow, Method, Particles
from live.tracking.filter.particles import MotionProposal, ParticleFilter, RandomWalk

_SIDE = CELLS * FINE
_PRIORS = (0.2, 1.0, 1.0)  # the cues: first-frame filter, adapting filter, colour
_SHARPNESS, _SIZE_SHARPNESS = 60.0, 50.0  # log likelihood for a whole response
_ROAM = 0.4  # the dynamics' spread, in target sizes
_SIZE_SPREAD = np.array([0, 0, 0.025, 0.015])
# With this confidence and this little change of size a frame teaches little, so every other is skipped.
_FAMILIAR, _STEADY = 0.85, 0.012
_MOST_ASPECT = 0.7
_MOMENTUM = 0.5  # the share of the last velocity that is expected to persist
_USUAL_RATE = 0.05
_DOUBT = 0.7  # below this confidence, the blocks may have followed something else
_SURROUND = 2.2
_SMALLEST = 4.0  # pixels


class CueMaps(NamedTuple):
    """What the cues say of a window, as maps of `_SIDE` samples each way."""

    view: FeatureWindow
    maps: Array
    fused: Array
    best: Array
    """The fused map's peak in the picture."""
    top: float

    def to_map(self, points: Array) -> Array:
        return (points - self.view.middle) * (FINE / self.view.cell) + _SIDE / 2

    def at(self, middle: Array) -> Array:
        """Each cue's value there."""
        x, y = self.to_map(middle)
        return np.array([bilinear(one, x, y) for one in self.maps])


class Fused(Method):
    """The state is `[x, y, log scale, log aspect]`. Position is sampled first, then size."""

    @dataclass(frozen=True)
    class Settings:
        particles: Particles = 60
        proposal: bool = True
        """Whether block vectors guide the search."""

    def __init__(self, picture: Picture, box: Array, settings: Settings, rng: np.random.Generator) -> None:
        self._settings, self._first_size = settings, np.maximum(box[2:], _SMALLEST)
        self._shown = box[2:] / self._first_size
        self._state = np.array([*centre(box), 0, 0])
        self._filter = ParticleFilter(self._state, settings.particles, rng)
        self._velocity = np.zeros(2)
        self._may_rest = False
        self._correlation = CorrelationFilter(self._first_size)
        shape, middle = self._correlation.shape, self._state[:2]
        reach = np.abs(np.arange(_SIDE) + 0.5 - _SIDE / 2)[:, None] / (shape * FINE / 2)
        across, down = reach[None, :, 0], reach[:, None, 1]
        self._inside = np.maximum(1 - across**2 - down**2, 0)
        self._outside = ((np.maximum(across, down) > 1) & (np.maximum(across, down) < _SURROUND)) * 1.0
        self._colours = ColourModel(self._bins(picture, middle, self._size), self._inside, self._outside)
        self._correlation.learn(self._view(picture, middle, self._size)[0], middle)
        padded = box_at(middle, self._size)
        self._sizers = (
            SizeFilter(picture, padded, (1, 1), 11),
            SizeFilter(picture, padded, (1, -1), 9),
        )
        self._cue_weights = CueWeights(_PRIORS)
        # What each cue usually gives on the target. No later frame matches as well as the first does.
        self._usual = np.ones(3)
        self._usual = self._weigh(picture, middle, self._size).at(middle) * (0.5, 0.5, 0.9)
        self._usual = np.maximum(self._usual, 0.02)

    @property
    def box(self) -> Array:
        return box_at(self._state[:2], self._size * self._shown)

    @property
    def particles(self) -> Array:
        return self._filter.states[:, :2]

    def step(self, picture: Picture, flow: Flow) -> float:
        middle = self._state[:2]
        carried = transform(flow.camera, middle) - middle
        inertial = carried + _MOMENTUM * self._velocity * min(flow.seconds, 0.2)
        matched = region_shift(flow.vectors) if self._settings.proposal else None
        expected = inertial if matched is None else matched
        evidence = self._weigh(picture, middle + expected, self._size)
        disagree = np.abs((expected - inertial) / evidence.view.cell).max() > 2
        if disagree and self._confidence(evidence.at(evidence.best)) < _DOUBT:
            other = self._weigh(picture, middle + inertial, self._size)
            if other.top > evidence.top:
                evidence, expected = other, inertial
        self._locate(picture, evidence, expected, inertial)
        self._velocity += 0.5 * ((self._state[:2] - middle - carried) / flow.seconds - self._velocity)
        self._evidence, self._values = evidence, evidence.at(self._state[:2])
        return self._confidence(self._values)

    def learn(self, picture: Picture) -> None:
        evidence, values, middle = self._evidence, self._values, self._state[:2]
        resting, self._may_rest = self._may_rest and self._confidence(values) > _FAMILIAR, False
        self._usual = np.maximum(self._usual + _USUAL_RATE * (values - self._usual), 0.02)
        self._cue_weights.update(1 - values / np.maximum(evidence.maps.max(axis=(1, 2)), 1e-6))
        if resting:
            return
        self._resize(picture)
        self._correlation.learn(evidence.view, middle)
        self._colours.learn(self._bins(picture, middle, self._size), self._inside, self._outside)

    def move_to(self, box: Array) -> None:
        self._state = np.array([*centre(box), *self._state[2:]])
        self._state[2] += math.log(box[2] * box[3] / np.prod(self._size * self._shown)) / 2
        self._filter.reset(self._state)
        self._velocity = np.zeros(2)

    def probe(self, picture: Picture, box: Array) -> tuple[float, Array]:
        evidence = self._weigh(picture, centre(box), box[2:] / self._shown)
        return self._confidence(evidence.at(evidence.best)), box_at(evidence.best, box[2:])

    @property
    def _size(self) -> Array:
        scale, aspect = self._state[2:]
        return self._first_size * (math.exp(scale + aspect), math.exp(scale - aspect))

    def _bins(self, picture: Picture, middle: Array, size: Array) -> Array:
        return colour_bins(picture, middle, size / self._correlation.shape / FINE, (_SIDE, _SIDE))

    def _view(self, picture: Picture, middle: Array, size: Array) -> tuple[FeatureWindow, Array]:
        likeness = self._colours.likeness(self._bins(picture, middle, size))
        by_cell = cv2.resize(likeness, (CELLS, CELLS), interpolation=cv2.INTER_AREA)
        return self._correlation.view(picture, middle, size, by_cell), likeness

    def _weigh(self, picture: Picture, middle: Array, size: Array) -> CueMaps:
        view, likeness = self._view(picture, middle, size)
        width, height = (int(0.4 * FINE * side) * 2 + 1 for side in self._correlation.shape)
        maps = np.array([*self._correlation.responses(view), cv2.blur(likeness, (width, height))])
        weights = (self._cue_weights.weights / (self._usual[1], self._usual[1], 1)).astype(np.float32)
        fused = (weights @ maps.reshape(len(maps), -1)).reshape(_SIDE, _SIDE)
        x, y, top = peak(fused)
        return CueMaps(view, maps, fused, middle + (np.array([x, y]) - _SIDE / 2) * view.cell / FINE, top)

    def _confidence(self, values: Array) -> float:
        shares = np.maximum(values, 0) / self._usual
        return float(min(shares[1] * min(shares[2], 1), 1) ** 0.7)

    def _locate(self, picture: Picture, evidence: CueMaps, expected: Array, inertial: Array) -> None:
        found, top = evidence.best, evidence.top
        side, cell = math.sqrt(math.prod(self._size)), evidence.view.cell
        self._filter.resample()
        shifts = np.zeros_like(self._filter.states)
        shifts[:, :2] = found - self._filter.states[:, :2]
        shifts[0::4, :2], shifts[1::4, :2] = expected, inertial
        dynamics = RandomWalk(np.array([_ROAM * side, _ROAM * side, 1e-3, 1e-3]), shifts[0])
        self._filter.step(
            MotionProposal(shifts, np.array([*0.2 * cell, 1e-3, 1e-3]), dynamics),
            lambda states: (
                _SHARPNESS / max(top, 0.05) * look_up(evidence.fused, evidence.to_map(states[:, :2]))
            ),
        )
        np.clip(self._filter.states[:, :2], 0, picture.size, out=self._filter.states[:, :2])
        self._state = np.array([*self._filter.mode(np.array([*cell, 1, 1]))[:2], *self._state[2:]])

    def _resize(self, picture: Picture) -> None:
        middle, size, start = self._state[:2], self._size, self._state[2:]
        samples = [sizer.sample(picture, middle, size) for sizer in self._sizers]
        responses = [sizer.response(sample) for sizer, sample in zip(self._sizers, samples)]

        def gradients(states: Array) -> Array:
            changes = (states[:, 2:] - start).T
            scale, aspect = map(np.interp, changes, (sizer.changes for sizer in self._sizers), responses)
            return _SIZE_SHARPNESS * np.add(scale, aspect)

        self._filter.resample()
        self._filter.states[:, 2:] = start
        self._filter.step(RandomWalk(_SIZE_SPREAD), gradients)
        least = math.log(_SMALLEST / self._first_size.min())
        most = max(math.log(max(picture.size) / self._first_size.max()), 0)
        chosen = np.clip(self._filter.mean[2:], (least, -_MOST_ASPECT), (most, _MOST_ASPECT))
        for sizer, sample, change in zip(self._sizers, samples, chosen - start):
            sizer.learn(sample, change)
        self._state = np.array([*middle, *chosen])
        self._may_rest = np.abs(chosen - start).max() < _STEADY
