"""What vehicles say about a camera: their paths fix the horizon, and their edges the focal length."""

import math

import numpy as np

from live.imaging.geometry import Array
from live.measure.camera import Camera
from live.measure.refinement import Evidence, robust_sigma
from live.measure.vanishing import misses
from live.measure.vehicles.passes import Pass, lengths

_HEADING_RADIANS = 0.003  # by which a vanishing point strays, however many paths give it
_EDGE_PIXELS = 0.4  # of one end of an edge against the other
_EDGE_RADIANS = 0.01  # on top of that, since no vehicle is quite square
_INLIER_SIGMAS = 2.5
_ALONG_RADIANS = 0.2  # from its way in the picture
_INDEPENDENT_EDGES = 6  # of one pass, which shows the same few in frame after frame
_FOVS_DEG = np.geomspace(12, 130, 100)
_RIVAL_FOCAL_RATIO = 1.5  # a focal length this far from the best is another answer
_LEAST_LEAD_RATIO = 1.2  # of the best answer's votes to any other's
_LEAST_LEAD_VOTES = 0.3  # on top of that


def elevations(passes: list[Pass], camera: Camera) -> Array:
    """How far each pass's vanishing point is from the horizon, in standard deviations."""
    points, line = np.array([one.point for one in passes]), camera.horizon
    variances = np.array([one.covariance for one in passes]) @ line @ line
    # In the line's units, a radian is about the focal length times the ray's length.
    rays = np.linalg.norm(points[:, :2] - points[:, 2:] * np.divide(camera.size, 2), axis=1)
    strays = _HEADING_RADIANS * np.hypot(rays, points[:, 2] * camera.size[0])
    return points @ line / np.sqrt(variances + strays**2)


def path_evidence(passes: list[Pass], start: Camera) -> Evidence:
    sigma = robust_sigma(elevations(passes, start), 1.0)
    return Evidence(
        lambda camera: elevations(passes, camera) / sigma, np.array([one.id for one in passes]), 1.0
    )


class Edges:
    """A vehicle's straight edges mostly run along it, across it, or upright."""

    def __init__(self, passes: list[Pass]) -> None:
        self._ids = np.array([one.id for one in passes])
        self._paths = np.array([one.central_path for one in passes])
        # Those along it say nothing that its paths did not.
        kept = [one.edges[np.abs(misses(one.edges, one.point)) > _ALONG_RADIANS] for one in passes]
        self._segments, self._sigmas = np.vstack(kept), _sigmas(np.vstack(kept))
        self._pass = np.repeat(np.arange(len(passes)), [len(edges) for edges in kept])

    def consensus(self, camera: Camera) -> tuple[float, bool]:
        """The focal length that the most edges agree on, with this horizon, and whether it stands out."""
        focals = camera.size[0] / 2 / np.tan(np.radians(_FOVS_DEG) / 2)
        # Each pass has one vote, shared among its edges by how exact they are.
        weights = self._sigmas**-2
        weights /= np.bincount(self._pass, weights)[self._pass] + _INDEPENDENT_EDGES * _EDGE_RADIANS**-2
        errors = (np.square(self._errors(camera.with_focal(focal))).min(axis=0) for focal in focals)
        votes = np.array([np.exp(-0.5 * squares) @ weights for squares in errors])
        votes -= votes.min()  # some edges fit any focal length
        best = votes.argmax()
        rival = votes[np.abs(np.log(focals / focals[best])) > math.log(_RIVAL_FOCAL_RATIO)].max()
        leads = votes[best] > _LEAST_LEAD_RATIO * rival + _LEAST_LEAD_VOTES
        return float(focals[best]), bool(leads and 0 < best < len(focals) - 1)

    def evidence(self, start: Camera) -> Evidence:
        """Of the edges that are now near one of the two directions."""
        errors = np.abs(self._errors(start))
        chosen = np.flatnonzero(errors.min(axis=0) < _INLIER_SIGMAS)
        direction, passes = errors.argmin(axis=0)[chosen], self._pass[chosen]
        weights = np.sqrt(np.minimum(_INDEPENDENT_EDGES / np.bincount(passes)[passes], 1))
        return Evidence(lambda camera: self._errors(camera)[direction, chosen], self._ids[passes], weights)

    def _errors(self, camera: Camera) -> Array:
        """In standard deviations: one row for running across, and one for standing upright."""
        right, ahead = camera.headings(self._paths).T
        across = np.column_stack([-ahead, right]) @ camera.from_ground[:, :2].T
        return (
            np.array([misses(self._segments, to) for to in (across[self._pass], camera.vertical)])
            / self._sigmas
        )


def _sigmas(edges: Array) -> Array:
    return np.hypot(_EDGE_PIXELS / lengths(edges), _EDGE_RADIANS)
