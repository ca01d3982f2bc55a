"""Compares a patch with the model's appearance, and notices what part of the target is hidden."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from live.imaging.geometry import Array
from live.tracking.landmarks.model import LandmarkModel
from live.tracking.landmarks.patch import CHANNELS, RADIUS_PIXELS, edge_features, sample, slopes

_APPEARANCE_WEIGHT = 0.15  # samples overlap, so each counts for this much
_NEIGHBOURHOOD_SIGMA, _BLEND_SIGMA = 0.2, 0.12  # radii: of a neighbourhood, and of the blend between them
_NEIGHBOURHOOD_STRIDE = 5  # one sample in this many is the middle of one
_HIDDEN_CORRELATION, _VISIBLE_CORRELATION = 0.1, 0.6  # of a neighbourhood with what is expected there
_LEAST_VISIBLE = 0.02


class Edges(NamedTuple):
    """A patch's features, and their change for a radius across and down."""

    features: Array
    across: Array
    down: Array

    @classmethod
    def of(cls, patch: Array) -> "Edges":
        features = edge_features(patch)
        return cls(features, *slopes(features, RADIUS_PIXELS))


class Appearance:
    """A look is the model's coefficients, then the share of what only this target has."""

    def __init__(self, model: LandmarkModel, patch: Array, shape: Array) -> None:
        self._warp, self._mean = model.warp.astype(np.float32), model.look_mean.astype(np.float32)
        self._weights = (_APPEARANCE_WEIGHT / model.look_noise).astype(np.float32)
        places, modes = model.warp @ shape, model.look_modes
        seen = sample(edge_features(patch), places).ravel() - model.look_mean
        weighted = modes * self._weights
        known = np.linalg.solve(weighted @ modes.T + np.eye(len(modes)), weighted @ seen)
        self._modes = np.vstack([modes, seen - known @ modes]).astype(np.float32)
        self.first_look = np.append(known, 1)
        middles = places[::_NEIGHBOURHOOD_STRIDE]
        self._neighbourhoods = _averages(middles, places, _NEIGHBOURHOOD_SIGMA).T.copy()
        self._to_samples, self._to_points = (
            _averages(some, middles, _BLEND_SIGMA) for some in (places, shape)
        )

    def likeness(self, edges: Edges, shape: Array, look: Array) -> float:
        """The mean correlation of the neighbourhoods with what is expected there."""
        return float(self._compare(edges, self._warp @ np.float32(shape), look)[1].clip(0).mean())

    def evidence(self, edges: Edges, shape: Array, basis: Array, look: Array) -> tuple[Array, Array, Array]:
        """The normal equations of a step along `basis` and of the look; and how visible each point is."""
        places = self._warp @ np.float32(shape)
        moves = self._warp @ basis.astype(np.float32).swapaxes(0, 1).reshape(len(shape), -1)
        residuals, correlations = self._compare(edges, places, look)
        visible = (correlations - _HIDDEN_CORRELATION) / (_VISIBLE_CORRELATION - _HIDDEN_CORRELATION)
        visible = visible.clip(_LEAST_VISIBLE, 1)
        gradients = np.stack([sample(edges.across, places), sample(edges.down, places)], axis=1)
        changes = (moves.reshape(len(places), -1, 2) @ gradients).swapaxes(0, 1).reshape(len(basis), -1)
        rows = np.vstack([-changes, self._modes])
        weighted = rows * (self._weights * (self._to_samples @ visible).repeat(CHANNELS))
        # Against the best, since a target whose whole look has changed is not hidden.
        at_points = self._to_points @ visible
        return weighted @ rows.T, weighted @ residuals, at_points / at_points.max()

    def _compare(self, edges: Edges, places: Array, look: Array) -> tuple[Array, Array]:
        seen, expected = sample(edges.features, places).ravel(), self._mean + np.float32(look) @ self._modes
        products = np.reshape([seen * expected, seen * seen, expected * expected], (3, -1, CHANNELS))
        both, own, other = products @ np.ones(CHANNELS, np.float32) @ self._neighbourhoods
        return seen - expected, both / np.sqrt(own * other + 1e-8)


def _averages(points: Array, places: Array, sigma: float) -> Array:
    """Rows that average the places round each point."""
    weights = np.exp(-cdist(points, places, "sqeuclidean") / (2 * sigma**2)) + 1e-9
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
