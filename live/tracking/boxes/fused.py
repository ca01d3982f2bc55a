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
_MIN_SIDE_PIXELS = 4.0

_CUE_PRIORS = (0.2, 1.0, 1.0)  # weights of the first-frame filter, the adapting filter and colour
_SURROUND_SIZES = 2.2  # the box that the background's colours come from
_COLOUR_BLUR_SIZES = 0.4  # half the side of the box that colour is averaged over
_USUAL_FIRST_SHARES = (0.5, 0.5, 0.9)  # of each cue's response in the first frame
_USUAL_RATE = 0.05  # a frame
_MIN_USUAL_RESPONSE = 0.02
_CONFIDENCE_EXPONENT = 0.7
_POSITION_GAIN, _SIZE_GAIN = 60.0, 50.0  # log likelihood for a whole response
_MIN_PEAK = 0.05  # a weaker fused response is not scaled up to a whole one

_MOMENTUM = 0.5  # the share of the last velocity that is expected to persist
_VELOCITY_RATE = 0.5  # a frame
_MAX_STEP_SECONDS = 0.2  # the furthest ahead that motion is predicted
_DYNAMICS_SPREAD_SIZES = 0.4
_PROPOSAL_SPREAD_CELLS = 0.2
_GUESS_STRIDE = 4  # one particle in this many follows each guess at the motion; the rest go to the peak
_DISAGREEMENT_CELLS = 2  # between the block vectors and momentum
_RETRY_CONFIDENCE = 0.7  # below this, the blocks may have followed something else

_SCALE_PATCHES, _ASPECT_PATCHES = 11, 9
_SIZE_SPREAD = np.array([0, 0, 0.025, 0.015])  # log scale and log aspect, a frame
_FIXED_SIZE_SPREAD = (1e-3, 1e-3)  # the same while position is sampled; a density needs more than 0
_MAX_LOG_ASPECT = 0.7
# With this confidence and this little change of size a frame teaches little, so every other is skipped.
_SKIP_CONFIDENCE, _SKIP_LOG_SIZE_CHANGE = 0.85, 0.012


