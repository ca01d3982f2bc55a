import json

import cv2
import pytest

from tests.support.running import livetrack, refusal

LABELS = "10,10,20,20\n20,10,20,20\nNaN,NaN,NaN,NaN\n90,90,20,20\n"


@pytest.fixture
def log(tmp_path):
    track = {"id": 1, "box": [10, 10, 20, 20], "confidence": 1, "velocity": [0, 0]}
    states = ["tracking", "tracking", "occluded", "tracking"]
    lines = [
        json.dumps({"frame": k, "tracks": [{**track, "state": state}]}) for k, state in enumerate(states)
    ]
    (tmp_path / "tracks.jsonl").write_text("\n".join(lines) + "\n")
    return tmp_path


@pytest.mark.parametrize(
    "data",
    [
        LABELS.encode(),
        LABELS.replace(",", "\t").replace("\n", "\r\n\r\n").encode("utf-16"),
        ("x y w h\n" + LABELS.replace(",", "  ")).encode("utf-8-sig"),
    ],
)
def test_scores_labels_however_they_were_saved(log, data):
    (log / "labels.txt").write_bytes(data)
    figures = json.loads(livetrack("eval", log, log / "labels.txt", "--json").stdout)
    # Overlaps of 1, 1/3 and 0 pass 20, 7 and 0 of the 21 thresholds.
    assert figures == pytest.approx(
        {"frames": 3, "auc": 27 / 63, "precision": 2 / 3, "admitted": 1}, abs=1e-4
    )


def test_saves_the_plot(log):
    (log / "labels.txt").write_text(LABELS)
    livetrack("eval", log, log / "labels.txt", "--plot", log / "success.png")
    assert cv2.imread(str(log / "success.png")).std() > 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [(LABELS + "1,2,3,4", "labels cover 5"), ("1,2,3,4\n1,2,x,4", "line 2"), ("1,5;2;3;4", "decimal")],
)
def test_bad_labels_are_named(log, text, cause):
    (log / "labels.txt").write_text(text)
    assert cause in refusal("eval", log, log / "labels.txt")
