"""Where one thing is and how it moves. Block vectors are one cue, and a detector's box is another."""

import math

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.tracking.automatic.observation import Observation
from live.tracking.automatic.rectangles import Rectangle, around, middle_of
from live.tracking.filter.particles import Cue, ParticleFilter

# A size is the square root of a box's area. Speeds, and spreads that grow with time, are for one second.
_PARTICLES = 128
_FIRST_SPEED_SIZES = 0.8
_JOLT_SIZES, _JOLT_SPEEDS = 0.45, 0.3  # the spread of a change of velocity
_HIDDEN_JOLT_SHARE = 0.58
_DRIFT_SIZES = 0.16
_DOWN_SHARE = 0.58  # of the spreads across; things keep to the ground

_BLOCK_SPREAD_SIZES, _BLOCK_SPREAD_PIXELS = 0.24, 0.15  # the second is for each frame
_BLOCK_GAIN = 1.3
# So that a swerve is followed, one particle in this many takes the velocity of this share of the blocks.
_GUIDED_STRIDE, _GUIDING_SHARE = 4, 0.72
_STRAY_SHARE = 0.1  # of the blocks, which agree with any motion by chance
_BACKGROUND_SHARE = 0.8  # of the blocks that move with the camera

_BOX_SPREAD_SIZES = 0.05
_FURTHEST_SPREADS = 2.3
_JUMP_SECONDS = 0.7  # over which a jump is taken to have built up
_WIDTH_RATE, _HEIGHT_RATE = 0.22, 0.2  # for each box
_NEARING_RATE, _MOST_NEARING_RATE = 3.0, 0.6  # more, for each height that it has gone up or down the picture
_GROWTH_SHARE, _MOST_GROWTH = 0.09, 0.25  # of a change of log height, that is taken to go on
_GROWTH_SECONDS, _LOOK_SECONDS = 1.5, 0.2  # for how long; and the least in which it has built up


