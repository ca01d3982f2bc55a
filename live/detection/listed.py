"""Anyone's boxes, from a file in MOTChallenge's `det.txt` format."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from live.bus.messages import Detection
from live.errors import InputError
from live.imaging.geometry import Array
from live.scoring.files import read_table

_LEAST_RANKED_SCORE = 0.3
_COLUMNS = "frame, id, x, y, w, h, score"
# What a header may call each column, by where it must be. A box's far corner belongs nowhere.
_NAMES = {
    0: "frame",
    4: "(bb_?)?w(idth)?",
    5: "(bb_?)?h(eight)?",
    6: "score|conf(idence)?",
    -1: "[xy]_?(2|max)",
}


def read_detections(path: str, label: str | None) -> dict[int, list[Detection]]:
    """By frame, counted from 0. The file counts frames and pixels from 1."""
    header, rows = read_table(Path(path))
    if rows.shape[1] < 6:
        raise InputError(f"{path} has {rows.shape[1]} numbers a row, and needs {_COLUMNS}.")
    for index, word in enumerate(header):
        if any(re.fullmatch(name, word.lower()) for place, name in _NAMES.items() if place != index):
            raise InputError(f"{path} has {word!r} as column {index + 1}. The columns must be {_COLUMNS}.")
    frames, boxes = rows[:, 0], rows[:, 2:6] - (1, 1, 0, 0)
    scores = rows[:, 6] if rows.shape[1] > 6 else np.ones(len(rows))
    for is_bad, fault in (
        (~(np.abs(np.column_stack([frames, boxes, scores])) < 1e9).all(axis=1), "no number, or a huge one"),
        ((frames < 1) | (frames != frames.round()), "a frame that is not a whole number from 1"),
        ((boxes[:, 2:] < 0).any(axis=1), "a negative width or height"),
    ):
        if is_bad.any():
            raise InputError(f"{path}, row {is_bad.argmax() + 1}: it has {fault}.")
    if 0 < boxes[:, 3].max() <= 1:  # as when they are shares of the picture, or the id is left out
        raise InputError(f"{path} has no box over a pixel tall. The columns must be {_COLUMNS}, in pixels.")
    by_frame = defaultdict(list)
    for frame, box, score in zip(frames.tolist(), boxes.tolist(), _as_shares(scores).tolist()):
        by_frame[int(frame) - 1].append(Detection(box, label, score))
    return dict(by_frame)


def _as_shares(scores: Array) -> Array:
    """Scores on any other scale count by their rank. So do equal ones, such as -1 for "not given"."""
    if scores.min() >= 0 and 0 < scores.max() <= 1:
        return scores
    ranks = np.searchsorted(np.sort(scores), scores, "right") / len(scores)
    return np.interp(ranks, (0, 1), (_LEAST_RANKED_SCORE, 1))
