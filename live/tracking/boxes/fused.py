"""The main tracker for a box: correlation filters, colour and change, as cues on one particle filter."""

import math
from collections import deque
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from live.imaging.geometry import Array, box_at, centre, transform
from live.imaging.picture import Picture
from live.imaging.sampling import look_up
from live.motion.adaptive import region_motion
from live.tracking.boxes.appearance import MIN_PEAK, Appearance, CueMaps, Learned
from live.tracking.boxes.size_filter import SizeCue
from live.tracking.filter.method import SEEN_CONFIDENCE, Flow, Method, Particles
from live.tracking.filter.particles import MotionProposal, ParticleFilter, RandomWalk

_MIN_SIDE_PIXELS = 4.0
_POSITION_GAIN, _SIZE_GAIN = 60.0, 140.0  # log likelihood for a whole response

_MOMENTUM = 0.5  # the share of the last velocity that is expected to persist
_VELOCITY_RATE = 0.5  # a frame
_MAX_STEP_SECONDS = 0.2  # the furthest ahead that motion is predicted
_DYNAMICS_SPREAD_SIZES = 0.3
_PROPOSAL_SPREAD_CELLS = 0.2
_GUESS_STRIDE = 4  # one particle in this many follows each guess at the motion; the rest go to the peak
_BLOCKS_FIRST_SHARE = 0.5  # of the blocks; if more agree, their guess is tried before momentum's
_DISAGREEMENT_CELLS = 3  # the second guess gets its own window if it is this far from the first and its peak
_SECOND_MARGIN = 1.15  # how much better that window must score, if the guess is the blocks'
_DOUBT_A_SIZE = 0.1  # added to that share and that margin, for each size between the guesses

_SIZE_SPREAD = np.array([0, 0, 0.025, 0.015])  # log scale and log aspect, a frame
_FIXED_SIZE_SPREAD = (1e-3, 1e-3)  # the same while position is sampled; a density needs more than 0
_MAX_LOG_ASPECT = 0.5
_ASPECT_KEPT = 0.98  # a frame; shapes come back to what they were, and errors would otherwise add up
# A sure frame teaches little. So some are skipped: as many as the size takes to change by this much.
_SKIP_CONFIDENCE, _SKIP_LOG_SIZE_CHANGE, _MAX_SKIPS = 0.9, 0.02, 2
_RESTART_CONFIDENCE = 0.6  # in a new light, a box that has been in doubt needs this to be learned
_SAVE_CONFIDENCE, _SAVE_SECONDS = 0.8, 0.3


