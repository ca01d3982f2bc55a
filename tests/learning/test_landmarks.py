import cv2
import numpy as np
import pytest
from click.testing import CliRunner

from live.cli.learn import command
from live.errors import InputError
from live.learning.labelled import read_labelled
from live.learning.landmarks import learn_landmarks, mirror_partners
from tests.support import faces
from tests.support.following import follow


def test_phases_are_views_and_only_neighbouring_views_are_joined():
    model = faces.faces_model()
    noses = model.shapes(model.phase_means)[:, 18, 0]
    assert abs(noses) == pytest.approx([0.25, 0, 0.25], abs=0.08) and noses[0] == pytest.approx(-noses[2])
    assert (model.transitions > 0).tolist() == [[True, True, False], [True] * 3, [False, True, True]]


def test_only_a_symmetric_shape_is_mirrored():
    mean = faces.faces_model().mean
    assert mirror_partners(mean)[:13].tolist() == [8, 7, 6, 5, 4, 3, 2, 1, 0, 12, 11, 10, 9]
    assert mirror_partners(mean @ [[1, 0], [0.5, 1]]) is None


def test_the_command_learns_from_stills(tmp_path):
    for person in faces.TEACHERS:
        frames, truth = faces.film(person)
        folder = faces.write_folder(tmp_path / "people" / str(person), frames, truth)
        for path in folder.glob("*[13579].pts"):
            path.unlink()
    done = CliRunner().invoke(command, [f"{tmp_path}/people", "--out", f"{tmp_path}/m.npz", "--phases", "2"])
    assert "Skipped 45 pictures" in done.stderr and "from 45 pictures of 24 landmarks" in done.stdout
    assert cv2.imread(str(tmp_path / "m.png")).std() > 10
    frames, truth = faces.film(faces.STRANGERS[0], 10, turn=-0.5)
    tracks = follow(frames, truth[0], "landmarks", model=tmp_path / "m.npz")
    assert faces.error_percent([track.landmarks for track in tracks], truth).max() < 2


def test_unfit_folders_are_refused(tmp_path):
    frames, truth = faces.film(0, 20)
    folder = faces.write_folder(tmp_path / "a", frames, truth)
    with pytest.raises(InputError, match="20 pictures with landmarks, where 5 phases need 40"):
        learn_landmarks(read_labelled([folder], print), 5)
    with pytest.raises(InputError, match=r"has no \.pts files"):
        read_labelled([folder, tmp_path], print)
    faces.write_points(folder / "003.pts", truth[3] + np.array([900, 0]))
    with pytest.raises(InputError, match=r"003\.bmp: The landmarks are outside"):
        learn_landmarks(read_labelled([folder], print), 2)
    faces.write_points(folder / "003.pts", truth[3, :9])
    with pytest.raises(InputError, match=r"003\.pts has 9 points, where those before it have 24"):
        read_labelled([folder], print)
