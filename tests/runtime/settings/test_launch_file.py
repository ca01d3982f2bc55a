from pathlib import Path

import pytest

from live.errors import InputError
from live.runtime.settings.launch_file import read_launch


def launch_from(folder, text):
    (folder / "a.mp4").touch()
    (folder / "launch.toml").write_text(text)
    return read_launch(folder / "launch.toml")


def test_paths_are_beside_the_file_and_the_environment_is_read(tmp_path, monkeypatch):
    monkeypatch.setenv("OUT", 'a"b')
    [camera] = launch_from(
        tmp_path, '[cameras.door]\nsource = "a.mp4"\nlog = "${OUT}"\nbox = [1, 2, 3, 4]'
    ).cameras
    assert (camera.name, camera.box) == ("door", [(1, 2, 3, 4)])
    assert (camera.source, camera.log) == (str(tmp_path / "a.mp4"), str(tmp_path / 'a"b'))


def test_landmarks_and_a_shape_to_find_are_given_targets(tmp_path):
    table = '[cameras.a]\nsource = "a.mp4"\n'
    [camera] = launch_from(tmp_path, table + 'landmarks = "a.pts"').cameras
    assert camera.landmarks == [str(tmp_path / "a.pts")] and not camera.automatic
    table += 'find = true\nmethod = "condensation"\nmodel = "a.npz"\n'
    assert not launch_from(tmp_path, table).cameras[0].automatic
    assert launch_from(tmp_path, table + "auto = true").cameras[0].automatic


@pytest.mark.parametrize("value", ["[[[0, 0], [9, 0], [9, 9]]]", "[[0, 0], [9, 0], [9, 9]]", "'0,0,9,0,9,9'"])
def test_an_ignored_area_may_stand_alone_or_be_text(tmp_path, value):
    [camera] = launch_from(tmp_path, f'[cameras.a]\nsource = "a.mp4"\nignore = {value}').cameras
    assert camera.ignore == [[(0, 0), (9, 0), (9, 9)]]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("recrod = 1", "Unknown key 'recrod'. Choose from: .*record"),
        ("look-ahead = 999", "look_ahead.*120"),
        ("box = [[1, 2, 3]]", "box"),
        ("log = '${NOT_SET_ANYWHERE}'", "NOT_SET_ANYWHERE is not set"),
        ("find = true\nmodel = 'a.npz'", "needs --method condensation --model"),
        ("find = true\nmethod = 'condensation'", "needs --method condensation --model"),
        ("landmarks = 'a.pts'\nmethod = 'cascade'", "Landmarks have a method of their own"),
        ("overlay = 'boxes'", "Unknown overlay"),
        ("ignore = [[[0, 0], [9, 9]]]", "ignored area 0,0,9,9 needs at least three points"),
        ("ignore = [[0, 0, 9, 0, 9, 9]]", "ignore"),
        ('mqtt = "mqtt://broker.example"', "at the top of the file"),
        ("[cameras.b]", "cameras.b: The key 'source' is missing"),
        ("= 3", "line 3"),
        pytest.param(f"seed = {'9' * 5000}", "A number is too large", id="digits"),
        pytest.param(f"[cameras.b]\nsource = 0x{'f' * 5000}", "A number is too large", id="hex"),
        pytest.param(f"zone{'.a' * 600} = 1", "too many parts", id="dots"),
        pytest.param("[" + "'a' . " * 600 + "b]", "too many parts", id="quoted dots"),
    ],
)
def test_errors_name_their_cause(tmp_path, line, cause):
    with pytest.raises(InputError, match=cause):
        launch_from(tmp_path, f'[cameras.a]\nsource = "a.mp4"\n{line}')


def test_a_port_beyond_64_bits_is_refused(tmp_path):
    with pytest.raises(InputError, match="A number is too large"):
        launch_from(tmp_path, f'view = {2**64}\n[cameras.a]\nsource = "a.mp4"')


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parents[3].glob("launch/*.toml")), ids=lambda path: path.name
)
def test_the_examples_are_valid(path, monkeypatch):
    monkeypatch.setenv("CAMERA_URL", "rtsp://127.0.0.1:8554/cam")
    monkeypatch.setattr("live.video.sources.location.Location.missing_webcam", None)  # there is no webcam
    assert read_launch(path).cameras
