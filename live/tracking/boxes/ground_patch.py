"""The ground round a tiny target, carried along with the camera."""

import cv2
import numpy as np

from live.imaging.geometry import Array, compose, identity, invert, similarity, transform, warp_image
from live.imaging.jit import kernel
from live.imaging.picture import Picture
from live.imaging.sampling import bilinear, peak
from live.tracking.filter.particles import ParticleFilter, RandomWalk

SIDE = 80  # patch pixels, as are all the pixels below
_MEMORY_FRAMES = 25  # averaged
_INPAINT_RADIUS_PIXELS = 2

_FIRST_NOISE, _MIN_NOISE = 4.0, 1.5  # squared grey levels
_NOISE_RATE = 0.1  # a frame
_MEDIAN_STRIDE = 4  # pixels
_MAD_TO_SIGMA = 1.48  # a Gaussian's standard deviation over its median absolute deviation

_PARTICLES = 40
_ALIGN_POINTS = 200
_MIN_ALIGN_POINTS = _ALIGN_POINTS / 4
_ALIGN_STRIDE = 3  # pixels between those that may be chosen
_ALIGN_MARGIN_PIXELS = 4
_DRIFT_SPREAD = np.array([0.15, 0.15, 0.002, 0.002])  # x, y, log scale, angle: what camera motion misses
_LOG_LIKELIHOOD_GAIN = 40.0  # for each unit of the residuals' log variance
_MAX_RESIDUAL = 25.0  # grey levels

_JOLT_NOISE_RATIO = 2.5  # a view that differs by this many times the usual variance may be misplaced
_JOLT_REACH_PIXELS, _JOLT_MARGIN_PIXELS = 80, 12
_JOLT_MIN_CORRELATION = 0.7
_JOLT_MISMATCH_SHARE = 0.4  # of the expected place's, which another must beat

_RECENTRE_PIXELS = 10
_RECENTRE_DISTORTION = 0.1  # radians of turn, or share of scale
_CUBIC_REACH_PIXELS = 2
_KNOWN_COVERAGE = 0.99  # share of a pixel that must come from the old patch


