import numpy as np
import pytest

from live.errors import InputError
from live.files.archives import save_arrays
from live.tracking.landmarks.files import read_landmarks
from live.tracking.targets.models import read_any_model
from tests.support.faces import faces_model

POINTS = [[0.5, 0.5], [20, 3], [9.25, 30]]
PTS = "version: 1\nn_points: 3\n{\n1 1\n20.5 3.5\n9.75 30.5\n}\n"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.json", str(POINTS).encode()),
        ("a.json", b'[["0.5", "0.5"], [20, 3], [9.25, 30]]'),
        ("a.pts", PTS.encode()),
        ("a.PTS", PTS.replace(" ", "\t ").replace("\n", " \r\n\r\n").encode("utf-16")),
        ("a.pts.txt", PTS.encode("utf-8-sig")),
        ("a.pts", b"1,1\n2.05e1, 3.5\n9.75;30.5"),
    ],
)
def test_a_pts_file_counts_pixels_from_one_and_json_does_not(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    assert read_landmarks(tmp_path / name).tolist() == POINTS


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.pts", PTS.replace("1 1\n", ""), "has 2 points, but its n_points is 3"),
        ("a.pts", PTS.replace(".", ","), "Line 5.* decimal commas"),
        ("a.pts", PTS.replace("1 1", "1 1 1"), "Line 4.* not a point's x and y"),
        ("a.pts", PTS.replace("1 1", "nan 1"), "two numbers within"),
        ("a.pts", "", "3 to 1000 landmarks, not 0"),
        ("a.json", "[[1, 2]]", "3 to 1000 landmarks, not 1"),
        ("a.json", "[1, 2, 3, 4]", "Not a JSON list"),
        ("a.json", "[[0.1, 0.2], [0.5, 0.2], [0.3, 0.6]]", "not in shares"),
        ("a.json", "[[1, 2], [11, 12], [31, 32]]", "on one line"),
    ],
)
def test_bad_landmarks_are_refused_with_the_cause(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        read_landmarks(tmp_path / name)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"v": 2}, "version 2 model. Upgrade"),
        ({"warp": np.zeros((9, 3))}, "damaged model: its warp is wrong"),
        ({"mean": 0}, "damaged model"),
        ({"pair_covariances": np.eye(2)}, "its pair_covariances is wrong"),
        ({"mean": np.array([{}])}, "damaged, or not a model"),
    ],
)
def test_a_damaged_or_newer_model_is_refused(tmp_path, change, cause):
    save_arrays(tmp_path / "model.npz", {"kind": "landmarks", "v": 1, **vars(faces_model()), **change})
    with pytest.raises(InputError, match=cause):
        read_any_model(tmp_path / "model.npz")
