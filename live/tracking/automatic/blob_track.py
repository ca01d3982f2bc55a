"""One automatically found target: a particle filter on the foreground and the target's own colours."""

import math
from typing import NamedTuple

import numpy as np

from live.imaging.geometry import Array, box_at, centre, transform
from live.imaging.jit import kernel
from live.imaging.picture import Planes
from live.imaging.sampling import nearest
from live.tracking.automatic.evidence import Evidence
from live.tracking.filter.particles import ParticleFilter

VISIBLE_SUPPORT = 0.3  # share of its usual pixels that show; with less, a track is occluded
STABLE_SECONDS = 0.2  # isolated and of a steady size for this long, a track is a whole object
DUPLICATE_SECONDS = 3.0  # a track that seems a copy of another for this long is ended
_SEEN_SUPPORT = 0.15  # with less, its position is only predicted

_PARTICLES = 80
_MAX_STEP_SECONDS = 0.5  # the furthest ahead that motion is predicted
_DIFFUSION_SIZES = 0.27  # over a second
_UNSEEN_DIFFUSION_SHARE = 0.2  # of the time unseen, which adds to the diffusion
_MAX_DIFFUSION_SECONDS = 1  # of time unseen
_NEW_TRACK_FRAMES, _NEW_TRACK_SPREAD_RATIO = 4, 2  # its velocity is not yet known
_GUIDED_STRIDE = 4  # one particle in this many follows the block vectors
_GUIDED_SPREAD_SHARE = 0.3  # of the other particles' spread
_MOTION_PRIOR_WEIGHT = 0.25  # log weight lost a squared spread from the prediction
_MODE_REACHES_PER_SIZE = 3  # the estimate averages the particles within one reach of the best

_TEMPLATE_SHAPE = (14, 7)  # rows and columns
_KNOWN_FOREGROUND_SHARE = 0.05  # a point that is foreground less often has no colour yet
_CHROMA_GAIN = 3.0  # against luma
_COLOUR_SIGMA = 30.0  # grey levels
_LOG_LIKELIHOOD_GAIN = 28.0  # for a perfect fit
# What a template point scores, out of 1: for lying on foreground, and for matching its colour.
_FOREGROUND_FIT, _COLOUR_FIT, _HIDDEN_COLOUR_FIT = 0.3, 0.7, 0.2
_FOREGROUND_SUPPORT, _COLOUR_SUPPORT = 0.5, 0.5
_OFF_FRAME_FIT = 0.5
_SCENERY_FIT = 0.45

_TEMPLATE_SECONDS, _SIZE_SECONDS, _VELOCITY_SECONDS = 1.0, 0.35, 0.35  # time constants
_COAST_SECONDS = 2.0
_VELOCITY_SUPPORT_MARGIN = 0.1  # support within this of 1 updates the velocity at the full rate
_WALKING_SIZES_PER_SECOND, _MOST_PACE = 2.0, 6.0
_TRAVELLED_SIZES, _TRAVELLED_PIXELS = 0.7, 30
_STILL_SIZES_PER_SECOND = 0.15


class Observation(NamedTuple):
    """One frame, in the overview's pixels, which are what tracks are measured in."""

    planes: Planes
    foreground: Array
    marks: Array
    claimed: Array
    """Pixels that a nearer track accounts for."""
    hiding: Array
    """Pixels where scenery is known to hide what passes."""
    camera: Array
    seconds: float

    @property
    def frame_size(self) -> Array:
        """Width and height."""
        return np.array(self.planes[0].shape[::-1])


