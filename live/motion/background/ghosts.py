"""Ghosts: the places that things have left, which differ from a reference that still shows them."""

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.motion.background.marks import CHANGED
from live.motion.background.patches import RIM_OFFSETS, SMALLEST_BLOB, columns, find_patches, within
from live.motion.background.reference import Reference

_RESTED_SECONDS, _SETTLED_SECONDS = 0.15, 1.5
_GHOST_EDGE_RATIO = 1.5  # its outline in the reference over that in the frame; 1 once it has settled
_WHOLE_SHARE = 0.85  # of its outline, which must face the background
_YOUNG_SECONDS, _GHOST_OPEN_SHARE = 4.0, 0.5  # this share will do where the reference has matched for less


def find_ghosts(
    changed: Array, marks: Array, reference: Reference, planes: Array, expected: Array
) -> Array | None:
    """Where something stood in the reference: it rests, and its outline is there rather than in the frame.

    `changed` are the runs of the changed pixels.
    """
    rested, matched, resting = (
        reference.rested_seconds,
        reference.matched_seconds,
        np.zeros(marks.shape, np.uint8),
    )
    if _mark_resting(changed, marks, rested, resting) < SMALLEST_BLOB:
        return None
    (runs, starts), ghosts = find_patches(resting), np.zeros(marks.shape, np.uint8)
    found = _ghosts(runs, starts, resting, marks, rested, matched, planes, expected, ghosts)
    return ghosts if found else None


@kernel
def _mark_resting(runs: Array, marks: Array, rested: Array, resting: Array) -> int:
    count = 0
    for n in range(len(runs)):
        j = np.uint64(runs[n, 0])
        for i in columns(runs, n):
            resting[j, i] = marks[j, i] & CHANGED & (rested[j, i] > np.float32(_RESTED_SECONDS))
            count += resting[j, i]
    return count


@kernel
def _ghosts(
    runs: Array,
    starts: Array,
    resting: Array,
    marks: Array,
    rested: Array,
    matched: Array,
    planes: Array,
    expected: Array,
    ghosts: Array,
) -> bool:
    found = False
    for patch in range(len(starts) - 1):
        area = young = outline = exposed = 0
        seconds = edge_now = edge_before = 0.0
        for n in range(starts[patch], starts[patch + 1]):
            j = runs[n, 0]
            for i in range(runs[n, 1], runs[n, 2]):
                area += 1
                young += matched[j, i] < _YOUNG_SECONDS
                seconds += rested[j, i]
                for down, across in RIM_OFFSETS:
                    y, x = within(j + down, marks.shape[0]), within(i + across, marks.shape[1])
                    outline += resting[y, x] == 0
                    if not marks[y, x] & CHANGED:
                        exposed += 1
                        for channel in range(3):
                            edge_now += abs(float(planes[channel, j, i]) - planes[channel, y, x])
                            edge_before += abs(expected[channel, j, i] - expected[channel, y, x])
        whole = exposed > _WHOLE_SHARE * outline
        asked = whole | ((exposed > _GHOST_OPEN_SHARE * outline) & (young > area / 2))
        ratio = 1.0 if whole & (seconds > _SETTLED_SECONDS * area) else _GHOST_EDGE_RATIO
        if asked & (edge_before > ratio * edge_now) & (area >= SMALLEST_BLOB):
            found = True
            for n in range(starts[patch], starts[patch + 1]):
                for column in columns(runs, n):
                    ghosts[runs[n, 0], column] = 1
    return found
