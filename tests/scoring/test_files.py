"""Damaged logs and labels."""

import json

import pytest

from live.errors import InputError
from live.learning.sequences import read_sequences, sequence_folders
from live.results.log import read_log
from live.scoring.files import read_rows
from live.scoring.landmarks import holds_landmarks, read_labels
from live.scoring.outlines import score_outlines

TRIANGLE = [[0, 0], [9, 0], [9, 9]]


def line(message=(), **fields):
    track = {"id": 1, "state": "tracking", "box": [0, 0, 9, 9], "confidence": 1, "velocity": [0, 0]}
    return (
        json.dumps({"frame": 0, "tracks": [track | {"contour": TRIANGLE} | fields], **dict(message)}) + "\n"
    )


@pytest.mark.parametrize(
    ("damaged", "cause"),
    [
        (line(box=[1, 2, 3]), "four numbers"),
        (line(contour=[*TRIANGLE, [1]]), "point is not two"),
        (line(landmarks=[[1, 2, 3]] * 3), "point is not two"),
        (line(box=[1e308, 0, 9, 9]), "far outside"),
        (line(contour=[*TRIANGLE, [0, -1e308]]), "far outside"),
        (line(id=2**64 - 1), "too large"),
        (line({"frame": 2**63}), "too large"),
        (line({"size": [640]}), "width and a height"),
    ],
    ids=range(8),
)
def test_a_damaged_line_of_a_log_is_named(damaged, cause, tmp_path):
    (tmp_path / "tracks.jsonl").write_text(line() + damaged)
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        read_log(tmp_path)


def test_masks_need_a_log_with_a_size(tmp_path):
    (tmp_path / "tracks.jsonl").write_text(line())
    [message] = read_log(tmp_path)
    with pytest.raises(InputError, match="video's size"):
        score_outlines(message.tracks, [], message.size)


def test_a_label_that_would_overflow_is_refused(tmp_path):
    (tmp_path / "labels").write_text("1,2,3,4\ninf,inf,inf,inf\n1,2,1e300,1e300\n")
    with pytest.raises(InputError, match=r"line 3.*too large"):
        read_rows(tmp_path / "labels")


def test_points_are_not_spread_over_endless_frames(tmp_path):
    (tmp_path / "1.pts").write_text("1 1\n9 1\n9 9\n")
    with pytest.raises(InputError, match="can be scored"):
        read_labels(tmp_path, 5_000_001)


@pytest.mark.parametrize("read", [read_log, holds_landmarks, lambda path: list(sequence_folders([path]))])
def test_a_name_that_is_too_long_is_refused(read, tmp_path):
    with pytest.raises(InputError, match="aaa"):
        read(tmp_path / ("a" * 300))


def test_an_outline_that_has_shrunk_to_a_point_is_not_learned_from(tmp_path):
    lines = [line({"frame": frame}, contour=TRIANGLE if frame else [[1, 1]] * 3) for frame in range(4)]
    (tmp_path / "tracks.jsonl").write_text("".join(lines))
    [sequence], _ = read_sequences(tmp_path)
    assert (sequence.first, len(sequence.outlines)) == (1, 3)
