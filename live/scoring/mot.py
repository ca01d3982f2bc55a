"""MOTChallenge's format, in which frames and pixels count from 1, and its MOTA and IDF1."""

from collections import Counter

import numpy as np
from scipy.optimize import linear_sum_assignment

from live.bus.messages import Tracks
from live.errors import InputError
from live.geometry import Array, overlap

_MATCH = 0.5


def to_mot(log: list[Tracks]) -> str:
    return "".join(
        f"{message.frame + 1},{track.id},{x + 1:.2f},{y + 1:.2f},{w:.2f},{h:.2f},"
        f"{track.confidence},-1,-1,-1\n"
        for message in log
        for track in message.tracks
        for x, y, w, h in [track.box]
        if track.state != "lost"
    )


def score_mot(log: list[Tracks], labels: Array) -> dict[str, float]:
    """Rows are frame, id, x, y, w, h, and optionally a flag that is 0 for a box to ignore."""
    if (
        not np.isfinite(labels[:, :6]).all()
        or labels[:, 0].min() < 1
        or labels[:, 0].max() > log[-1].frame + 1
    ):
        raise InputError(f"The labels' frames must be from 1 to {log[-1].frame + 1}, as the log's are.")
    counted = labels[:, 6] != 0 if labels.shape[1] > 6 else np.ones(len(labels), bool)
    if not counted.any():
        raise InputError("Every label is flagged to be ignored.")
    matches = switches = reported = 0
    partner: dict[float, int] = {}
    together: Counter[tuple[float, int]] = Counter()
    for message in log:
        here = labels[:, 0] == message.frame + 1
        tracks = [track for track in message.tracks if track.state != "lost"]
        boxes = np.array([track.box for track in tracks]).reshape(-1, 4)
        overlaps = overlap(labels[here, None, 2:6] - (1, 1, 0, 0), boxes)
        close, ignored = overlaps[counted[here]] >= _MATCH, (overlaps[~counted[here]] >= _MATCH).any(axis=0)
        people, ids = labels[here & counted, 1], [track.id for track in tracks]
        together.update((people[row], ids[column]) for row, column in np.argwhere(close))
        # A pair that held in an earlier frame is kept if it can be.
        held = np.array([partner.get(person, -1) for person in people])[:, None] == ids
        pairs = [
            pair
            for pair in zip(
                *linear_sum_assignment(close * (overlaps[counted[here]] + 1000 * held), maximize=True)
            )
            if close[pair]
        ]
        ignored[[column for _, column in pairs]] = False
        reported += len(tracks) - int(ignored.sum())
        matches += len(pairs)
        for row, column in pairs:
            switches += partner.get(people[row], ids[column]) != ids[column]
            partner[people[row]] = ids[column]
    total = int(counted.sum())
    return {
        "mota": 1 - (total + reported - 2 * matches + switches) / total,
        "idf1": 2 * _best_pairing(together) / (total + reported),
        "misses": total - matches,
        "false": reported - matches,
        "switches": switches,
    }


def _best_pairing(together: Counter[tuple[float, int]]) -> int:
    if not together:
        return 0
    rows, columns = (np.unique(side, return_inverse=True)[1] for side in zip(*together))
    table = np.zeros((rows.max() + 1, columns.max() + 1), int)
    table[rows, columns] = list(together.values())
    return int(table[linear_sum_assignment(table, maximize=True)].sum())
