"""The main tracker for a box: correlation filters, colour and change, as cues on one particle filter."""

import math
from collections import deque
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from live.imaging.geometry import Array, Pair, box_at, centre, transform_point
from live.imaging.jit import kernel
from live.imaging.picture import Picture
from live.motion.adaptive import region_motion
from live.table import load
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
_ANY_STATE = np.full(4, np.inf)
_MAX_LOG_ASPECT = 0.5
_ASPECT_KEPT = 0.98  # a frame; shapes come back to what they were, and errors would otherwise add up
# A sure frame teaches little. So some are skipped: as many as the size takes to change by this much.
_SKIP_CONFIDENCE, _SKIP_LOG_SIZE_CHANGE, _MAX_SKIPS = 0.9, 0.02, 2
_TURNED_CONFIDENCE, _TURNED_CONTRAST_SHARE = 0.15, 0.5
_RESTART_CONFIDENCE = 0.6  # in a new light, a box that has been in doubt needs this to be learned
_SAVE_CONFIDENCE, _SAVE_SECONDS = 0.8, 0.3
_SHIFT_SECONDS, _RESIZE_SECONDS = 1.0, 1.2  # time constants with which the box follows a judge's correction

Features = Literal["plain", "learned"]


class Saved(NamedTuple):
    appearance: Learned
    size_cue: SizeCue
    log_size: Pair


