"""From sequences of outlines to a model."""

from collections.abc import Callable

import numpy as np

from live.errors import InputError
from live.learning.appearance import sample_look, spline_weights
from live.learning.phases import chain, sort_into_phases
from live.learning.sequences import Sequence
from live.learning.shapes import LANDMARKS, align, autoregression, principal_modes
from live.tracking.outlines.model import Model

_SHAPE_MODES, _LOOK_MODES = 24, 8
_FRAMES_A_PHASE, _FRAMES_A_MODE = 8, 6


def learn(sequences: list[Sequence], phases: int, warn: Callable[[str], None] = print) -> Model:
    """Appearance is learned too if every sequence has its video."""
    lengths = [len(one.outlines) for one in sequences]
    frames, least = sum(lengths), max(_FRAMES_A_PHASE * phases, 20)
    if frames < least:
        raise InputError(
            f"Too little data: {frames} consecutive outlines, where {phases} phases need {least}."
        )
    aligned, cuts = align([one.outlines for one in sequences]), np.cumsum(lengths)[:-1]
    rows = np.vstack([one.shapes for one in aligned]).reshape(frames, -1)
    mean, modes, coefficients = principal_modes(rows, min(_SHAPE_MODES, frames // _FRAMES_A_MODE))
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
        look_mean, look_modes, looks = principal_modes(seen, min(_LOOK_MODES, frames // _FRAMES_A_MODE))
        look_noise = (seen - look_mean - looks @ look_modes).var(axis=0) + 0.02
    elif any(one.video for one in sequences):
        warn("Only some folders have a video, so appearance is not learned.")
    labels = sort_into_phases(np.split(coefficients * np.linalg.norm(modes, axis=1), cuts), phases)
    return Model(
        mean=mean,
        modes=modes.reshape(-1, LANDMARKS, 2),
        dynamics=autoregression(np.split(coefficients, cuts)),
        **chain(np.split(np.hstack([coefficients, looks]), cuts), labels, phases),
        warp=warp,
        look_mean=look_mean,
        look_modes=look_modes,
        look_noise=look_noise,
        travels=np.array(np.average([one.travels for one in aligned], weights=lengths) > 0.5),
    )