class BlobTrack:
    def __init__(self, observation: Observation, box: Array, rng: np.random.Generator) -> None:
        self.id = 0
        """0 until it is confirmed."""
        self.box, self.size = box, box[2:].copy()
        self.velocity = np.zeros(2)
        """With the camera's motion taken out."""
        self.picture_velocity = np.zeros(2)
        self.evidence = Evidence(observation.planes[0], observation.foreground, observation.marks, box)
        self.has_travelled = False
        self.frames, self._pace = 1, 1.0
        self.whole_size = self.size.copy()
        self.unseen_seconds = self.still_seconds = self.size_mismatch_seconds = 0.0
        self.isolated_seconds = self.duplicate_seconds = 0.0
        """How long it has had a blob to itself, and how long it seemed a copy of another."""
        self.support = 1.0
        """The share of its usual pixels that show."""
        self.hidden = 0.0
        self._filter = ParticleFilter(centre(box), _PARTICLES, rng)
        self._template = self._sample(observation, box)
        self.area = self._template_area()
        self._expected, self._camera_shift = centre(box), np.zeros(2)

    @property
    def particles(self) -> Array:
        return self._filter.states

    @property
    def body(self) -> Array:
        """How often each point of a grid over its box is foreground."""
        return self._template[..., 3]

    @property
    def _is_seen(self) -> bool:
        return self.support > _SEEN_SUPPORT * (1 - self.hidden)

    def paced(self, seconds: float) -> float:
        """A fast thing changes its size, its look and its course sooner, so its time runs faster."""
        return seconds * self._pace

    def follow(self, observation: Observation, matched: Array | None) -> None:
        """Moves to where its colours are on the foreground. `matched` is the block vectors' shift."""
        middle, seconds = centre(self.box), min(observation.seconds, _MAX_STEP_SECONDS)
        self._camera_shift = transform(observation.camera, middle) - middle
        self._expected = middle + self._camera_shift + self.velocity * seconds
        duration = self.paced(seconds) + _UNSEEN_DIFFUSION_SHARE * min(
            self.unseen_seconds, _MAX_DIFFUSION_SECONDS
        )
        spread = (
            _DIFFUSION_SIZES
            * math.sqrt(self.size.prod() * duration)
            * (_NEW_TRACK_SPREAD_RATIO if self.frames < _NEW_TRACK_FRAMES else 1)
        )

        def proposal(states: Array, _: Array, rng: np.random.Generator) -> tuple[Array, Array]:
            # A blob's edges fix the last position, so particles start afresh from there.
            drawn = self._expected + spread * rng.standard_normal(states.shape)
            drawn[0] = self._expected
            if matched is not None:
                guided = np.s_[1::_GUIDED_STRIDE]
                drawn[guided] = middle + matched + _GUIDED_SPREAD_SHARE * (drawn[guided] - self._expected)
            return drawn, -_MOTION_PRIOR_WEIGHT * (((drawn - self._expected) / spread) ** 2).sum(axis=1)

        self._filter.step(
            proposal, lambda states: _LOG_LIKELIHOOD_GAIN * self._score(observation, states)[:, 0]
        )
        found = self._filter.mode(self.size / _MODE_REACHES_PER_SIZE)
        _, self.support, self.hidden = self._score(observation, found[None])[0].tolist()
        self.box = box_at(found if self._is_seen else self._expected, self.size)

    def similarity(self, observation: Observation, box: Array) -> float:
        """How well its colours match a blob's, from 0 to 1."""
        other = self._sample(observation, box)
        weights = self._template[..., 3] * other[..., 3] + 1e-6
        squares = ((self._template[..., :3] - other[..., :3]) ** 2).sum(axis=2)
        return float(np.average(1 / (1 + squares / _COLOUR_SIGMA**2), weights=weights))

    def measure(
        self, observation: Observation, box: Array, at_once: bool = False, slowdown: float = 1
    ) -> None:
        """Takes a blob that is all of this target, and nothing else."""
        min_rate = 1.0 if at_once else 1 / self.frames

        def rate(seconds: float) -> float:
            return max(1 - math.exp(-self.paced(observation.seconds) / seconds / slowdown), min_rate)

        self.size += rate(_SIZE_SECONDS) * (box[2:] - self.size)
        self.box = box_at(centre(box), (box[2:] + self.size) / 2)
        seen = self._sample(observation, self.box)
        known = self._template[..., 3:] > _KNOWN_FOREGROUND_SHARE
        self._template[..., :3] += (
            seen[..., 3:] * np.where(known, rate(_TEMPLATE_SECONDS), 1) * (seen - self._template)[..., :3]
        )
        self._template[..., 3] += rate(_TEMPLATE_SECONDS) * (seen - self._template)[..., 3]
        self.area = self._template_area()
        self.support, self.size_mismatch_seconds, self.duplicate_seconds = 1.0, 0.0, 0.0

    def end_frame(self, observation: Observation) -> None:
        planes, foreground, marks, _, _, camera, seconds = observation
        if not self.has_travelled and self.frames > 1:
            self.evidence.update(planes[0], foreground, marks, self.box, camera, seconds)
            self.has_travelled = bool(
                self.id
                and math.hypot(*self.evidence.reach)
                > max(_TRAVELLED_SIZES * math.sqrt(self.size.prod()), _TRAVELLED_PIXELS)
            )
        seen = self._is_seen
        self.unseen_seconds = 0.0 if seen else self.unseen_seconds + self.paced(seconds)
        if seen:
            trust = min(self.support + _VELOCITY_SUPPORT_MARGIN, 1)
            rate = max((1 - math.exp(-self.paced(seconds) / _VELOCITY_SECONDS)) * trust, 1 / self.frames)
            step = np.clip(centre(self.box) - self._expected, -self.size / 2, self.size / 2)
            self.velocity += rate * step / seconds
            self.frames += 1
        else:
            self.velocity *= math.exp(-seconds / _COAST_SECONDS)
        self._pace = min(
            max(math.hypot(*self.velocity) / math.sqrt(self.size.prod()) / _WALKING_SIZES_PER_SECOND, 1.0),
            _MOST_PACE,
        )
        self.picture_velocity = self.velocity + self._camera_shift / seconds
        still = np.linalg.norm(self.velocity) < _STILL_SIZES_PER_SECOND * self.size.max()
        self.still_seconds = self.still_seconds + seconds if still else 0.0

    def _template_area(self) -> float:
        return float(self._template[..., 3].sum() * self.size[0] * self.size[1]) / math.prod(_TEMPLATE_SHAPE)

    def _sample(self, observation: Observation, box: Array) -> Array:
        return _grid(observation.planes, observation.foreground, np.asarray(box, float), *_TEMPLATE_SHAPE)

    def _score(self, observation: Observation, middles: Array) -> Array:
        return _scores(
            observation.planes,
            observation.foreground,
            observation.claimed,
            observation.hiding,
            self._template,
            self.size,
            middles,
        )


