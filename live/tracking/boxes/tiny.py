"""A tracker for targets of a few pixels (thesis, chapter 2)."""

import math
from dataclasses import dataclass

import numpy as np

from live.imaging.geometry import Array, box_at, centre, compose, invert, transform, transform_point
from live.imaging.picture import Picture
from live.imaging.sampling import peak, resample
from live.tracking.boxes.ground_patch import SIDE, GroundPatch
from live.tracking.boxes.tiny_cues import Region, TinyCues, around
from live.tracking.filter.cue_weights import CueWeights
from live.tracking.filter.method import Flow, Method, Particles
from live.tracking.filter.particles import ParticleFilter

# Pixels are those of the ground patch.
_LONGEST_SIDE_PIXELS = 14
_TEMPLATE_PADDING_PIXELS = 2  # both sides together
_SHAPE_INSET_PIXELS = 1.5  # how much narrower the target's ellipse is than the template
_SHAPE_EDGE_SLOPE = 3  # weight gained a radius, inward from the ellipse
_MASK_MARGIN_PIXELS = 2
_TEMPLATE_RATE, _CHANGE_RATE = 0.03, 0.15  # a frame
_MIN_CHANGE_SHARE = 0.2  # of the usual energy; with less, it would learn the target's absence
_LIKELIHOOD_EXPONENT = 0.15  # neighbouring pixels of compressed video are far from independent
_CUE_PEAK_REACH_PIXELS = 6  # a cue is judged against its peak this near

_NOMINAL_FPS = 30  # the frames that the dynamics count in
_MAX_STEP_FRAMES = 6
_POSITION_SPREAD_PIXELS = 0.15
_VELOCITY_SPREAD, _FIRST_VELOCITY_SPREAD = 0.05, 0.5  # pixels a frame
_TURN_STRIDE, _TURN_SPREAD_RATIO = 8, 5  # one particle in so many spreads so many times as far
_MODE_REACH = np.array([3, 3, np.inf, np.inf])  # pixels, at any velocity
_REALIGN_SPREAD_SHARE = 0.4  # of the first alignment's
_MAX_OFFSET_PIXELS = SIDE / 4  # from the patch's middle; further out needs a new patch
_PROBE_REACH_PIXELS = SIDE // 5

_ERROR_FLOOR_RATIO = 6  # times the ground's noise
_HALF_FIT_ERROR = 1000  # squared grey levels at which the fit is halved
_CONFIDENCE_SLOPE, _CONFIDENCE_OFFSET = 1.5, 0.5  # from fit to confidence
_CONFIDENCE_RATE = 0.1  # a frame
_RESTART_CONFIDENCE = 0.7