class Fused(Method):
    """The state is `[x, y, log scale, log aspect]`. Position is sampled first, then size.

    Shifts and the velocity are complex numbers, `x + iy`.
    """

    @dataclass(frozen=True)
    class Settings:
        particles: Particles = 60
        proposal: bool = True
        """Whether block vectors guide the search."""
        features: Features = "plain"
        """Whether a pretrained network helps to tell the target."""

    @classmethod
    def fetch(cls, settings: Any, notify: Callable[[str], None]) -> None:
        _appearance_of(settings.features).fetch(notify)

    def __init__(self, picture: Picture, box: Array, settings: Settings, rng: np.random.Generator) -> None:
        middle, (width, height) = centre(box).tolist(), box[2:].tolist()
        size = max(width, _MIN_SIDE_PIXELS), max(height, _MIN_SIDE_PIXELS)
        self._settings, self._first_size, self._box_ratio = (
            settings,
            size,
            (width / size[0], height / size[1]),
        )
        self._middle: Pair = middle[0], middle[1]
        self._set_log_size((0.0, 0.0))
        self._filter = ParticleFilter(np.array([*middle, 0, 0]), settings.particles, rng)
        self._velocity = 0j
        self._appearance = _appearance_of(settings.features)(picture, middle, size)
        self._size_cue = SizeCue(picture, middle, size)
        self._skips_left, self._unresized_seconds = 0, 0.0
        self._unbroken = True  # seen in every frame since the light changed
        self._saved: deque[Saved] = deque(maxlen=2)  # the older predates whatever has just gone wrong
        self._unsaved_seconds = math.inf

    @property
    def box(self) -> Array:
        return box_at(self._middle, (self._size[0] * self._box_ratio[0], self._size[1] * self._box_ratio[1]))

    @property
    def particles(self) -> Array:
        return self._filter.states[:, :2]

    def step(self, picture: Picture, flow: Flow) -> float:
        appearance, middle, trust = self._appearance, complex(*self._middle), self._appearance.trust
        appearance.advance(picture, flow.camera)
        camera_shift = complex(*transform_point(flow.camera, self._middle)) - middle
        inertial = camera_shift + _MOMENTUM * self._velocity * min(flow.seconds, _MAX_STEP_SECONDS)
        self._cues, expected = self._search(picture, inertial, flow.vectors)
        self._locate(picture, self._cues, expected, inertial)
        velocity = (complex(*self._middle) - middle - camera_shift) / flow.seconds
        self._velocity += _VELOCITY_RATE * (velocity - self._velocity)
        self._evidence, self._recalled = appearance.evidence(picture, self._cues, self._middle)
        self._confidence, self._seconds = trust.observe(self._evidence, flow.seconds), flow.seconds
        self.holds = trust.holds
        self._unbroken = self._confidence >= SEEN_CONFIDENCE and (self._unbroken or not appearance.outdated)
        self._skips = self._skips_left > 0 and self._confidence > _SKIP_CONFIDENCE
        self._skips_left = self._skips_left - 1 if self._skips else 0
        self._unresized_seconds += flow.seconds
        if trust.teaches and not self._skips:
            self._resize(picture, self._correct())
        return self._confidence

    def learn(self, picture: Picture) -> None:
        appearance, middle = self._appearance, self._middle
        if not appearance.trust.teaches:
            return
        if appearance.outdated:
            if appearance.needs_restart and (self._unbroken or self._confidence > _RESTART_CONFIDENCE):
                appearance.restart(picture, self._cues, middle, self._size)
                self._saved.clear()
            return
        self._save()
        appearance.trust.learn(self._evidence)
        appearance.remember(picture, self._cues, middle, self._size, self._recalled, self._seconds)
        if not self._skips:
            self._size_cue.learn(*self._size_change)
            appearance.learn(self._cues, middle)

    def wait(self, picture: Picture, flow: Flow) -> None:
        self._appearance.advance(picture, flow.camera)

    def go_back(self, box: Array) -> Array:
        if not self._saved:
            return box
        saved = self._saved[0]
        self._saved = deque([saved], self._saved.maxlen)
        self._appearance.restore(saved.appearance)
        self._size_cue = copy(saved.size_cue)
        self._set_log_size(saved.log_size)
        return box_at(centre(box), self.box[2:])

    def move_to(self, box: Array) -> None:
        (x, y), (scale, aspect), now = centre(box).tolist(), self._log_size, self.box
        self._middle, self._velocity = (x, y), 0j
        self._set_log_size((scale + math.log(box[2] * box[3] / (now[2] * now[3])) / 2, aspect))
        self._filter.reset(np.array([x, y, *self._log_size]))
        self._appearance.trust.interrupt()

    def probe(self, picture: Picture, box: Array) -> tuple[float, Array]:
        x, y, width, height = box.tolist()
        size = width / self._box_ratio[0], height / self._box_ratio[1]
        cues = self._appearance.maps(picture, (x + width / 2, y + height / 2), size)
        evidence, _ = self._appearance.evidence(picture, cues, cues.best)
        return self._appearance.trust.confidence(evidence), box_at(cues.best, (width, height))

    def _set_log_size(self, log_size: Pair) -> None:
        (scale, aspect), (width, height) = log_size, self._first_size
        self._log_size = log_size
        self._size = width * math.exp(scale + aspect), height * math.exp(scale - aspect)

    def _maps(self, picture: Picture, shift: complex) -> CueMaps:
        x, y = self._middle
        return self._appearance.maps(picture, (x + shift.real, y + shift.imag), self._size)

    def _search(self, picture: Picture, inertial: complex, vectors: Array) -> tuple[CueMaps, complex]:
        """The window that holds the target, and the guess at its shift that led there."""
        if not (self._settings.proposal and len(vectors)):
            return self._maps(picture, inertial), inertial
        shift, agreeing = region_motion(vectors)
        matched = complex(shift[0], shift[1])
        doubt = _DOUBT_A_SIZE * abs(matched - inertial) / math.sqrt(math.prod(self._size))
        first, second = (matched, inertial) if agreeing > _BLOCKS_FIRST_SHARE + doubt else (inertial, matched)
        cues = self._maps(picture, first)
        width, height = cues.window.cell
        gaps = first - second, complex(*cues.best) - complex(*self._middle) - second
        if any(max(abs(gap.real) / width, abs(gap.imag) / height) < _DISAGREEMENT_CELLS for gap in gaps):
            return cues, first
        other = self._maps(picture, second)
        margin = _SECOND_MARGIN + doubt if second is matched else 1
        return (other, second) if other.top > margin * cues.top else (cues, first)

    def _locate(self, picture: Picture, cues: CueMaps, expected: complex, inertial: complex) -> None:
        side, (width, height) = math.sqrt(math.prod(self._size)), cues.window.cell
        self._filter.resample()
        shifts = np.zeros(self._filter.states.shape)
        _aim(self._filter.states, complex(*cues.best), expected, inertial, shifts)
        spread, gain = _DYNAMICS_SPREAD_SIZES * side, _POSITION_GAIN / max(cues.top, MIN_PEAK)
        dynamics = RandomWalk(np.array([spread, spread, *_FIXED_SIZE_SPREAD]), shifts[0])
        spreads = _PROPOSAL_SPREAD_CELLS * width, _PROPOSAL_SPREAD_CELLS * height, *_FIXED_SIZE_SPREAD
        self._filter.step(
            MotionProposal(shifts, np.array(spreads), dynamics), lambda states: gain * cues.values_at(states)
        )
        _keep_inside(self._filter.states, float(picture.width), float(picture.height))
        x, y, _, _ = self._filter.mode(np.array([width, height, 1.0, 1.0])).tolist()
        self._middle = x, y

    def _correct(self) -> Pair:
        """Moves the box a little toward where a judge would have it. Gives the same for its log size."""
        seconds, self._unresized_seconds = min(self._unresized_seconds, _MAX_STEP_SECONDS), 0.0
        change = self._appearance.correction(self._cues, self._middle)
        if change is None:
            return 0.0, 0.0
        x, y = (self._middle + seconds / _SHIFT_SECONDS * change[:2] * self._size).tolist()
        wider, taller = (seconds / _RESIZE_SECONDS * change[2:]).tolist()
        self._middle = x, y
        return (wider + taller) / 2, (wider - taller) / 2

    def _resize(self, picture: Picture, pull: Pair) -> None:
        (scale, aspect), score = self._log_size, self._size_cue.measure(picture, self._middle, self._size)
        self._filter.resample()
        self._filter.states[:, 2:] = scale, aspect * _ASPECT_KEPT
        self._filter.step(
            RandomWalk(_SIZE_SPREAD),
            lambda states: _SIZE_GAIN * score(states[:, 2] - scale, states[:, 3] - aspect),
        )
        least = math.log(_MIN_SIDE_PIXELS / min(self._first_size))
        if self._has_turned and self._saved:  # the box would shrink onto the part that still looks the same
            least = max(least, min(scale, self._saved[-1].log_size[0]))
        most = max(math.log(max(picture.size) / max(self._first_size)), 0.0)
        new_scale, new_aspect = (self._filter.mode(_ANY_STATE)[2:] + pull).tolist()
        self._set_log_size(
            (min(max(new_scale, least), most), min(max(new_aspect, -_MAX_LOG_ASPECT), _MAX_LOG_ASPECT))
        )
        self._size_change = self._log_size[0] - scale, self._log_size[1] - aspect
        change = max(*map(abs, self._size_change), _SKIP_LOG_SIZE_CHANGE / _MAX_SKIPS)
        self._skips_left = int(_SKIP_LOG_SIZE_CHANGE / change)

    @property
    def _has_turned(self) -> bool:
        """It is not recognised, yet its colours still stand out, so nothing hides it."""
        contrast, usual = self._evidence.contrast or 0, self._appearance.trust.usual[1]
        return self._confidence < _TURNED_CONFIDENCE and contrast > _TURNED_CONTRAST_SHARE * usual

    def _save(self) -> None:
        self._unsaved_seconds += self._seconds
        if self._unsaved_seconds > _SAVE_SECONDS and self._confidence > _SAVE_CONFIDENCE:
            self._saved.append(Saved(self._appearance.save(), copy(self._size_cue), self._log_size))
            self._unsaved_seconds = 0.0


def _appearance_of(features: Features) -> type[Appearance]:
    """The network's libraries load only for those who ask for it."""
    return (
        load("live.tracking.boxes.learned.appearance:LearnedAppearance")
        if features == "learned"
        else Appearance
    )


@kernel
def _aim(states: Array, best: complex, expected: complex, inertial: complex, shifts: Array) -> None:
    for n in range(states.shape[0]):
        turn, to_best = n % _GUESS_STRIDE, best - complex(states[n, 0], states[n, 1])
        shift = expected if turn == 0 else inertial if turn == 1 else to_best
        shifts[n, 0], shifts[n, 1] = shift.real, shift.imag


@kernel
def _keep_inside(states: Array, width: float, height: float) -> None:
    for n in range(states.shape[0]):
        states[n, 0], states[n, 1] = min(max(states[n, 0], 0.0), width), min(max(states[n, 1], 0.0), height)
