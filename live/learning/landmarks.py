"""From pictures and their landmarks to a model (thesis 4.2 and 4.5.3)."""

from itertools import pairwise

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from live.errors import InputError
from live.imaging.geometry import Array
from live.imaging.thin_plate import spline_weights
from live.learning.labelled import Labelled
from live.learning.phases import chain
from live.learning.shapes import principal_modes
from live.tracking.landmarks.model import LandmarkModel
from live.tracking.landmarks.patch import Pose, cut_out, edge_features, sample

_MOST_SHAPE_MODES, _MOST_APPEARANCE_MODES = 10, 20
_FEWEST_PICTURES, _FEWEST_PICTURES_PER_PHASE, _FEWEST_PICTURES_PER_MODE = 20, 8, 4
_ALIGN_ITERATIONS = 3
_ASYMMETRY = 0.15  # radii; a mean shape that is nearer than this to its mirror image is symmetric
_NOISE_FLOOR_SHARE, _LEAST_NOISE = 0.3, 0.005  # of the features' mean variance; and a variance
_MIRROR = np.array([-1, 1])


def learn_landmarks(labelled: list[Labelled], phases: int) -> LandmarkModel:
    least = max(_FEWEST_PICTURES_PER_PHASE * phases, _FEWEST_PICTURES)
    if len(labelled) < least:
        raise InputError(
            f"Too little data: {len(labelled)} pictures with landmarks, where {phases} phases need {least}."
        )
    most = len(labelled) // _FEWEST_PICTURES_PER_MODE
    shapes, patches, follows = _examples(labelled)
    mean, modes, coefficients = principal_modes(shapes.reshape(len(shapes), -1), min(_MOST_SHAPE_MODES, most))
    warp = spline_weights(mean.reshape(-1, 2))
    seen = np.array([sample(edge_features(one), warp @ shape).ravel() for one, shape in zip(patches, shapes)])
    look_mean, look_modes, looks = principal_modes(seen, min(_MOST_APPEARANCE_MODES, most))
    noise = (seen - look_mean - looks @ look_modes).var(axis=0)
    # Phases are views: equal shares of the main change of shape, which for a face is its turn.
    labels = coefficients[:, 0].argsort().argsort() * phases // len(shapes)
    states, steps = (
        np.hstack([coefficients, looks]),
        _steps(coefficients * np.linalg.norm(modes, axis=1), follows),
    )
    learned = chain(list(states[steps]), list(labels[steps]), phases)
    return LandmarkModel(
        mean=mean.reshape(-1, 2),
        modes=modes.reshape(len(modes), -1, 2),
        warp=warp,
        look_mean=look_mean,
        look_modes=look_modes,
        look_noise=noise + max(_NOISE_FLOOR_SHARE * noise.mean(), _LEAST_NOISE),
        **{
            name: learned[name]
            for name in ("phase_means", "transitions", "pairs", "pair_means", "pair_covariances")
        },
    )


def _examples(labelled: list[Labelled]) -> tuple[Array, list[Array], list[bool]]:
    """Shapes without their pose, their patches, and which follow on. A symmetric thing is also mirrored."""
    mean, follows = _mean_shape([one.points for one in labelled]), [one.follows for one in labelled]
    partners = mirror_partners(mean)
    if partners is not None:
        mean = (mean + mean[partners] * _MIRROR) / 2
    poses = [Pose.between(mean, one.points) for one in labelled]
    shapes = np.array([pose.inward(one.points) for pose, one in zip(poses, labelled)])
    patches = [cut_out(one.picture(), pose) for pose, one in zip(poses, labelled)]
    if partners is None:
        return shapes, patches, follows
    mirrored = [patch[:, ::-1] for patch in patches]
    return np.vstack([shapes, shapes[:, partners] * _MIRROR]), patches + mirrored, 2 * follows


def _mean_shape(examples: list[Array]) -> Array:
    """By Procrustes analysis, turned as the examples are on average."""
    mean = Pose.upright(examples[0]).inward(examples[0])
    for _ in range(_ALIGN_ITERATIONS):
        poses = [Pose.between(mean, points) for points in examples]
        turn = np.exp(1j * np.angle(sum(pose.factor / abs(pose.factor) for pose in poses)))
        mean = Pose(turn, 0).outward(
            np.mean([pose.inward(one) for pose, one in zip(poses, examples)], axis=0)
        )
        mean = Pose.upright(mean).inward(mean)
    return mean


def mirror_partners(mean: Array) -> Array | None:
    """Which landmark each becomes in a mirror; None if the shape is not symmetric."""
    squared = cdist(mean, mean * _MIRROR, "sqeuclidean")
    order, partners = linear_sum_assignment(squared)
    symmetric = (partners[partners] == order).all() and squared[order, partners].mean() < _ASYMMETRY**2
    return partners if symmetric else None


def _steps(shapes: Array, follows: list[bool]) -> Array:
    """Rows of an example and the next, both ways round. A still is followed by the most like it."""
    nearest = KDTree(shapes).query(shapes, 2)[1][:, 1]
    steps = [
        (index, index + 1 if continues else nearest[index])
        for index, (continued, continues) in enumerate(pairwise([*follows, False]))
        if continues or not continued
    ]
    return np.vstack([steps, np.fliplr(steps)])
