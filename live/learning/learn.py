"""From sequences of outlines to a model."""

from collections.abc import Callable

import numpy as np

from live.errors import InputError
from live.imaging import thin_plate
from live.imaging.geometry import Array
from live.imaging.sampling import look_up
from live.learning.phases import chain, sort_into_phases
from live.learning.sequences import Sequence
from live.learning.shapes import LANDMARKS, align, autoregression, principal_modes, whole_dynamics
from live.tracking.outlines.model import Model, softened

_MOST_SHAPE_MODES = 24
_MOST_APPEARANCE_MODES = 8
_FEWEST_FRAMES_PER_PHASE = 8
_FEWEST_FRAMES_PER_MODE = 6
_FEWEST_FRAMES = 20
_APPEARANCE_VARIANCE_FLOOR = 0.02  # of normalised brightness
_TRAVELLING_SHARE = 0.5  # of the frames; with more on the move, the model faces right


def learn(sequences: list[Sequence], phases: int, warn: Callable[[str], None] = print) -> Model:
    """Appearance is learned too if every sequence has its video."""
    lengths = [len(one.outlines) for one in sequences]
    frames, least = sum(lengths), max(_FEWEST_FRAMES_PER_PHASE * phases, _FEWEST_FRAMES)
    if frames < least:
        raise InputError(
            f"Too little data: {frames} consecutive outlines, where {phases} phases need {least}."
        )
    aligned, cuts = align([one.outlines for one in sequences]), np.cumsum(lengths)[:-1]
    rows = np.vstack([one.shapes for one in aligned]).reshape(frames, -1)
    mean, modes, coefficients = principal_modes(
        rows, min(_MOST_SHAPE_MODES, frames // _FEWEST_FRAMES_PER_MODE)
    )
    mean = mean.reshape(LANDMARKS, 2)
    warp, looks = np.empty((0, LANDMARKS)), np.empty((frames, 0))
    look_mean, look_modes, look_noise = np.empty(0), np.empty((0, 0)), np.empty(0)
    if all(one.video for one in sequences):
        warp = spline_weights(mean)
        seen = np.array(
            [
                sample_look(luma, warp, points)
                for one, placed in zip(sequences, aligned)
                for luma, points in zip(one.pictures(warn), placed.points)
            ]
        )
        look_mean, look_modes, looks = principal_modes(
            seen, min(_MOST_APPEARANCE_MODES, frames // _FEWEST_FRAMES_PER_MODE)
        )
        look_noise = (seen - look_mean - looks @ look_modes).var(axis=0) + _APPEARANCE_VARIANCE_FLOOR
    elif any(one.video for one in sequences):
        warn("Only some folders have a video, so appearance is not learned.")
    labels = sort_into_phases(np.split(coefficients * np.linalg.norm(modes, axis=1), cuts), phases)
    return Model(
        mean=mean,
        modes=modes.reshape(-1, LANDMARKS, 2),
        dynamics=autoregression(np.split(coefficients, cuts)),
        whole_dynamics=whole_dynamics(np.split(coefficients, cuts), [one.moves for one in aligned]),
        **chain(np.split(np.hstack([coefficients, looks]), cuts), labels, phases),
        warp=warp,
        look_mean=look_mean,
        look_modes=look_modes,
        look_noise=look_noise,
        travels=np.array(np.average([one.travels for one in aligned], weights=lengths) > _TRAVELLING_SHARE),
    )


def spline_weights(mean: Array) -> Array:
    """Carries a grid over the mean outline to any other."""
    return thin_plate.spline_weights(mean, outline=mean)


def sample_look(luma: Array, warp: Array, landmarks: Array) -> Array:
    """Brightness at the warped samples, with its mean and contrast taken out (thesis 4.2.2)."""
    seen = look_up(softened(luma, float(np.linalg.norm(landmarks.std(axis=0)))), warp @ landmarks)
    return (seen - seen.mean()) / (seen.std() + 1)
