"""A tracker for targets of a few pixels (thesis, chapter 2)."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from live.imaging.geometry import Array, box_at, centre, compose, invert, transform
from live.imaging.picture import Picture
from live.imaging.sampling import look_up, peak, resample
from live.tracking.boxes.ground_patch import SIDE, GroundPatch
from live.tracking.filter.cue_weights import CueWeights
from live.tracking.filter.method import Flow, Method, Particles
from live.tracking.filter.particles import ParticleFilter

_LONGEST_SIDE = 14  # patch pixels
_TEMPLATE_RATE, _CHANGE_RATE = 0.03, 0.15
_TEMPER = 0.15  # neighbouring pixels of compressed video are far from independent


class Tiny(Method):
    """The state is `[x, y, vx, vy]` on the backdrop. Backdrop and target are estimated in turn.

    Each cue is the log ratio of "the target is here" to "this is only ground", so where the target
    matches the ground the cues fall silent, and the dynamics carry it across.
    """

    @dataclass(frozen=True)
    class Settings:
        particles: Particles = 300

    def __init__(self, picture: Picture, box: Array, settings: Settings, rng: np.random.Generator) -> None:
        self._rng, self._size = rng, box[2:].copy()
        self._scale = max(1.0, self._size.max() / _LONGEST_SIDE)
        columns, rows = np.ceil(self._size / self._scale).astype(int) + 2
        y, x = np.ogrid[:rows, :columns]
        radii = np.hypot((2 * x + 1 - columns) / (columns - 1.5), (2 * y + 1 - rows) / (rows - 1.5))
        self._shape = np.clip(3 * (1 - radii), 0, 1).astype(np.float32)
        self._filter = ParticleFilter(np.zeros(4), settings.particles, rng)
        self._picture = self._before = picture
        self._start_at(centre(box))
        self._first_look = self._look = self._cut(self._view)
        self._first_change = self._change = self._cut(self._view - self._ground.image) * self._shape
        self._cue_weights = CueWeights([1, 1, 1, 1])
        self._confidence = 1.0

    @property
    def box(self) -> Array:
        return box_at(transform(self._ground.warp, self._point), self._size)

    @property
    def particles(self) -> Array:
        return transform(self._ground.warp, self._filter.states[:, :2])

    def step(self, picture: Picture, flow: Flow) -> float:
        self.wait(picture, flow)
        frames = min(30 * flow.seconds, 6)

        def dynamics(states: Array, log_weights: Array, rng: np.random.Generator) -> tuple[Array, Array]:
            noise = rng.standard_normal(states.shape) * math.sqrt(frames)
            noise[::8] *= 5  # a few particles allow for a sudden turn
            velocity = states[:, 2:] + 0.05 * noise[:, 2:]
            return np.hstack([states[:, :2] + frames * velocity + 0.15 * noise[:, :2], velocity]), log_weights

        self._filter.step(dynamics, self._likelihood)
        self._point = self._filter.mode(np.array([3, 3, np.inf, np.inf]))[:2]
        # The second turn: the backdrop again, now that the target's pixels are known, then the target.
        self._view = self._ground.align(picture, self._mask(), 0.4)
        self._filter.step(lambda states, log_weights, _: (states, log_weights), self._likelihood)
        self._point = self._filter.mode(np.array([3, 3, np.inf, np.inf]))[:2]
        # An even fit is camouflage at first, but soon means that the target has gone.
        fit = self._fit(self._view, self._ground.image, self._point)
        self._confidence += 0.1 * (max(1.5 * fit - 0.5, 0) - self._confidence)
        return self._confidence

    def wait(self, picture: Picture, flow: Flow) -> None:
        if picture is not self._picture:
            move = self._ground.recentre(self._picture, self._point)
            states = self._filter.states
            states[:, :2], states[:, 2:] = transform(move, states[:, :2]), states[:, 2:] @ move[:, :2].T
            self._point = transform(move, self._point)
            self._before, self._picture, self._backward = self._picture, picture, invert(flow.camera)
            self._ground.warp = compose(flow.camera, self._ground.warp)
            self._view = self._ground.align(picture, self._mask(), 1.0)

    def learn(self, picture: Picture) -> None:
        maps = self._maps(self._view, self._ground.image)
        values = np.concatenate([look_up(one, self._point[None] + 0.5 - self._anchor) for one in maps])
        near = maps[:, *self._around(self._point, 6)].max(axis=(1, 2))
        self._cue_weights.update((near - values) / (np.abs(near) + 1))
        change = self._cut(self._view - self._ground.image) * self._shape
        if np.square(change).sum() > 0.2 * np.square(self._change).sum():  # never learn its absence
            self._look = self._look + _TEMPLATE_RATE * (self._cut(self._view) - self._look)
            self._change = self._change + _CHANGE_RATE * (change - self._change)
        self._ground.learn(self._view, self._mask())

    def probe(self, picture: Picture, box: Array) -> tuple[float, Array]:
        warp, view, ground = self._ground.warp, self._view, self._ground.image
        point = transform(invert(warp), centre(box))
        if np.abs(point - SIDE / 2).max() > SIDE / 4:  # off the backdrop, the last frame is the ground
            warp = np.column_stack([warp[:, :2], warp[:, 2] + warp[:, :2] @ (point - SIDE / 2)])
            view, point = self._ground.view(picture, warp), np.full(2, SIDE / 2)
            ground = self._ground.view(self._before, compose(self._backward, warp))
        rows, columns = self._around(point, SIDE // 5)
        x, y, _ = peak(self._maps(view, ground)[:, rows, columns].sum(axis=0))
        point = np.array([columns.start + x, rows.start + y]) - 0.5 + self._anchor
        # To return, a target must show: merely being as dark as the ground is not enough.
        return max(2 * self._fit(view, ground, point) - 1, 0), box_at(transform(warp, point), box[2:])

    def move_to(self, box: Array) -> None:
        point = transform(invert(self._ground.warp), centre(box))
        self._confidence = 0.7
        if np.abs(point - SIDE / 2).max() > SIDE / 4:
            self._start_at(centre(box))
        else:
            self._filter.states[:, :2] = self._point = point

    def _start_at(self, middle: Array) -> None:
        self._ground = GroundPatch(self._picture, middle, self._scale, self._rng)
        self._backward = np.eye(2, 3)
        self._point, self._view = transform(invert(self._ground.warp), middle), self._ground.image
        self._ground.hide(self._mask())
        self._filter.reset(np.array([*self._point, 0, 0]))
        self._filter.states[:, 2:] = 0.5 * self._rng.standard_normal((len(self._filter.states), 2))

    @property
    def _anchor(self) -> Array:
        """Where a template's middle lies, from the corner of the map's pixel that it was matched at."""
        return np.array(self._shape.shape[::-1]) % 2 / 2

    def _likelihood(self, states: Array) -> Array:
        fused = np.einsum("c,cyx->yx", self._cue_weights.weights, self._maps(self._view, self._ground.image))
        return _TEMPER / 2 * look_up(fused, states[:, :2] + 0.5 - self._anchor)

    def _maps(self, view: Array, ground: Array) -> Array:
        """Appearance, static and dynamic (2.29 to 2.32); then motion, static and dynamic (2.25 to 2.28)."""
        change, shape = view - ground, self._shape
        explained = cv2.filter2D(change**2 - (view - 128) ** 2, -1, shape)
        maps = [
            explained + 2 * cv2.filter2D(view - 128, -1, shape * look) - (shape * look**2).sum()
            for look in (self._first_look - 128, self._look - 128)
        ]
        maps += [
            2 * cv2.filter2D(change, -1, template) - (template**2).sum()
            for template in (self._first_change, self._change)
        ]
        # A cue that is out of date falls silent, rather than vetoing the others.
        return np.maximum(np.array(maps) / (2 * self._ground.noise), 0)

    def _fit(self, view: Array, ground: Array, point: Array) -> float:
        """1 if the target explains the pixels and the ground does not; 0 if the target does not."""
        seen, under, floor = self._cut(view, point), self._cut(ground, point), 6 * self._ground.noise
        as_ground, *as_target = (
            np.average((seen - other) ** 2, weights=self._shape)
            for other in (under, self._look, under + self._change)
        )
        error = min(as_target)
        return float((as_ground + floor) / (as_ground + error + 2 * floor) / (1 + (error / 1000) ** 2))

    def _cut(self, image: Array, point: Array | None = None) -> Array:
        x, y = self._point if point is None else point
        patch = np.empty_like(self._shape)
        resample(image, x, y, 1.0, 1.0, patch)
        return patch

    def _mask(self) -> Array:
        offsets = np.abs(np.arange(SIDE)[:, None] + 0.5 - self._point) < self._size / self._scale / 2 + 2
        return np.outer(offsets[:, 1], offsets[:, 0])

    @staticmethod
    def _around(point: Array, reach: int) -> tuple[slice, slice]:
        x, y = np.clip(point, reach, SIDE - reach).astype(int)
        return slice(y - reach, y + reach), slice(x - reach, x + reach)
