"""Which box of a look is which track."""

from collections.abc import Sequence

import numpy as np

from live.imaging.geometry import Array
from live.tracking.automatic.rectangles import Rectangle
from live.tracking.detected.detected_track import DetectedTrack
from live.tracking.detected.look import Sighting

# How far a thing's box is from where it was expected: in its sides, and then as logarithms of them.
_ACROSS_SPREAD, _DOWN_SPREAD, _WIDTH_SPREAD, _HEIGHT_SPREAD = 0.25, 0.12, 0.29, 0.17
_WANDER_ACROSS, _WANDER_DOWN, _MOST_WANDER_SECONDS = 0.27, 0.13, 3.0  # more, in sizes for each second unfound
# Costs are in log likelihood.
_GATE, _SCORE_BONUS = 6.5, 5.2
_COLOUR_COST, _CANDIDATE_COST = 12.0, 1.5
_RESIZE_TAIL = 4.0  # a cost past which it grows slowly, since half of a thing may be hidden


def associate(
    tracks: Sequence[DetectedTrack], expected: Sequence[Rectangle], sightings: Sequence[Sighting]
) -> dict[int, int]:
    """For the index of each track that was found, that of its sighting. The likeliest pair goes first."""
    if not (tracks and sightings):
        return {}
    adrift = np.minimum([one.adrift_seconds for one in tracks], _MOST_WANDER_SECONDS)
    gain = _GATE - _misfit(np.array(expected), adrift, np.array([one.box for one in sightings]))
    gain += _SCORE_BONUS * np.array([one.score - one.copy_doubt for one in sightings])
    gain -= _CANDIDATE_COST * np.array([[not one.confirmed] for one in tracks])
    gain -= _COLOUR_COST * (1 - np.inner([one.colours for one in tracks], [one.colours for one in sightings]))
    pairs = {}
    while gain.max() > 0:
        track, sighting = divmod(int(gain.argmax()), len(sightings))
        pairs[track], gain[track], gain[:, sighting] = sighting, 0, 0
    return pairs


def _misfit(expected: Array, adrift: Array, seen: Array) -> Array:
    corners, sides = expected[:, None, :2], expected[:, None, 2:]
    least = np.array([_ACROSS_SPREAD, _DOWN_SPREAD]) * (sides + seen[:, 2:]) / 2
    wander = (
        adrift[:, None, None] * np.sqrt(sides.prod(axis=2, keepdims=True)) * [_WANDER_ACROSS, _WANDER_DOWN]
    )
    spread = np.hypot(least, wander)
    apart = (seen[:, :2] + seen[:, 2:] / 2 - corners - sides / 2) / spread
    resized = ((np.log(seen[:, 2:] / sides) / [_WIDTH_SPREAD, _HEIGHT_SPREAD]) ** 2).sum(axis=2) / 2
    return (apart**2 / 2 + np.log(spread / least)).sum(axis=2) + _RESIZE_TAIL * np.log1p(
        resized / _RESIZE_TAIL
    )
