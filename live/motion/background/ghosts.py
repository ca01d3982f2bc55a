"""Ghosts: the places that things have left, which differ from a reference that still shows them."""

import cv2
import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.motion.background.marks import CHANGED
from live.motion.background.patches import RIM_OFFSETS, SMALLEST_BLOB, beside, chosen
from live.motion.background.reference import Reference

_RESTED_SECONDS, _SETTLED_SECONDS = 0.15, 1.5
_GHOST_EDGE_RATIO = 1.5  # its outline in the reference over that in the frame; 1 once it has settled
_WHOLE_SHARE = 0.85  # of its outline, which must face the background
_YOUNG_SECONDS, _GHOST_OPEN_SHARE = 4.0, 0.5  # this share will do where the reference has matched for less


def find_ghosts(marks: Array, reference: Reference, planes: Array, expected: Array) -> Array:
    """Where something stood in the reference: it rests, and its outline is there rather than in the frame."""
    rested = marks & CHANGED & (reference.rested_seconds > _RESTED_SECONDS)
    if cv2.countNonZero(rested) < SMALLEST_BLOB:
        return np.zeros_like(marks)
    count, labels = cv2.connectedComponents(rested)
    return _ghosts(
        labels, count, marks, reference.rested_seconds, reference.matched_seconds, planes, expected
    )


@kernel
def _ghosts(
    labels: Array, count: int, marks: Array, rested: Array, matched: Array, planes: Array, expected: Array
) -> Array:
    area, seconds, young, outline, exposed, edge_now, edge_before = np.zeros((7, count))
    for j in range(labels.shape[0]):
        for i in range(labels.shape[1]):
            if labels[j, i]:
                blob = labels[j, i]
                area[blob] += 1
                young[blob] += matched[j, i] < _YOUNG_SECONDS
                seconds[blob] += rested[j, i]
                for offset in RIM_OFFSETS:
                    y, x = beside(marks, j, i, offset)
                    outline[blob] += not labels[y, x]
                    if not marks[y, x] & CHANGED:
                        exposed[blob] += 1
                        for channel in range(3):
                            edge_now[blob] += abs(float(planes[channel, j, i]) - planes[channel, y, x])
                            edge_before[blob] += abs(expected[channel, j, i] - expected[channel, y, x])
    whole = exposed > _WHOLE_SHARE * outline
    asked = whole | ((exposed > _GHOST_OPEN_SHARE * outline) & (young > area / 2))
    ratio = np.where(whole & (seconds > _SETTLED_SECONDS * area), 1.0, _GHOST_EDGE_RATIO)
    ghost = asked & (edge_before > ratio * edge_now) & (area >= SMALLEST_BLOB)
    return chosen(labels, ghost)
