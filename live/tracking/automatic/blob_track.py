"""One automatically found target: a particle filter on the foreground and the target's own colours."""

import math

import numpy as np

from live.imaging.geometry import Array, centre
from live.imaging.jit import kernel
from live.tracking.automatic.evidence import Evidence
from live.tracking.automatic.observation import Observation
from live.tracking.automatic.rectangles import Rectangle, around, middle_of
from live.tracking.automatic.template import Template
from live.tracking.filter.particles import ParticleFilter

# A size is the square root of a box's area.
VISIBLE_SUPPORT = 0.3  # share of its usual pixels that show; with less, a track is occluded
STABLE_SECONDS = 0.2  # isolated and of a steady size for this long, a track is a whole object
DUPLICATE_SECONDS = 3.0  # a track that seems a copy of another for this long is ended
SEEN_SUPPORT = 0.15  # of what scenery leaves open; with less, its position is only predicted
_COVER_FIT = 0.12  # an unseen track that fits less is behind nothing that we know
UPRIGHT_ASPECT, STACKED_ASPECT = 1.6, 3.8  # height over width: a walker, and too tall for one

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
_LOG_LIKELIHOOD_GAIN = 28.0  # for a perfect fit

_TEMPLATE_SECONDS, _SIZE_SECONDS, _VELOCITY_SECONDS = 1.0, 0.35, 0.35  # time constants
_COAST_SECONDS = 2.0  # the time constant with which an unseen track slows
_GROUP_SLOWDOWN = 2  # of learning, while it touches others
_VELOCITY_SUPPORT_MARGIN = 0.1  # support within this of 1 updates the velocity at the full rate
_MOST_SURPRISE_SIDES, _MOST_CANDIDATE_SURPRISE_SIDES = 0.5, 2.0  # a frame, that the velocity takes in
_WALKING_SIZES_PER_SECOND, _MOST_PACE = 2.0, 6.0
_TRAVELLED_SIZES, _TRAVELLED_PIXELS = 0.7, 30
_WHOLE_SECONDS, _NEWCOMER_SECONDS = 3.0, 1.5
_RESTLESS_SHARE = 0.4  # of its pixels
_STILL_SIDES_PER_SECOND = 0.15