class Saved(NamedTuple):
    appearance: Learned
    size_cue: SizeCue
    log_size: Array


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
        middle, size = centre(box), self._first_size
        self._appearance = Appearance(picture, middle, size)
        self._size_cue = SizeCue(picture, box_at(middle, size))
        self._skips_left = 0
        self._unbroken = True  # seen in every frame since the light changed
        self._saved: deque[Saved] = deque(maxlen=2)  # the older predates whatever has just gone wrong
        self._unsaved_seconds = math.inf

    @property
    def box(self) -> Array:
        return box_at(self._state[:2], self._size * self._box_ratio)

    @property
    def particles(self) -> Array:
        return self._filter.states[:, :2]

    def step(self, picture: Picture, flow: Flow) -> float:
        appearance, middle, trust = self._appearance, self._state[:2], self._appearance.trust
        appearance.advance(picture, flow.camera)
        camera_shift = transform(flow.camera, middle) - middle
        inertial = camera_shift + _MOMENTUM * self._velocity * min(flow.seconds, _MAX_STEP_SECONDS)
        self._cues, expected = self._search(picture, inertial, flow.vectors)
        self._locate(picture, self._cues, expected, inertial)
        velocity = (self._state[:2] - middle - camera_shift) / flow.seconds
        self._velocity += _VELOCITY_RATE * (velocity - self._velocity)
        self._evidence, self._recalled = appearance.evidence(picture, self._cues, self._state[:2])
        self._confidence, self._seconds = trust.observe(self._evidence, flow.seconds), flow.seconds
        self.holds = trust.holds
        self._unbroken = self._confidence >= SEEN_CONFIDENCE and (self._unbroken or not appearance.outdated)
        self._skips = self._skips_left > 0 and self._confidence > _SKIP_CONFIDENCE
        self._skips_left = self._skips_left - 1 if self._skips else 0
        if trust.teaches and not self._skips:
            self._resize(picture)
        return self._confidence

    def learn(self, picture: Picture) -> None:
        appearance, middle = self._appearance, self._state[:2]
        if not appearance.trust.teaches:
            return
        if appearance.outdated:
            if appearance.needs_restart and (self._unbroken or self._confidence > _RESTART_CONFIDENCE):
                appearance.restart(picture, self._cues, middle, self._size)
                self._saved.clear()
            return
        self._save()
        appearance.trust.learn(self._evidence)
        appearance.remember(picture, middle, self._size, self._recalled, self._seconds)
        if not self._skips:
            self._size_cue.learn(self._size_change)
            appearance.learn(self._cues, middle)

    def wait(self, picture: Picture, flow: Flow) -> None:
        self._appearance.advance(picture, flow.camera)

    def go_back(self, box: Array) -> Array:
        if not self._saved:
            return box
        saved = self._saved[0]
        self._saved = deque([saved], self._saved.maxlen)
        self._appearance.restore(saved.appearance)
        self._size_cue, self._state[2:] = copy(saved.size_cue), saved.log_size
        return box_at(centre(box), self.box[2:])

    def move_to(self, box: Array) -> None:
        self._state = np.array([*centre(box), *self._state[2:]])
        self._state[2] += math.log(box[2] * box[3] / np.prod(self._size * self._box_ratio)) / 2
        self._filter.reset(self._state)
        self._velocity = np.zeros(2)
        self._appearance.trust.interrupt()

    def probe(self, picture: Picture, box: Array) -> tuple[float, Array]:
        cues = self._appearance.maps(picture, centre(box), box[2:] / self._box_ratio)
        evidence, _ = self._appearance.evidence(picture, cues, cues.best)
        return self._appearance.trust.confidence(evidence), box_at(cues.best, box[2:])

    @property
    def _size(self) -> Array:
        scale, aspect = self._state[2:].tolist()
        return self._first_size * (math.exp(scale + aspect), math.exp(scale - aspect))

    def _search(self, picture: Picture, inertial: Array, vectors: Array) -> tuple[CueMaps, Array]:
        """The window that holds the target, and the guess at its shift that led there."""
        middle, size = self._state[:2], self._size
        if not (self._settings.proposal and len(vectors)):
            return self._appearance.maps(picture, middle + inertial, size), inertial
        matched, agreeing = region_motion(vectors)
        doubt = _DOUBT_A_SIZE * math.dist(matched, inertial) / math.sqrt(size[0] * size[1])
        first, second = (matched, inertial) if agreeing > _BLOCKS_FIRST_SHARE + doubt else (inertial, matched)
        cues = self._appearance.maps(picture, middle + first, size)
        gaps = abs(np.array([first, cues.best - middle]) - second) / cues.window.cell
        if gaps.max(axis=1).min() < _DISAGREEMENT_CELLS:
            return cues, first
        other = self._appearance.maps(picture, middle + second, size)
        margin = _SECOND_MARGIN + doubt if second is matched else 1
        return (other, second) if other.top > margin * cues.top else (cues, first)

    def _locate(self, picture: Picture, cues: CueMaps, expected: Array, inertial: Array) -> None:
        side, cell = math.sqrt(math.prod(self._size)), cues.window.cell
        self._filter.resample()
        shifts = np.zeros_like(self._filter.states)
        shifts[:, :2] = cues.best - self._filter.states[:, :2]
        shifts[0::_GUESS_STRIDE, :2], shifts[1::_GUESS_STRIDE, :2] = expected, inertial
        spread, gain = _DYNAMICS_SPREAD_SIZES * side, _POSITION_GAIN / max(cues.top, MIN_PEAK)
        dynamics = RandomWalk(np.array([spread, spread, *_FIXED_SIZE_SPREAD]), shifts[0])
        self._filter.step(
            MotionProposal(shifts, np.array([*_PROPOSAL_SPREAD_CELLS * cell, *_FIXED_SIZE_SPREAD]), dynamics),
            lambda states: gain * look_up(cues.fused, cues.to_map(states[:, :2])),
        )
        np.clip(self._filter.states[:, :2], 0, picture.size, out=self._filter.states[:, :2])
        self._state = np.array([*self._filter.mode(np.array([*cell, 1, 1]))[:2], *self._state[2:]])

    def _resize(self, picture: Picture) -> None:
        middle, start = self._state[:2], self._state[2:]
        response = self._size_cue.measure(picture, middle, self._size)
        self._filter.resample()
        self._filter.states[:, 2:] = start * (1, _ASPECT_KEPT)
        self._filter.step(
            RandomWalk(_SIZE_SPREAD), lambda states: _SIZE_GAIN * response(states[:, 2:] - start)
        )
        least = math.log(_MIN_SIDE_PIXELS / self._first_size.min())
        most = max(math.log(max(picture.size) / self._first_size.max()), 0)
        chosen = np.clip(self._filter.mean[2:], (least, -_MAX_LOG_ASPECT), (most, _MAX_LOG_ASPECT))
        self._state, self._size_change = np.array([*middle, *chosen]), chosen - start
        change = max(*np.abs(self._size_change).tolist(), _SKIP_LOG_SIZE_CHANGE / _MAX_SKIPS)
        self._skips_left = int(_SKIP_LOG_SIZE_CHANGE / change)

    def _save(self) -> None:
        self._unsaved_seconds += self._seconds
        if self._unsaved_seconds > _SAVE_SECONDS and self._confidence > _SAVE_CONFIDENCE:
            self._saved.append(Saved(self._appearance.save(), copy(self._size_cue), self._state[2:].copy()))
            self._unsaved_seconds = 0.0