class BoxFilter:
    """A particle is a middle and a velocity, with the camera's motion taken out."""

    def __init__(self, box: Rectangle, velocity: complex, rng: np.random.Generator) -> None:
        self.middle, self.sides, self.velocity = middle_of(box), box[2:], velocity
        self.camera_shift = 0j
        self._growth, self._boxes = 0.0, 1
        self._filter = ParticleFilter(_state(self.middle, velocity), _PARTICLES, rng)
        spread = self.size * np.repeat([_BOX_SPREAD_SIZES, _FIRST_SPEED_SIZES], 2)
        self._filter.states += spread * rng.standard_normal((_PARTICLES, 4))

    @property
    def box(self) -> Rectangle:
        return around(self.middle, self.sides)

    @property
    def size(self) -> float:
        return math.sqrt(self.sides[0] * self.sides[1])

    @property
    def particles(self) -> Array:
        return self._filter.states[:, :2]

    def stay(self, observation: Observation) -> None:
        """Moves only as the camera does."""
        (a, b, _), (c, d, _) = observation.camera
        self.camera_shift, self.velocity = observation.carried(self.middle) - self.middle, 0j
        self.middle += self.camera_shift
        self._resize(math.sqrt(abs(a * d - b * c)))

    def advance(self, observation: Observation, blocks: Array, shown: float, look: Cue) -> None:
        """`blocks` are rows of `[dx, dy, weight]`, from the share of the thing that is `shown`."""
        seconds, size, speed = observation.seconds, self.size, abs(self.velocity)
        self.stay(observation)
        self._growth *= math.exp(-seconds / _GROWTH_SECONDS)
        self._resize(math.exp(self._growth * seconds))
        jolt = (_JOLT_SIZES * size + _JOLT_SPEEDS * speed) * (shown + _HIDDEN_JOLT_SHARE * (1 - shown))
        spreads = math.sqrt(seconds) * np.outer([_DRIFT_SIZES * size, jolt], [1, _DOWN_SHARE]).ravel()
        block_spread = _BLOCK_SPREAD_SIZES * size * seconds + _BLOCK_SPREAD_PIXELS

        def agreement(velocities: Array) -> Array:
            votes = np.zeros(len(velocities))
            _vote(velocities * (seconds / block_spread), blocks, self.camera_shift, block_spread, votes)
            return votes

        def proposal(states: Array, log_weights: Array, rng: np.random.Generator) -> tuple[Array, Array]:
            if shown == 1 and len(blocks):
                guesses = (blocks[:, :2] - (self.camera_shift.real, self.camera_shift.imag)) / seconds
                if (votes := agreement(guesses)).max() > _GUIDING_SHARE:
                    states[::_GUIDED_STRIDE, 2:] = guesses[votes.argmax()]
            _move(states, spreads * rng.standard_normal((_PARTICLES // 2, 4)), self.camera_shift, seconds)
            return states, log_weights

        def moves_as_the_blocks(states: Array) -> Array:
            return _BLOCK_GAIN * shown * np.log(_STRAY_SHARE + agreement(states[:, 2:]))

        self._filter.step(proposal, moves_as_the_blocks, look)
        self.middle, self.velocity = self._filter.mean.view(complex).tolist()

    def correct(self, box: Rectangle, trust: float, seconds: float) -> None:
        """Takes a detector's box, carried to the present, this many `seconds` after the last."""
        self._boxes += 1
        nearing = min(_NEARING_RATE * abs(self.velocity.imag) * seconds / self.sides[1], _MOST_NEARING_RATE)
        wider, taller = (math.log(new / old) for new, old in zip(box[2:], self.sides))
        self.sides = (
            self.sides[0] * math.exp(wider * max(trust * (_WIDTH_RATE + nearing), 1 / self._boxes)),
            self.sides[1] * math.exp(taller * max(trust * (_HEIGHT_RATE + nearing), 1 / self._boxes)),
        )
        self._growth += (
            trust
            * _GROWTH_SHARE
            * min(max(taller, -_MOST_GROWTH), _MOST_GROWTH)
            / max(seconds, _LOOK_SECONDS)
        )
        seen, spread = middle_of(box), _BOX_SPREAD_SIZES * self.size / math.sqrt(trust)

        def proposal(states: Array, log_weights: Array, _: np.random.Generator) -> tuple[Array, Array]:
            """No particle is near a box that is far off, so all are brought within reach of it."""
            reach = _FURTHEST_SPREADS * math.sqrt(states[:, :2].var(axis=0).mean() + spread**2)
            jump = trust * (seen - self.middle) * (1 - reach / max(abs(seen - self.middle), reach))
            return states + _state(jump, jump / max(seconds, _JUMP_SECONDS)), log_weights

        def is_in_the_box(states: Array) -> Array:
            return ((states[:, :2] - (seen.real, seen.imag)) ** 2).sum(axis=1) / (-2 * spread**2)

        self._filter.step(proposal, is_in_the_box)
        self.middle, self.velocity = self._filter.mean.view(complex).tolist()

    def _resize(self, factor: float) -> None:
        self.sides = factor * self.sides[0], factor * self.sides[1]


def _state(middle: complex, velocity: complex) -> Array:
    return np.array([middle, velocity], complex).view(float)


@kernel
def _move(states: Array, noise: Array, camera: complex, seconds: float) -> None:
    """Neighbours take opposite noise, so that chance does not move their mean."""
    for n in range(len(states)):
        for axis in range(4):
            states[n, axis] += noise[n // 2, axis] * (1 - 2 * (n % 2))
        states[n, 0] += camera.real + seconds * states[n, 2]
        states[n, 1] += camera.imag + seconds * states[n, 3]


@kernel
def _vote(shifts: Array, blocks: Array, camera: complex, spread: float, votes: Array) -> None:
    """Adds up the share of the blocks that moved by each shift, which is in spreads."""
    total = 0.0
    for m in range(len(blocks)):
        total += blocks[m, 2]
    for m in range(len(blocks)):
        dx, dy = (blocks[m, 0] - camera.real) / spread, (blocks[m, 1] - camera.imag) / spread
        share = blocks[m, 2] / total * (1 - _BACKGROUND_SHARE / (1 + dx * dx + dy * dy))
        for n in range(len(shifts)):
            across, down = dx - shifts[n, 0], dy - shifts[n, 1]
            closeness = 1 / (1 + (across * across + down * down) / 4)
            votes[n] += share * closeness * closeness
