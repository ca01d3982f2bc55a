"""Puts outlines in correspondence, and places a model's shapes in a frame."""

from dataclasses import dataclass

import numpy as np

from live.imaging.geometry import Array
from live.tracking.outlines.model import Model
from live.tracking.outlines.polygon import evenly

_STARTS_PER_LANDMARK = 4  # starting points tried along the outline
_FIT_ITERATIONS = 4
_SHAPE_PRIOR_WEIGHT = 0.01  # of squared coefficients, against squared model units


def landmarks(outline: Array, like: Array) -> Array:
    """Complex points at equal arc lengths, starting where they best match `like`, turned by under 45°."""
    dense = evenly(outline, _STARTS_PER_LANDMARK * len(like)) @ (1, 1j)
    choices = dense[
        (np.arange(len(dense))[:, None] + _STARTS_PER_LANDMARK * np.arange(len(like))) % len(dense)
    ]
    return choices[((choices - dense.mean()) @ like.conj()).real.argmax()]


def mirrored(outline: Array) -> Array:
    return (outline * (-1, 1))[::-1]


@dataclass
class Pose:
    """Where the model's own coordinates lie in the frame."""

    middle: Array
    factor: complex
    """Scale and turn."""
    flipped: bool

    @property
    def matrix(self) -> Array:
        a, b, side = self.factor.real, self.factor.imag, -1 if self.flipped else 1
        return np.array([[side * a, -side * b], [b, a]])

    def place(self, shapes: Array) -> Array:
        """Landmarks in the frame. When flipped they run anticlockwise."""
        return shapes @ self.matrix.T + self.middle


def fit_pose(model: Model, outline: Array, flipped: bool | None = None) -> tuple[Pose, Array]:
    """The pose and shape coefficients that best explain an outline, either way round unless told."""
    mean, modes, fits = model.mean @ (1, 1j), model.modes @ (1, 1j), []
    for flip in (False, True) if flipped is None else (flipped,):
        points = landmarks(mirrored(outline) if flip else outline, mean)
        middle, shape = points.mean(), mean
        for _ in range(_FIT_ITERATIONS):
            factor = np.vdot(shape, points - middle) / np.vdot(shape, shape)
            gram = (modes.conj() @ modes.T).real + _SHAPE_PRIOR_WEIGHT * np.eye(len(modes))
            coefficients = np.linalg.solve(gram, (modes.conj() @ ((points - middle) / factor - mean)).real)
            shape = mean + coefficients @ modes
        cost = (
            np.square(np.abs((points - middle) / factor - shape)).sum()
            + _SHAPE_PRIOR_WEIGHT * coefficients @ coefficients
        )
        fits.append(
            (
                cost,
                Pose(np.array([-middle.real if flip else middle.real, middle.imag]), factor, flip),
                coefficients,
            )
        )
    return min(fits, key=lambda fit: fit[0])[1:]