class CueMaps(NamedTuple):
    """What the cues say of a window, as maps of `_SIDE` samples each way."""

    window: FeatureWindow
    maps: Array
    fused: Array
    best: Array
    """The fused map's peak in the picture."""
    top: float

    def to_map(self, points: Array) -> Array:
        return (points - self.window.middle) * (FINE / self.window.cell) + _SIDE / 2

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
        self._settings, self._first_size = settings, np.maximum(box[2:], _MIN_SIDE_PIXELS)
        self._box_ratio = box[2:] / self._first_size
        self._state = np.array([*centre(box), 0, 0])
        self._filter = ParticleFilter(self._state, settings.particles, rng)
        self._velocity = np.zeros(2)
        self._may_skip = False
        self._correlation = CorrelationFilter(self._first_size)
        shape, middle = self._correlation.shape, self._state[:2]
        reach = np.abs(np.arange(_SIDE) + 0.5 - _SIDE / 2)[:, None] / (shape * FINE / 2)
        across, down = reach[None, :, 0], reach[:, None, 1]
        self._inside = np.maximum(1 - across**2 - down**2, 0)
        self._outside = ((np.maximum(across, down) > 1) & (np.maximum(across, down) < _SURROUND_SIZES)) * 1.0
        self._colours = ColourModel(self._bins(picture, middle, self._size), self._inside, self._outside)
        self._correlation.learn(self._features(picture, middle, self._size)[0], middle)
        padded = box_at(middle, self._size)
        self._size_filters = (
            SizeFilter(picture, padded, (1, 1), _SCALE_PATCHES),
            SizeFilter(picture, padded, (1, -1), _ASPECT_PATCHES),
        )
        self._cue_weights = CueWeights(_CUE_PRIORS)
        # What each cue usually gives on the target. No later frame matches as well as the first does.
        self._usual = np.ones(3)
        self._usual = self._cue_maps(picture, middle, self._size).at(middle) * _USUAL_FIRST_SHARES
        self._usual = np.maximum(self._usual, _MIN_USUAL_RESPONSE)

    @property
    def box(self) -> Array:
        return box_at(self._state[:2], self._size * self._box_ratio)

    @property
    def particles(self) -> Array:
        return self._filter.states[:, :2]

    def step(self, picture: Picture, flow: Flow) -> float:
        middle = self._state[:2]
        camera_shift = transform(flow.camera, middle) - middle
        inertial = camera_shift + _MOMENTUM * self._velocity * min(flow.seconds, _MAX_STEP_SECONDS)
        matched = region_shift(flow.vectors) if self._settings.proposal else None
        expected = inertial if matched is None else matched
        cues = self._cue_maps(picture, middle + expected, self._size)
        disagree = np.abs((expected - inertial) / cues.window.cell).max() > _DISAGREEMENT_CELLS
        if disagree and self._confidence(cues.at(cues.best)) < _RETRY_CONFIDENCE:
            other = self._cue_maps(picture, middle + inertial, self._size)
            if other.top > cues.top:
                cues, expected = other, inertial
        self._locate(picture, cues, expected, inertial)
        velocity = (self._state[:2] - middle - camera_shift) / flow.seconds
        self._velocity += _VELOCITY_RATE * (velocity - self._velocity)
        self._cues, self._values = cues, cues.at(self._state[:2])
        return self._confidence(self._values)

    def learn(self, picture: Picture) -> None:
        cues, values, middle = self._cues, self._values, self._state[:2]
        skip, self._may_skip = self._may_skip and self._confidence(values) > _SKIP_CONFIDENCE, False
        self._usual = np.maximum(self._usual + _USUAL_RATE * (values - self._usual), _MIN_USUAL_RESPONSE)
        self._cue_weights.update(1 - values / np.maximum(cues.maps.max(axis=(1, 2)), 1e-6))
        if skip:
            return
        self._resize(picture)
        self._correlation.learn(cues.window, middle)
        self._colours.learn(self._bins(picture, middle, self._size), self._inside, self._outside)

    def move_to(self, box: Array) -> None:
        self._state = np.array([*centre(box), *self._state[2:]])
        self._state[2] += math.log(box[2] * box[3] / np.prod(self._size * self._box_ratio)) / 2
        self._filter.reset(self._state)
        self._velocity = np.zeros(2)

    def probe(self, picture: Picture, box: Array) -> tuple[float, Array]:
        cues = self._cue_maps(picture, centre(box), box[2:] / self._box_ratio)
        return self._confidence(cues.at(cues.best)), box_at(cues.best, box[2:])

    @property
    def _size(self) -> Array:
        scale, aspect = self._state[2:]
        return self._first_size * (math.exp(scale + aspect), math.exp(scale - aspect))

    def _bins(self, picture: Picture, middle: Array, size: Array) -> Array:
        return colour_bins(picture, middle, size / self._correlation.shape / FINE, (_SIDE, _SIDE))

    def _features(self, picture: Picture, middle: Array, size: Array) -> tuple[FeatureWindow, Array]:
        likeness = self._colours.likeness(self._bins(picture, middle, size))
        by_cell = cv2.resize(likeness, (CELLS, CELLS), interpolation=cv2.INTER_AREA)
        return self._correlation.extract(picture, middle, size, by_cell), likeness

    def _cue_maps(self, picture: Picture, middle: Array, size: Array) -> CueMaps:
        window, likeness = self._features(picture, middle, size)
        width, height = (int(_COLOUR_BLUR_SIZES * FINE * side) * 2 + 1 for side in self._correlation.shape)
        maps = np.array([*self._correlation.responses(window), cv2.blur(likeness, (width, height))])
        weights = (self._cue_weights.weights / (self._usual[1], self._usual[1], 1)).astype(np.float32)
        fused = (weights @ maps.reshape(len(maps), -1)).reshape(_SIDE, _SIDE)
        x, y, top = peak(fused)
        return CueMaps(window, maps, fused, middle + (np.array([x, y]) - _SIDE / 2) * window.cell / FINE, top)

    def _confidence(self, values: Array) -> float:
        shares = np.maximum(values, 0) / self._usual
        return float(min(shares[1] * min(shares[2], 1), 1) ** _CONFIDENCE_EXPONENT)

    def _locate(self, picture: Picture, cues: CueMaps, expected: Array, inertial: Array) -> None:
        found, top = cues.best, cues.top
        side, cell = math.sqrt(math.prod(self._size)), cues.window.cell
        self._filter.resample()
        shifts = np.zeros_like(self._filter.states)
        shifts[:, :2] = found - self._filter.states[:, :2]
        shifts[0::_GUESS_STRIDE, :2], shifts[1::_GUESS_STRIDE, :2] = expected, inertial
        spread = _DYNAMICS_SPREAD_SIZES * side
        dynamics = RandomWalk(np.array([spread, spread, *_FIXED_SIZE_SPREAD]), shifts[0])
        self._filter.step(
            MotionProposal(shifts, np.array([*_PROPOSAL_SPREAD_CELLS * cell, *_FIXED_SIZE_SPREAD]), dynamics),
            lambda states: (
                _POSITION_GAIN / max(top, _MIN_PEAK) * look_up(cues.fused, cues.to_map(states[:, :2]))
            ),
        )
        np.clip(self._filter.states[:, :2], 0, picture.size, out=self._filter.states[:, :2])
        self._state = np.array([*self._filter.mode(np.array([*cell, 1, 1]))[:2], *self._state[2:]])

    def _resize(self, picture: Picture) -> None:
        middle, size, start = self._state[:2], self._size, self._state[2:]
        samples = [size_filter.sample(picture, middle, size) for size_filter in self._size_filters]
        responses = [size_filter.response(sample) for size_filter, sample in zip(self._size_filters, samples)]

        def gradients(states: Array) -> Array:
            changes = (states[:, 2:] - start).T
            scale, aspect = map(
                np.interp, changes, (size_filter.changes for size_filter in self._size_filters), responses
            )
            return _SIZE_GAIN * np.add(scale, aspect)

        self._filter.resample()
        self._filter.states[:, 2:] = start
        self._filter.step(RandomWalk(_SIZE_SPREAD), gradients)
        least = math.log(_MIN_SIDE_PIXELS / self._first_size.min())
        most = max(math.log(max(picture.size) / self._first_size.max()), 0)
        chosen = np.clip(self._filter.mean[2:], (least, -_MAX_LOG_ASPECT), (most, _MAX_LOG_ASPECT))
        for size_filter, sample, change in zip(self._size_filters, samples, chosen - start):
            size_filter.learn(sample, change)
        self._state = np.array([*middle, *chosen])
        self._may_skip = np.abs(chosen - start).max() < _SKIP_LOG_SIZE_CHANGE
