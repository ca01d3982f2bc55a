"""The ground round a tiny target, carried along with the camera."""

import cv2
import numpy as np

from live.imaging.geometry import Array, compose, identity, invert, transform, warp_image
from live.imaging.jit import kernel
from live.imaging.picture import Picture
from live.imaging.sampling import bilinear
from live.tracking.filter.particles import ParticleFilter, RandomWalk

SIDE = 80
_MEMORY = 25  # frames averaged
_PROBES = 200
_SLIP = np.array([0.15, 0.15, 0.002, 0.002])  # x, y, log scale, angle: the error left by camera motion
_SHARPNESS = 40.0
_WANDER = 10


class GroundPatch:
    """A patch that stays fixed to the ground, so that it is not blurred by resampling every frame."""

    def __init__(self, picture: Picture, middle: Array, scale: float, rng: np.random.Generator) -> None:
        """`scale` is the width of a patch pixel in source pixels."""
        self._scale = scale
        self.warp = self._centred(middle)
        """The map from the patch to the frame."""
        self.image = self.view(picture)
        self.noise = 4.0
        """The variance of a pixel about the backdrop."""
        self._ages = np.ones((SIDE, SIDE), np.float32)
        self._slip = ParticleFilter(np.zeros(4), 40, rng)

    def view(self, picture: Picture, warp: Array | None = None) -> Array:
        """The frame's brightness as seen in the patch."""
        level = picture.level_for(self._scale)
        to_patch = invert((self.warp if warp is None else warp) / 2**level)
        return warp_image(picture.levels[level][0], to_patch, (SIDE, SIDE), cv2.INTER_CUBIC).astype(
            np.float32
        )

    def hide(self, mask: Array) -> None:
        """Guesses the ground under the target, until it is seen."""
        self.image = cv2.inpaint(
            self.image.astype(np.uint8), mask.astype(np.uint8), 2, cv2.INPAINT_TELEA
        ).astype(np.float32)
        self._ages[mask > 0] = 0

    def align(self, picture: Picture, mask: Array, narrowing: float) -> Array:
        """Corrects `warp` on the pixels outside `mask` (equation 2.39), and returns the new view."""
        view = self.view(picture)
        slope = cv2.magnitude(cv2.Sobel(self.image, -1, 1, 0), cv2.Sobel(self.image, -1, 0, 1))
        slope[(mask > 0) | (self._ages < 1)] = 0
        slope[:4] = slope[-4:] = slope[:, :4] = slope[:, -4:] = 0
        chosen = 3 * np.argpartition(-slope.ravel()[::3], _PROBES)[:_PROBES]
        chosen = chosen[slope.ravel()[chosen] > 0]
        if len(chosen) < _PROBES / 4:
            return view
        self._slip.reset(np.zeros(4))
        self._slip.step(
            RandomWalk(narrowing * _SLIP),
            lambda states: -_SHARPNESS * _log_mismatch(view, self.image, chosen, states),
        )
        x, y, growth, angle = self._slip.mean
        linear = np.array([[1 + growth, -angle], [angle, 1 + growth]])
        self.warp = compose(
            self.warp, np.column_stack([linear, (x, y) + SIDE / 2 * (1 - linear.sum(axis=1))])
        )
        return self.view(picture)

    def learn(self, view: Array, mask: Array) -> None:
        gap, free = view - self.image, mask == 0
        self.image += np.median(gap[::4, ::4])  # the light changes under the target too
        self.noise += 0.1 * (max((1.48 * np.median(np.abs(gap[::4, ::4]))) ** 2, 1.5) - self.noise)
        self._ages = np.minimum(self._ages + free, _MEMORY)
        self.image += free * (view - self.image) / np.maximum(self._ages, 1)

    def recentre(self, picture: Picture, point: Array) -> Array:
        """Moves the patch if it has turned or `point` has strayed. Returns the map from old to new."""
        if (
            np.abs(point - SIDE / 2).max() < _WANDER
            and np.abs(self.warp[:, :2] / self._scale - np.eye(2)).max() < 0.1
        ):
            return identity()
        old, self.warp = self.warp, self._centred(transform(self.warp, point))
        move = compose(invert(self.warp), old)
        known = warp_image(np.pad(np.ones((SIDE - 4,) * 2, np.float32), 2), move, (SIDE, SIDE)) > 0.99
        self.image = np.where(
            known, warp_image(self.image, move, (SIDE, SIDE), cv2.INTER_CUBIC), self.view(picture)
        )
        self._ages = np.where(known, warp_image(self._ages, move, (SIDE, SIDE)), np.float32(1))
        return move

    def _centred(self, middle: Array) -> Array:
        return np.column_stack([self._scale * np.eye(2), np.round(middle - self._scale * SIDE / 2)])


@kernel
def _log_mismatch(view: Array, image: Array, chosen: Array, states: Array) -> Array:
    result = np.empty(len(states))
    for n in range(len(states)):
        dx, dy, growth, angle = states[n]
        total = squares = 0.0
        for index in chosen:
            x, y = index % SIDE + 0.5 - SIDE / 2, index // SIDE + 0.5 - SIDE / 2
            seen = bilinear(
                view,
                SIDE / 2 + dx + (1 + growth) * x - angle * y,
                SIDE / 2 + dy + (1 + growth) * y + angle * x,
            )
            gap = min(max(seen - image[index // SIDE, index % SIDE], -25.0), 25.0)
            total, squares = total + gap, squares + gap * gap
        result[n] = np.log(squares / len(chosen) - (total / len(chosen)) ** 2 + 1)
    return result
