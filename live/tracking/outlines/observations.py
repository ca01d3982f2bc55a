"""What a frame says of a model's outline and appearance, leaving what is hidden unknown (thesis 4.3.1)."""

import numpy as np

from live.imaging.geometry import Array
from live.imaging.sampling import look_up
from live.tracking.outlines.foreground.pixels import blurred
from live.tracking.outlines.model import Model, softened
from live.tracking.outlines.normals import free_lengths, line_costs
from live.tracking.outlines.polygon import filled, normals
from live.tracking.outlines.window import Window

_SEARCH_RADIUS = 9  # window pixels
_INVERSE_TEMPERATURE = 3.0  # turns a line's costs into probabilities
_POINT_VARIANCE = 20.0  # square window pixels; neighbouring points share their errors
_APPEARANCE_WEIGHT = 0.1  # softened samples overlap, so each counts for this much
_LINE_EXTENSION = 2  # window pixels past the medial axis
_LINE_REGION_WEIGHT = 0.5  # against the boundary term
_OUTLINE_OUTLIER_DIVISOR = 2  # a squared residual over this adds to its variance
_APPEARANCE_OUTLIER_DIVISOR = 4  # likewise
_UNKNOWN_SIDE = 5  # window pixels round a point, of which that is judged
_GRADIENT_STEP = 1.5  # window pixels each way
_HIDDEN_GAIN = 3  # with one part in this many hidden, an observation counts for nothing


class Observations:
    """`basis` is how the points move with each value. Gives rows of derivatives, residuals and weights."""

    def __init__(
        self, model: Model, window: Window, probability: Array, hidden: Array, radius: float
    ) -> None:
        self._model, self._hidden, self.window = model, hidden, window
        self._luma = softened(window.luma, radius / window.scale) if len(model.warp) else window.luma
        self._unknown = blurred(hidden.astype(np.float32), _UNKNOWN_SIDE)
        self.maps = window.maps(np.where(hidden, np.float32(0.5), probability))

    def shown(self, points: Array) -> float:
        """How far the motion measured inside an outline can be trusted, from 0 to 1."""
        inside = filled(points, self.window.shape)
        return max(1 - _HIDDEN_GAIN * float((self._hidden & inside).sum() / (inside.sum() + 1)), 0)

    def outline(self, points: Array, basis: Array, flipped: bool) -> tuple[Array, Array, Array]:
        """Each landmark's offset along its normal, weighted by how sure that is."""
        lines = normals(points) * (-1 if flipped else 1)
        lengths = free_lengths(points, lines, np.full(len(points), float(_SEARCH_RADIUS))) + _LINE_EXTENSION
        costs = line_costs(self.maps, points, lines, lengths, _SEARCH_RADIUS, _LINE_REGION_WEIGHT, 0.0)
        probabilities, offsets = (
            np.exp(_INVERSE_TEMPERATURE * (costs.min(axis=1, keepdims=True) - costs)),
            np.arange(-_SEARCH_RADIUS, _SEARCH_RADIUS + 1),
        )
        probabilities /= probabilities.sum(axis=1, keepdims=True)
        residuals = probabilities @ offsets
        variances = (
            probabilities @ offsets**2
            - residuals**2
            + _POINT_VARIANCE
            + residuals**2 / _OUTLINE_OUTLIER_DIVISOR
        )
        # The edge of what hides the target is not the target's.
        shown = (1 - _HIDDEN_GAIN * look_up(self._unknown, points + residuals[:, None] * lines)).clip(0)
        return (basis[..., 0] * lines[:, 0] + basis[..., 1] * lines[:, 1]).T, residuals, shown / variances

    def appearance(self, points: Array, basis: Array, look: Array) -> tuple[Array, Array, Array]:
        """Each appearance sample's difference from the model's, and how the values would change it."""
        model, luma = self._model, self._luma
        places = model.warp @ points
        seen = look_up(luma, places)
        gradients = np.column_stack(
            [
                look_up(luma, places + step) - look_up(luma, places - step)
                for step in _GRADIENT_STEP * np.eye(2)
            ]
        )
        contrast = seen.std() + 1
        rows = -np.einsum("vmc,mc->mv", model.warp @ basis, gradients) / (2 * _GRADIENT_STEP * contrast)
        level = (seen - seen.mean()) / contrast
        rows -= rows.mean(axis=0) + np.outer(level, level @ rows) / len(level)  # what normalising takes out
        rows[:, len(basis) - len(look) :] = model.look_modes.T
        residuals = level - model.look_mean - look @ model.look_modes
        return (
            rows,
            residuals,
            _APPEARANCE_WEIGHT
            * (1 - look_up(self._unknown, places))
            / (model.look_noise + residuals**2 / _APPEARANCE_OUTLIER_DIVISOR),
        )
