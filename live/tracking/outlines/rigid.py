"""The cascade's first stage: a particle filter on the target's affine motion (thesis 3.3)."""

import math

import numpy as np

from live.imaging.geometry import Array, invert, transform
from live.imaging.sampling import look_up
from live.tracking.filter.particles import MotionProposal, ParticleFilter, RandomWalk
from live.tracking.outlines.foreground.pixels import blurred, distance_to
from live.tracking.outlines.polygon import area
from live.tracking.outlines.window import Window

# Of the shift, in the target's size, and of each entry of the matrix, a frame.
_PROPOSAL_SPREADS, _DYNAMICS_SPREADS = (0.01, 0.006), (0.12, 0.024)
_TAKES_BLOCKS = (1, 1, 1, 0)  # for each particle in turn
_EDGE_MARGIN = 3  # window pixels; nearer the edge, a pixel may be of the scenery or go behind it
_INSIDE_SAMPLES = 120
_INDEPENDENT_SAMPLES = 30.0  # neighbours share their errors, so they count as fewer
_BRIGHTNESS_SIGMA = 8.0  # grey levels
_BLOCK_TOLERANCES = (0.08, 0.04, 0.02)  # of the target's size, for each round of the fit
_RIDGE = 0.0025  # against blocks whose weights add to 1, at distances in the target's size


class RigidMotion:
    """A particle `[x, y, a, b, c, d]` is a frame's shift, and I + [[a, b], [c, d]] about the middle."""

    def __init__(self, window: Window, mask: Array, particles: int, rng: np.random.Generator) -> None:
        self._filter = ParticleFilter(np.zeros(6), particles, rng)
        self.remember(window, mask)

    @property
    def scatter(self) -> Array:
        """Each particle's shift, less the mean."""
        return self._filter.states[:, :2] - self._filter.mean[:2]

    def remember(self, window: Window, mask: Array) -> None:
        """Takes the brightness that the next frame should show again (equation 3.7)."""
        self._window, self._depth = window, distance_to(1 - mask)
        inside = np.argwhere(self._depth > min(_EDGE_MARGIN, self._depth.max() / 2))[:, ::-1] + 0.5
        inside = inside[:: max(len(inside) // _INSIDE_SAMPLES, 1)].copy()
        self._brightness = look_up(blurred(window.luma, 3), inside)
        self._inside = window.outward(inside)

    def step(self, window: Window, outline: Array, since: Array, vectors: Array, shift: Array) -> Array:
        """The map that carries `outline` to this frame. `since` is the target's since it was remembered."""
        middle, size = outline.mean(axis=0), math.sqrt(area(outline))
        inside, luma = transform(since, self._inside), blurred(window.luma, 3)

        def brightness(changes: Array) -> Array:
            linear = changes[:, 2:].reshape(-1, 2, 2)
            points = inside + changes[:, None, :2] + (inside - middle) @ linear.swapaxes(1, 2)
            seen = look_up(luma, window.inward(points.reshape(-1, 2))).reshape(len(changes), -1)
            errors = np.log1p(np.square((seen - self._brightness) / _BRIGHTNESS_SIGMA))
            return -_INDEPENDENT_SAMPLES * errors.sum(axis=1) / max(len(inside), 1)

        # A block that reaches an occluder stays with it, and would squeeze the shape.
        middles = self._window.inward(transform(invert(since), vectors[:, :2] + vectors[:, 2:3] / 2))
        vectors = vectors[
            look_up(self._depth, middles) > vectors[:, 2] / 2 / self._window.scale + _EDGE_MARGIN
        ]
        # Most particles take the blocks' change of velocity (equation 3.6), and the rest keep their own.
        acceleration = _block_motion(vectors, middle, size, shift) - self._filter.mean
        near, wide = (np.repeat((size * a, b), (2, 4)) for a, b in (_PROPOSAL_SPREADS, _DYNAMICS_SPREADS))
        proposal = MotionProposal(
            np.outer(_TAKES_BLOCKS, acceleration), near, RandomWalk(wide, acceleration / 2)
        )
        self._filter.step(proposal, brightness)
        change = self._filter.mean
        linear = np.eye(2) + change[2:].reshape(2, 2)
        return np.column_stack([linear, middle + change[:2] - linear @ middle])


def _block_motion(vectors: Array, middle: Array, size: float, shift: Array) -> Array:
    """The affine change that most of the blocks near `shift` agree on."""
    places = np.column_stack([(vectors[:, :2] + vectors[:, 2:3] / 2 - middle) / size, np.ones(len(vectors))])
    moves, areas = vectors[:, 3:] - shift, np.square(vectors[:, 2])
    fit = np.zeros((3, 2))
    for tolerance in _BLOCK_TOLERANCES:
        misses = np.square((places @ fit - moves) / (tolerance * size)).sum(axis=1)
        weighted = places.T * areas / (areas.sum() + 1) / (1 + misses) ** 2
        fit = np.linalg.solve(weighted @ places + _RIDGE * np.eye(3), weighted @ moves)
    return np.append(shift + fit[2], fit[:2].T / size)