class Tiny(Method):
    """The state is `[x, y, vx, vy]` on the ground patch. Ground and target are estimated in turn.

    Each cue is the log ratio of "the target is here" to "this is only ground", so where the target
    matches the ground the cues fall silent, and the dynamics carry it across.
    """

    @dataclass(frozen=True)
    class Settings:
        particles: Particles = 300

    def __init__(self, picture: Picture, box: Array, settings: Settings, rng: np.random.Generator) -> None:
        self._rng, self._size = rng, box[2:].copy()
        self._scale = max(1.0, self._size.max() / _LONGEST_SIDE_PIXELS)
        columns, rows = np.ceil(self._size / self._scale).astype(int) + _TEMPLATE_PADDING_PIXELS
        y, x = np.ogrid[:rows, :columns]
        width, height = columns - _SHAPE_INSET_PIXELS, rows - _SHAPE_INSET_PIXELS
        radii = np.hypot((2 * x + 1 - columns) / width, (2 * y + 1 - rows) / height)
        self._shape = np.clip(_SHAPE_EDGE_SLOPE * (1 - radii), 0, 1).astype(np.float32)
        self._shape_area = self._shape.sum()
        self._filter = ParticleFilter(np.zeros(4), settings.particles, rng)
        self._picture = self._before = picture
        self._start_at(centre(box))
        self._first_template = self._template = self._crop(self._view)
        self._first_change = self._change = self._crop(self._view - self._ground.image) * self._shape
        self._cue_weights = CueWeights([1, 1, 1, 1])
        self._confidence = 1.0

    @property
    def box(self) -> Array:
        return box_at(transform_point(self._ground.warp, self._point), self._size)

    @property
    def particles(self) -> Array:
        return transform(self._ground.warp, self._filter.states[:, :2])

    def step(self, picture: Picture, flow: Flow) -> float:
        self.wait(picture, flow)
        frames = min(_NOMINAL_FPS * flow.seconds, _MAX_STEP_FRAMES)

        def dynamics(states: Array, log_weights: Array, rng: np.random.Generator) -> tuple[Array, Array]:
            noise = rng.standard_normal(states.shape) * math.sqrt(frames)
            noise[::_TURN_STRIDE] *= _TURN_SPREAD_RATIO  # a few particles allow for a sudden turn
            velocity = states[:, 2:] + _VELOCITY_SPREAD * noise[:, 2:]
            position = states[:, :2] + frames * velocity + _POSITION_SPREAD_PIXELS * noise[:, :2]
            return np.hstack([position, velocity]), log_weights

        self._filter.step(dynamics, self._likelihood)
        self._point = self._filter.mode(_MODE_REACH)[:2]
        # The second turn: the ground again, now that the target's pixels are known, then the target.
        self._view = self._ground.align(picture, self._mask(), _REALIGN_SPREAD_SHARE)
        self._filter.step(lambda states, log_weights, _: (states, log_weights), self._likelihood)
        self._point = self._filter.mode(_MODE_REACH)[:2]
        # An even fit is camouflage at first, but soon means that the target has gone.
        fit = self._fit(self._view, self._ground.image, self._point)
        confidence = max(_CONFIDENCE_SLOPE * fit - _CONFIDENCE_OFFSET, 0)
        self._confidence += _CONFIDENCE_RATE * (confidence - self._confidence)
        return self._confidence

    def wait(self, picture: Picture, flow: Flow) -> None:
        if picture is not self._picture:
            move = self._ground.recentre(self._picture, self._point)
            states = self._filter.states
            states[:, :2], states[:, 2:] = transform(move, states[:, :2]), states[:, 2:] @ move[:, :2].T
            self._point = transform(move, self._point)
            self._before, self._picture, was = self._picture, picture, self._ground.warp
            self._ground.warp = compose(flow.camera, was)
            self._ground.catch_jolt(picture)
            self._backward = compose(was, invert(self._ground.warp))
            self._view = self._ground.align(picture, self._mask(), 1.0)

    def learn(self, picture: Picture) -> None:
        values = self._cues.each_at(self._point)
        near = self._cues.within(around(self._point, self._point, _CUE_PEAK_REACH_PIXELS)).max(axis=(1, 2))
        self._cue_weights.update((near - values) / (np.abs(near) + 1))
        change = self._crop(self._view - self._ground.image) * self._shape
        if np.square(change).sum() > _MIN_CHANGE_SHARE * np.square(self._change).sum():
            self._template = self._template + _TEMPLATE_RATE * (self._crop(self._view) - self._template)
            self._change = self._change + _CHANGE_RATE * (change - self._change)
        self._ground.learn(self._view, self._mask())

    def probe(self, picture: Picture, box: Array) -> tuple[float, Array]:
        warp, view, ground = self._ground.warp, self._view, self._ground.image
        point = transform(invert(warp), centre(box))
        if np.abs(point - SIDE / 2).max() > _MAX_OFFSET_PIXELS:  # off the patch, the last frame is the ground
            warp = np.column_stack([warp[:, :2], warp[:, 2] + warp[:, :2] @ (point - SIDE / 2)])
            view, point = self._ground.view(picture, warp), np.full(2, SIDE / 2)
            ground = self._ground.view(self._before, compose(self._backward, warp))
        region = rows, columns = around(point, point, _PROBE_REACH_PIXELS)
        cues = self._measure(view, ground, region)
        x, y, _ = peak(cues.within(region).sum(axis=0))
        point = np.array([columns.start + x, rows.start + y]) - 0.5 + cues.anchor
        # To return, a target must show: merely being as dark as the ground is not enough.
        return max(2 * self._fit(view, ground, point) - 1, 0), box_at(transform(warp, point), box[2:])

    def fit_at(self, box: Array) -> float:
        """In this frame alone. Over ground that is only guessed, a fit proves nothing."""
        point = transform(invert(self._ground.warp), centre(box))
        return self._fit(self._view, self._ground.image, point) if self._ground.has_seen(point) else 0.0

    def move_to(self, box: Array) -> None:
        point = transform(invert(self._ground.warp), centre(box))
        self._confidence = _RESTART_CONFIDENCE
        if np.abs(point - SIDE / 2).max() > _MAX_OFFSET_PIXELS:
            self._start_at(centre(box))
        else:
            self._filter.states[:, :2] = self._point = point

    def _start_at(self, middle: Array) -> None:
        self._ground = GroundPatch(self._picture, middle, self._scale, self._rng)
        self._backward = np.eye(2, 3)
        self._point, self._view = transform(invert(self._ground.warp), middle), self._ground.image
        self._ground.hide(self._mask())
        self._filter.reset(np.array([*self._point, 0, 0]))
        self._filter.states[:, 2:] = _FIRST_VELOCITY_SPREAD * self._rng.standard_normal(
            (len(self._filter.states), 2)
        )

    def _likelihood(self, states: Array) -> Array:
        """The cues reach far enough for `learn`, whichever particles win."""
        x, y = states[:, 0], states[:, 1]
        region = around((x.min(), y.min()), (x.max(), y.max()), _CUE_PEAK_REACH_PIXELS)
        self._cues = self._measure(self._view, self._ground.image, region)
        return _LIKELIHOOD_EXPONENT / 2 * self._cues.fused_at(self._cue_weights.weights, states)

    def _measure(self, view: Array, ground: Array, region: Region) -> TinyCues:
        appearances, changes = (self._first_template, self._template), (self._first_change, self._change)
        return TinyCues(view, ground, self._ground.noise, self._shape, appearances, changes, region)

    def _fit(self, view: Array, ground: Array, point: Array) -> float:
        """1 if the target explains the pixels and the ground does not; 0 if the target does not."""
        seen, under = self._crop(view, point), self._crop(ground, point)
        floor = _ERROR_FLOOR_RATIO * self._ground.noise
        as_ground, *as_target = (
            np.vdot((seen - other) ** 2, self._shape) / self._shape_area
            for other in (under, self._template, under + self._change)
        )
        error = min(as_target)
        return float(
            (as_ground + floor) / (as_ground + error + 2 * floor) / (1 + (error / _HALF_FIT_ERROR) ** 2)
        )

    def _crop(self, image: Array, point: Array | None = None) -> Array:
        x, y = self._point if point is None else point
        patch = np.empty_like(self._shape)
        resample(image, x, y, 1.0, 1.0, patch)
        return patch

    def _mask(self) -> Array:
        (x, y), (across, down) = (
            self._point.tolist(),
            (self._size / self._scale / 2 + _MASK_MARGIN_PIXELS).tolist(),
        )
        mask = np.zeros((SIDE, SIDE), bool)
        mask[_within(y, down), _within(x, across)] = True
        return mask


def _within(place: float, reach: float) -> slice:
    """The pixels whose middles are nearer than `reach`."""
    return slice(max(math.floor(place - reach + 0.5), 0), max(math.ceil(place + reach - 0.5), 0))
