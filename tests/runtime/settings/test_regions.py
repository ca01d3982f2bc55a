import math

import pytest

from live.errors import InputError
from live.imaging.regions import Regions
from live.runtime.settings.camera import camera_settings
from live.runtime.settings.launch_file import read_launch
from live.runtime.settings.regions import read_regions, save_regions

TRIANGLE, OTHER = [(0, 0), (0.5, 0), (0.5, 0.5)], [(0, 0), (0.9, 0), (0.9, 0.9)]


def settings(**fields):
    return camera_settings({"source": "rtsp://camera.example", **fields})


def test_a_launch_file_has_the_keys_with_paths_beside_it(tmp_path):
    (tmp_path / "site.toml").write_text(
        'mqtt = "mqtt://broker.example"\n[cameras.a]\nsource = "rtsp://camera.example"\nclips = "c"\n'
        'zone = { "Zoë\'s = door" = [[0, 0], [0.5, 0], [0.5, 0.5]] }\nline = { gate = [1, 2, 30, 40] }\n'
        'privacy = [[[0, 0], [0.9, 0], [0.9, 0.9]]]\nregions = "r.json"\nmax-disk = 9\nlinger = 4'
    )
    launch = read_launch(tmp_path / "site.toml")
    [camera] = launch.cameras
    assert camera.first_regions == Regions({"Zoë's = door": TRIANGLE}, {"gate": [(1, 2), (30, 40)]})
    assert (camera.clips, camera.regions) == (str(tmp_path / "c"), str(tmp_path / "r.json"))
    assert (camera.privacy, camera.linger, launch.mqtt) == ([OTHER], 4, "mqtt://broker.example")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"zone": ("0,0,9,0,9,9",)}, "needs a name: NAME=X,Y"),
        ({"zone": ("a=0,0,9,0,9,9", "a=0,0,8,0,8,8")}, "'a' is given twice"),
        ({"zone": ("a=0,0,9,0,9,9",), "line": ("a=0,0,8,0",)}, "'a' is given twice"),
        ({"zone": ("a=0,0,9,9,9,0,0,9",)}, "zone 'a' at 0,0,9,9,9,0,0,9 crosses itself"),
        ({"line": ("a=5,5,5,5",)}, "line 'a' at 5,5,5,5 has no length"),
        ({"line": ("a=0,0,9,0,9,9",)}, "needs two points"),
        ({"line": ("a/b=0,0,9,0",)}, "which MQTT topics reserve"),
        ({"line": ("a\nb=0,0,9,0",)}, "printable characters"),
        ({"line": ("=0,0,9,0",)}, "1 to 48"),
        ({"line": tuple(f"{n}=0,0,9,0" for n in range(33))}, "33 lines are more than the limit of 32"),
        ({"privacy": ("0,0,9,9",)}, "privacy mask 0,0,9,9 needs at least three"),
        ({"clips": ""}, "is empty"),
        ({"linger": 0}, "Bad linger"),
    ],
)
def test_bad_regions_name_their_cause(fields, cause):
    with pytest.raises(InputError, match=cause):
        settings(**fields)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{", "is not valid JSON"),
        ("[]", "must be one object"),
        ('{"v": 2}', "version is 2"),
        ('{"privacy": []}', "Unknown key 'privacy'"),
        ('{"line": {"a": [[0, 0], [1, 1]], "a": [[0, 1], [1, 0]]}}', "given twice"),
        ('{"zone": {"a": [[0, 0], [1], [1, 1]]}}', "length 2"),
        ('{"line": {"a": [[0, 0], [NaN, 1]]}}', "must be numbers"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, text, cause):
    (tmp_path / "r.json").write_text(text)
    with pytest.raises(InputError, match=f"r.json.*{cause}"):
        read_regions(tmp_path / "r.json")


def test_a_zone_that_gains_points_when_cut_to_the_frame_can_be_saved_and_read(tmp_path):
    turns = [math.tau * k / 100 for k in range(100)]
    oval = [(80 + 70 * math.cos(turn), 60 + 60.01 * math.sin(turn)) for turn in turns]
    regions = Regions({"a": oval}, ignore=[oval]).in_shares((160, 120))
    save_regions(tmp_path / "r.json", regions, {})
    assert read_regions(tmp_path / "r.json").listed() == regions.listed() and len(regions.zone["a"]) == 100


@pytest.mark.parametrize(
    "regions",
    [Regions({"a": [(-9, -9), (9.0001, -9), (-9, 9.0001)]}), Regions(line={"a": [(9, 9), (9, 9.00001)]})],
)
def test_what_would_be_saved_as_nothing_is_refused(regions):
    regions.check()
    with pytest.raises(InputError, match="its part in the 160x120 frame"):
        regions.in_shares((160, 120))
