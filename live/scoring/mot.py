"""MOTChallenge's format, in which frames and pixels count from 1, and its MOTA and IDF1."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
from scipy.optimize import linear_sum_assignment

from live.bus.messages import Tracks
from live.errors import InputError
from live.imaging.geometry import Array, overlap

_MATCH = 0.5 - 1e-9  # so that rounding does not decide an exact half
_CLASSES, _PEDESTRIAN = range(1, 14), 1
_DISTRACTORS = (2, 7, 8, 12)  # a rider, someone seated, a mannequin or the like, a reflection
_MOT20_DISTRACTORS = (*_DISTRACTORS, 6)  # and a pram or the like


def to_mot(log: Iterable[Tracks]) -> str:
    return "".join(
        f"{message.frame + 1},{track.id},{x + 1:.2f},{y + 1:.2f},{w:.2f},{h:.2f},"
        f"{track.confidence},-1,-1,-1\n"
        for message in log
        for track in message.tracks
        for x, y, w, h in [track.box]
        if track.state != "lost"
    )


def score_mot(log: list[Tracks], labels: Array, mot20: bool = False) -> dict[str, float]:
    """As TrackEval scores it. Rows are frame, id, x, y, w, h, and optionally a flag and a class."""
    _check(labels, log[-1].frame + 1)
    counted, distracting = _roles(labels, mot20)
    matches = switches = reported = 0
    partner: dict[float, int] = {}
    previous: dict[float, int] = {}  # the pairs of the last frame that had both people and tracks
    together: Counter[tuple[float, int]] = Counter()
    for message in log:
        here = labels[:, 0] == message.frame + 1
        tracks = [track for track in message.tracks if track.state != "lost"]
        boxes = np.array([track.box for track in tracks]).reshape(-1, 4)
        overlaps = overlap(labels[here, None, 2:6] - (1, 1, 0, 0), boxes)
        overlaps[overlaps < _MATCH] = 0
        excused = [column for row, column in _pairs(overlaps) if distracting[here][row]]
        overlaps = np.delete(overlaps[counted[here]], excused, axis=1)
        people, ids = labels[here & counted, 1], np.delete([track.id for track in tracks], excused)
        reported += len(ids)
        if not overlaps.size:
            continue
        together.update((people[row], ids[column]) for row, column in np.argwhere(overlaps))
        held = np.array([previous.get(person, -1) for person in people])[:, None] == ids
        worth = np.where(overlaps > 0, overlaps + 1000 * held, 0)  # a pair that held is kept if it can be
        previous = {people[row]: int(ids[column]) for row, column in _pairs(worth)}
        matches += len(previous)
        switches += sum(partner.get(person, id) != id for person, id in previous.items())
        partner |= previous
    total = int(counted.sum())
    return {
        "mota": 1 - (total + reported - 2 * matches + switches) / total,
        "idf1": 2 * _best_pairing(together) / (total + reported),
        "misses": total - matches,
        "false": reported - matches,
        "switches": switches,
    }


def _check(labels: Array, frames: int) -> None:
    if not np.isfinite(labels[:, :6]).all() or labels[:, 0].min() < 1 or labels[:, 0].max() > frames:
        raise InputError(f"The labels' frames must be from 1 to {frames}, as the log's are.")


def _roles(labels: Array, mot20: bool) -> tuple[Array, Array]:
    """Which rows are people to be found, and which are things that a track may follow unpunished."""
    counted = labels[:, 6] != 0 if labels.shape[1] > 6 else np.ones(len(labels), bool)
    distracting = np.zeros(len(labels), bool)
    if labels.shape[1] > 7 and np.isin(labels[:, 7], _CLASSES).all():  # MOT15 has -1 or a position there
        counted &= labels[:, 7] == _PEDESTRIAN
        distracting = np.isin(labels[:, 7], _MOT20_DISTRACTORS if mot20 else _DISTRACTORS)
    if not counted.any():
        raise InputError("Every label is flagged 0, or is of another class than 1, which is pedestrians.")
    return counted, distracting


def _pairs(worth: Array) -> list[tuple[int, int]]:
    return [pair for pair in zip(*linear_sum_assignment(worth, maximize=True)) if worth[pair]]


def _best_pairing(together: Counter[tuple[float, int]]) -> int:
    if not together:
        return 0
    rows, columns = (np.unique(side, return_inverse=True)[1] for side in zip(*together))
    table = np.zeros((rows.max() + 1, columns.max() + 1), int)
    table[rows, columns] = list(together.values())
    return int(table[linear_sum_assignment(table, maximize=True)].sum())