@kernel
def _colour(planes: Planes, x: float, y: float) -> tuple[float, float, float]:
    u, v = nearest(planes[1], x / 2, y / 2), nearest(planes[2], x / 2, y / 2)
    return float(nearest(planes[0], x, y)), _CHROMA_GAIN * u, _CHROMA_GAIN * v


@kernel
def _grid(planes: Planes, foreground: Array, box: Array, rows: int, columns: int) -> Array:
    """Colour, and whether it is foreground, at a grid of points over the box."""
    template = np.empty((rows, columns, 4))
    for j in range(rows):
        for i in range(columns):
            x, y = box[0] + (i + 0.5) / columns * box[2], box[1] + (j + 0.5) / rows * box[3]
            template[j, i, 0], template[j, i, 1], template[j, i, 2] = _colour(planes, x, y)
            template[j, i, 3] = nearest(foreground, x, y) > 0
    return template


@kernel
def _scores(
    planes: Planes,
    foreground: Array,
    claimed: Array,
    hiding: Array,
    template: Array,
    size: Array,
    middles: Array,
) -> Array:
    """For each position, the fit from 0 to 1, and the share of the template that shows there."""
    rows, columns = template.shape[:2]
    result = np.zeros((len(middles), 3))
    for n in range(len(middles)):
        for j in range(rows):
            y = middles[n, 1] + ((j + 0.5) / rows - 0.5) * size[1]
            for i in range(columns):
                x, weight = middles[n, 0] + ((i + 0.5) / columns - 0.5) * size[0], template[j, i, 3]
                if not (0 <= x < foreground.shape[1] and 0 <= y < foreground.shape[0]):
                    result[n, 0] += _OFF_FRAME_FIT * weight
                elif foreground[int(y), int(x)]:
                    luma, u, v = _colour(planes, x, y)
                    square = (
                        (luma - template[j, i, 0]) ** 2
                        + (u - template[j, i, 1]) ** 2
                        + (v - template[j, i, 2]) ** 2
                    )
                    match = 1 / (1 + square / _COLOUR_SIGMA**2)
                    hidden = claimed[int(y), int(x)] > 0  # it may be behind, so this says little
                    result[n, 0] += weight * (
                        _FOREGROUND_FIT + _HIDDEN_COLOUR_FIT * match
                        if hidden
                        else _FOREGROUND_FIT + _COLOUR_FIT * match
                    )
                    result[n, 1] += weight * (
                        0.0 if hidden else _FOREGROUND_SUPPORT + _COLOUR_SUPPORT * match
                    )
                elif hiding[int(y), int(x)]:
                    result[n, 0] += _SCENERY_FIT * weight
                    result[n, 2] += weight
    return result / (template[:, :, 3].sum() + 1e-6)
