import json

import msgspec
import numpy as np
import pytest
from click.testing import CliRunner

from live.bus.messages import Track, Tracks
from live.cli.eval import command
from tests.support.faces import write_points

TRUTH = np.array([[10.0, 10], [90, 10], [50, 30]])  # its size is 40
SHIFTS = [(0, 0), (3, 4), (900, 0), (0, 2)]  # errors of 12.5%, 50% at most, and 5%


@pytest.fixture
def evaluate(tmp_path):
    def line(frame, shift):
        fields = {"box": [0, 0, 9, 9], "confidence": 1, "velocity": [0, 0]}
        track = Track(id=1, state="tracking", landmarks=(TRUTH + shift).tolist(), **fields)
        return msgspec.json.encode(Tracks(frame=frame, tracks=[track]))

    (log := tmp_path / "tracks.jsonl").write_bytes(b"\n".join(map(line, range(4), SHIFTS)))
    return lambda labels: CliRunner().invoke(command, [str(log), str(labels), "--json"])


@pytest.mark.parametrize(
    ("names", "figures"),
    [("a b c d", (3, 22.5)), ("000 001 003", (2, 8.75)), ("v2_1 v2_4", (1, 5))],
)
def test_a_folder_has_a_file_for_every_frame_or_numbered_ones_for_some(evaluate, tmp_path, names, figures):
    for name in names.split():
        write_points(tmp_path / f"{name}.pts", TRUTH)
    assert tuple(json.loads(evaluate(tmp_path).stdout).values()) == figures


def test_json_labels_may_leave_frames_out_but_must_fit_the_log(evaluate, tmp_path):
    labels, points = tmp_path / "truth.json", TRUTH.tolist()
    for content in ([points, points, None, points], {"landmarks": [points, points, None, points]}):
        labels.write_text(json.dumps(content))
        assert json.loads(evaluate(labels).stdout) == {"frames": 2, "error_percent": 8.75}
    for content, cause in [
        ([points] * 3, "labels cover 3"),
        ([[*points, [0, 0]]] * 4, "3 landmarks, but the labels have 4"),
        (points, "not a JSON list of each frame's landmarks"),
    ]:
        labels.write_text(json.dumps(content))
        assert cause in str(evaluate(labels).exception)