class GroundPatch:
    """A patch that stays fixed to the ground, so that it is not blurred by resampling every frame."""

    def __init__(self, picture: Picture, middle: Array, scale: float, rng: np.random.Generator) -> None:
        """`scale` is the width of a patch pixel in source pixels."""
        self._scale = scale
        self.warp = self._centred(middle)
        """The map from the patch to the frame."""
        self.image = self.view(picture)
        self.noise = _FIRST_NOISE
        """The variance of a pixel about the patch's image."""
        self._ages = np.ones((SIDE, SIDE), np.float32)
        self._drift = ParticleFilter(np.zeros(4), _PARTICLES, rng)

    def view(self, picture: Picture, warp: Array | None = None, side: int = SIDE) -> Array:
        """The frame's brightness as seen in the patch."""
        level = picture.level_for(self._scale)
        to_patch = invert((self.warp if warp is None else warp) / 2**level)
        return warp_image(picture.levels[level][0], to_patch, (side, side), cv2.INTER_CUBIC).astype(
            np.float32
        )

    def hide(self, mask: Array) -> None:
        """Guesses the ground under the target, until it is seen."""
        self.image = cv2.inpaint(
            self.image.astype(np.uint8), mask.astype(np.uint8), _INPAINT_RADIUS_PIXELS, cv2.INPAINT_TELEA
        ).astype(np.float32)
        self._ages[mask > 0] = 0

    def has_seen(self, point: Array) -> bool:
        """Whether the ground there is known, and not guessed or off the patch."""
        column, row = np.floor(point).astype(int)
        return bool(0 <= min(row, column) <= max(row, column) < SIDE and self._ages[row, column] >= 1)

    def catch_jolt(self, picture: Picture) -> None:
        """Finds the ground again where blur has made the camera's motion wrong by more than `align` mends."""
        residual = (self.view(picture) - self.image)[::_MEDIAN_STRIDE, ::_MEDIAN_STRIDE]
        if _variance(residual - _median(residual)) < _JOLT_NOISE_RATIO * self.noise:
            return
        inner, reach = np.s_[_JOLT_MARGIN_PIXELS:-_JOLT_MARGIN_PIXELS], _JOLT_REACH_PIXELS
        around = self.view(
            picture, compose(self.warp, similarity(1, complex(-reach, -reach))), SIDE + 2 * reach
        )
        scores = cv2.matchTemplate(around[inner, inner], self.image[inner, inner], cv2.TM_CCOEFF_NORMED)
        x, y, best = peak(scores)
        if best > _JOLT_MIN_CORRELATION and 1 - best < _JOLT_MISMATCH_SHARE * (1 - scores[reach, reach]):
            self.warp = compose(self.warp, similarity(1, complex(x - 0.5 - reach, y - 0.5 - reach)))

    def align(self, picture: Picture, mask: Array, spread_share: float) -> Array:
        """Corrects `warp` on the pixels outside `mask` (equation 2.39), and returns the new view."""
        view = self.view(picture)
        slope = cv2.magnitude(cv2.Sobel(self.image, -1, 1, 0), cv2.Sobel(self.image, -1, 0, 1))
        slope[(mask > 0) | (self._ages < 1)] = 0
        slope[:_ALIGN_MARGIN_PIXELS] = slope[-_ALIGN_MARGIN_PIXELS:] = 0
        slope[:, :_ALIGN_MARGIN_PIXELS] = slope[:, -_ALIGN_MARGIN_PIXELS:] = 0
        chosen = (
            _ALIGN_STRIDE * np.argpartition(-slope.ravel()[::_ALIGN_STRIDE], _ALIGN_POINTS)[:_ALIGN_POINTS]
        )
        chosen = chosen[slope.ravel()[chosen] > 0]
        if len(chosen) < _MIN_ALIGN_POINTS:
            return view
        self._drift.reset(np.zeros(4))
        self._drift.step(
            RandomWalk(spread_share * _DRIFT_SPREAD),
            lambda states: -_LOG_LIKELIHOOD_GAIN * _log_mismatch(view, self.image, chosen, states),
        )
        x, y, growth, angle = self._drift.mean
        linear = np.array([[1 + growth, -angle], [angle, 1 + growth]])
        self.warp = compose(
            self.warp, np.column_stack([linear, (x, y) + SIDE / 2 * (1 - linear.sum(axis=1))])
        )
        return self.view(picture)

    def learn(self, view: Array, mask: Array) -> None:
        residual, free = view - self.image, mask == 0
        sampled = residual[::_MEDIAN_STRIDE, ::_MEDIAN_STRIDE]
        self.image += _median(sampled)  # the light changes under the target too
        self.noise += _NOISE_RATE * (_variance(sampled) - self.noise)
        self._ages = np.minimum(self._ages + free, _MEMORY_FRAMES)
        self.image += free * (view - self.image) / np.maximum(self._ages, 1)

    def recentre(self, picture: Picture, point: Array) -> Array:
        """Moves the patch if it has turned or `point` has strayed. Returns the map from old to new."""
        if (
            np.abs(point - SIDE / 2).max() < _RECENTRE_PIXELS
            and np.abs(self.warp[:, :2] / self._scale - np.eye(2)).max() < _RECENTRE_DISTORTION
        ):
            return identity()
        old, self.warp = self.warp, self._centred(transform(self.warp, point))
        move = compose(invert(self.warp), old)
        interior = np.pad(np.ones((SIDE - 2 * _CUBIC_REACH_PIXELS,) * 2, np.float32), _CUBIC_REACH_PIXELS)
        known = warp_image(interior, move, (SIDE, SIDE)) > _KNOWN_COVERAGE
        self.image = np.where(
            known, warp_image(self.image, move, (SIDE, SIDE), cv2.INTER_CUBIC), self.view(picture)
        )
        self._ages = np.where(known, warp_image(self._ages, move, (SIDE, SIDE)), np.float32(1))
        return move

    def _centred(self, middle: Array) -> Array:
        return np.column_stack([self._scale * np.eye(2), np.round(middle - self._scale * SIDE / 2)])


def _variance(residuals: Array) -> float:
    return max(float(_MAD_TO_SIGMA * _median(np.abs(residuals))) ** 2, _MIN_NOISE)


def _median(values: Array) -> np.float32:
    """For so few, NumPy's takes several times as long as sorting does."""
    ordered = np.sort(values, None)
    return np.float32(ordered[ordered.size // 2] + ordered[(ordered.size - 1) // 2]) / 2


@kernel
def _log_mismatch(view: Array, image: Array, chosen: Array, states: Array) -> Array:
    result = np.empty(len(states))
    for n in range(len(states)):
        dx, dy, growth, angle = states[n]
        total = squares = 0.0
        for m in range(len(chosen)):
            row, column = np.uint32(chosen[m]) // np.uint32(SIDE), np.uint32(chosen[m]) % np.uint32(SIDE)
            x, y = column + 0.5 - SIDE / 2, row + 0.5 - SIDE / 2
            seen = bilinear(
                view,
                SIDE / 2 + dx + (1 + growth) * x - angle * y,
                SIDE / 2 + dy + (1 + growth) * y + angle * x,
            )
            residual = min(max(seen - image[row, column], -_MAX_RESIDUAL), _MAX_RESIDUAL)
            total, squares = total + residual, squares + residual * residual
        result[n] = np.log(squares / len(chosen) - (total / len(chosen)) ** 2 + 1)
    return result