class BlobTrack:
    label = None

    def __init__(self, observation: Observation, box: Rectangle, rng: np.random.Generator) -> None:
        self.id, self.confirmed, self.is_dismissed = 0, False, False
        self.box, self.size = box, box[2:]
        self.whole_size = self.size
        """Its size when it was last in one piece."""
        self.velocity = 0j
        """With the camera's motion taken out."""
        self.picture_velocity = 0j
        self.evidence, self.template = Evidence(observation, box), Template(observation, box)
        self.restless_origin = False
        """Whether it was confirmed where the scenery often stirs."""
        self.split_off = False
        """Whether it began at a target's side, and of about that one's size."""
        self.has_travelled = False
        """Once it has, it is no swaying scenery, and no more evidence is gathered."""
        self.area = self.template.fill * box[2] * box[3]
        self.frames, self._pace = 1, 1.0
        self.seconds = self.unseen_seconds = self.still_seconds = self.size_mismatch_seconds = 0.0
        self.isolated_seconds = self.duplicate_seconds = self.fragment_seconds = 0.0
        """How long it has had a blob to itself, and how long it seemed a copy, or a piece, of another."""
        self.eclipsed_seconds = 0.0
        """How long it has been right behind another target."""
        self._fit = 1.0
        self.support, self.hidden = 1.0, 0.0
        """The shares of its usual pixels that show, and that lie behind known scenery."""
        self._filter = ParticleFilter(centre(box), _PARTICLES, rng)
        self._expected, self._camera_shift = middle_of(box), 0j

    @property
    def particles(self) -> Array:
        return self._filter.states

    @property
    def is_visible(self) -> bool:
        return self.support > VISIBLE_SUPPORT

    @property
    def confidence(self) -> float:
        return min(self.support, 1.0)

    @property
    def mean_side(self) -> float:
        return math.sqrt(self.size[0] * self.size[1])

    @property
    def speed(self) -> float:
        return abs(self.velocity)

    @property
    def is_upright(self) -> bool:
        return self.size[1] > UPRIGHT_ASPECT * self.size[0]

    @property
    def is_proven_whole(self) -> bool:
        """It has gone its own way for too long to be a piece of another, however they move now."""
        return self.has_travelled and self.isolated_seconds > _WHOLE_SECONDS

    def paced(self, seconds: float) -> float:
        """A fast thing changes its size, its look and its course sooner, so its time runs faster."""
        return seconds * self._pace

    def follow(self, observation: Observation, matched: complex | None) -> None:
        """Moves to where its colours are on the foreground. `matched` is the block vectors' shift."""
        middle, seconds = middle_of(self.box), min(observation.seconds, _MAX_STEP_SECONDS)
        self._camera_shift = observation.carried(middle) - middle
        self._expected = middle + self._camera_shift + self.velocity * seconds
        unseen = _UNSEEN_DIFFUSION_SHARE * min(self.unseen_seconds, _MAX_DIFFUSION_SECONDS)
        spread = _DIFFUSION_SIZES * self.mean_side * math.sqrt(self.paced(seconds) + unseen)
        spread *= _NEW_TRACK_SPREAD_RATIO if self.frames < _NEW_TRACK_FRAMES else 1

        def proposal(states: Array, _: Array, rng: np.random.Generator) -> tuple[Array, Array]:
            # A blob's edges fix the last position, so particles start afresh from there.
            drawn, priors = rng.standard_normal(states.shape), np.empty(len(states))
            _scatter(drawn, priors, self._expected, spread, matched is not None, middle + (matched or 0))
            return drawn, priors

        def likelihood(states: Array) -> Array:
            return _LOG_LIKELIHOOD_GAIN * self.template.score(observation, self.size, states)[0]

        self._filter.step(proposal, likelihood)
        found = self._filter.mode(np.array([side / _MODE_REACHES_PER_SIZE for side in self.size]))
        [self._fit], [self.support], [self.hidden] = self.template.score(
            observation, self.size, found[None]
        ).tolist()
        self.box = around(complex(*found.tolist()) if self._is_seen else self._expected, self.size)

    def measure(self, observation: Observation, box: Rectangle, at_once: bool = False) -> None:
        """Takes a blob that is all of this target, and nothing else."""
        self._learn(observation, box, self.paced(observation.seconds), 1.0 if at_once else 1 / self.frames)
        self.duplicate_seconds = 0.0

    def measure_in_group(self, observation: Observation, box: Rectangle) -> None:
        """Takes its part of a blob that it shares."""
        self._learn(observation, box, self.paced(observation.seconds) / _GROUP_SLOWDOWN, 1 / self.frames)

    def succeed(self, other: "BlobTrack") -> None:
        """The two prove to be one, and the other ends. If this has only just split off, it takes its id."""
        if other.id and not self.is_dismissed and self.seconds < min(_NEWCOMER_SECONDS, other.seconds / 2):
            self.id, other.id = other.id, self.id
            self.seconds = other.seconds

    def vouch(self) -> None:
        self.confirmed = self.has_travelled = True
        self.isolated_seconds = max(self.isolated_seconds, 2 * STABLE_SECONDS)

    def reappear_at(self, box: Rectangle) -> None:
        self.box, self.support = around(middle_of(box), self.size), 1.0

    def move_to(self, part: Rectangle, area: int) -> None:
        """Stands where a part of a blob does, having been somewhere in that blob unseen."""
        self._expected = complex(part[0] + part[2] / 2, part[1] + part[3] - self.size[1] / 2)
        self.box, self.velocity = around(self._expected, self.size), 0j
        self.support = min(area / self.area, 1.0)

    def end_frame(self, observation: Observation) -> None:
        seconds = observation.seconds
        if self.frames > 1:
            self.seconds += seconds
            self._gather_evidence(observation)
        if self._is_seen:
            self.unseen_seconds = 0.0
            self._update_velocity(seconds)
            self.frames += 1
        else:
            self.unseen_seconds += self.paced(seconds)
            if self._fit > _COVER_FIT:  # people stop to meet each other, but seldom behind a post
                self.velocity *= math.exp(-seconds / _COAST_SECONDS)
        self._pace = min(max(self.speed / self.mean_side / _WALKING_SIZES_PER_SECOND, 1.0), _MOST_PACE)
        self.picture_velocity = self.velocity + self._camera_shift / seconds
        still = self.speed < _STILL_SIDES_PER_SECOND * max(self.size)
        self.still_seconds = self.still_seconds + seconds if still else 0.0

    @property
    def _is_seen(self) -> bool:
        return self.support > SEEN_SUPPORT * (1 - self.hidden)

    def _learn(self, observation: Observation, box: Rectangle, seconds: float, least_rate: float) -> None:
        size_rate = max(1 - math.exp(-seconds / _SIZE_SECONDS), least_rate)
        template_rate = max(1 - math.exp(-seconds / _TEMPLATE_SECONDS), least_rate)
        width, height = self.size
        self.size = width, height = (
            width + size_rate * (box[2] - width),
            height + size_rate * (box[3] - height),
        )
        self.box = around(middle_of(box), ((box[2] + width) / 2, (box[3] + height) / 2))
        self.template.learn(observation, self.box, template_rate)
        self.area = self.template.fill * self.size[0] * self.size[1]
        self.support, self.size_mismatch_seconds = 1.0, 0.0

    def _gather_evidence(self, observation: Observation) -> None:
        if not self.has_travelled:
            self.evidence.update(observation, self.box)
            if not self.confirmed:
                self.restless_origin = self.evidence.restless > _RESTLESS_SHARE
            far = max(_TRAVELLED_SIZES * self.mean_side, _TRAVELLED_PIXELS)
            self.has_travelled = self.confirmed and self.evidence.distance > far

    def _update_velocity(self, seconds: float) -> None:
        trust = min(self.support + _VELOCITY_SUPPORT_MARGIN, 1)
        rate = max((1 - math.exp(-self.paced(seconds) / _VELOCITY_SECONDS)) * trust, 1 / self.frames)
        most = _MOST_SURPRISE_SIDES if self.confirmed else _MOST_CANDIDATE_SURPRISE_SIDES
        surprise, across, down = (
            middle_of(self.box) - self._expected,
            most * self.size[0],
            most * self.size[1],
        )
        taken = complex(min(max(surprise.real, -across), across), min(max(surprise.imag, -down), down))
        self.velocity += rate / seconds * taken


@kernel
def _scatter(
    states: Array, priors: Array, expected: complex, spread: float, guides: bool, guide: complex
) -> None:
    """Turns normal deviates into particles round `expected` and, if it `guides`, some round `guide`."""
    for n in range(len(states)):
        middle, reach = expected, spread if n else 0.0
        if guides and n % _GUIDED_STRIDE == 1:
            middle, reach = guide, _GUIDED_SPREAD_SHARE * spread
        states[n, 0], states[n, 1] = middle.real + reach * states[n, 0], middle.imag + reach * states[n, 1]
        across, down = (states[n, 0] - expected.real) / spread, (states[n, 1] - expected.imag) / spread
        priors[n] = -_MOTION_PRIOR_WEIGHT * (across * across + down * down)
