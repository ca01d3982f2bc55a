"""What is settled before a camera leaves the launcher."""

import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from live.errors import InputError
from live.runtime.cluster.placing.client import check_address
from live.runtime.cluster.placing.machines import Machine, why_unplaced
from live.runtime.cluster.placing.news import Needs
from live.runtime.cluster.travelling_files import Copies, gather
from live.runtime.settings.launch_file import read_launch
from tests.support.broker import Broker
from tests.support.running import refusal, require


def camera(folder, keys):
    (folder / "site.toml").write_text(f'[cameras.a]\nsource = "elsewhere.mp4"\n{keys}')
    return read_launch(folder / "site.toml", is_local=False).cameras[0]


def test_named_files_travel_with_what_a_node_imports(tmp_path):
    files = {
        "mine.py": "import os, live\nfrom kit import part\nfrom loose.one import B\nimport last",
        "kit/__init__.py": "",
        "kit/part.py": "A = 1",
        "loose/one.py": "from . import two",
        "loose/two.py": "import mine",
        "last.py": "(",
    }
    for name, text in (files | {"unused.py": "", "view.json": "{}", "net.onnx": "net"}).items():
        (path := tmp_path / "site" / name).parent.mkdir(exist_ok=True)
        path.write_text(text)
    keys = (
        'nodes = ["mine.py:Mine"]\ncalibration = "../site/view.json"\ndetect = "cat"\ndetector = "net.onnx"'
    )
    settings = camera(tmp_path / "site", keys)
    gathered, copies = gather(settings), Copies(tmp_path / "run")
    assert {Path(path).resolve() for path in gathered} == {
        tmp_path / "site" / name for name in [*files, "view.json", "net.onnx"]
    }
    moved = copies.unpack(settings, gathered)
    assert moved.calibration.startswith(str(tmp_path / "run")) and Path(moved.calibration).read_text() == "{}"
    assert moved.detector.startswith(str(tmp_path / "run")) and Path(moved.detector).read_text() == "net"
    assert (Path(moved.nodes[0]).parent / "kit/part.py").read_text() == "A = 1"
    assert copies.as_originals(f"{moved.calibration} is bad") == f"{tmp_path}/site/view.json is bad"
    with pytest.raises(InputError, match=r"Cannot read .*gone\.npz"):
        gather(camera(tmp_path, 'model = "gone.npz"'))
    with (tmp_path / "large.npz").open("wb") as file:
        file.truncate(65 * 2**20)
    with pytest.raises(InputError, match="limit of 64 MB"):
        gather(camera(tmp_path, 'model = "large.npz"'))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("cpus = 0", "Bad cpus"),
        ("cpus = nan", "Bad cpus"),
        ('machine = "shed"', "Bad machine"),
        ('machine = { room = "the shed" }', "not a label"),
        ('machine = { "a b" = "c" }', "not a label"),
    ],
)
def test_bad_needs_are_refused(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        camera(tmp_path, keys)


def test_an_empty_source_is_refused_before_it_has_a_machine(tmp_path):
    with pytest.raises(InputError, match=r"cameras\.b: The source is empty"):
        camera(tmp_path, '[cameras.b]\nsource = ""')


@pytest.mark.parametrize("address", ["", "local:", "ray://127.0.0.1:10001", "127.0.0.1:99999", "local"])
def test_what_is_no_heads_address_never_reaches_ray(address):
    with pytest.raises(InputError, match="neither `auto` nor"):
        check_address(address)


def test_a_port_with_no_ray_head_gets_one_line(tmp_path):
    require(find_spec("ray"), "Ray")
    camera(tmp_path, "")
    with Broker(tmp_path) as broker:
        for port, cause in [(broker.port, "is not a Ray head"), (broker.port + 1, "No Ray head answers")]:
            assert cause in refusal("launch", tmp_path / "site.toml", "--cluster", f"127.0.0.1:{port}")


def test_a_plain_install_never_imports_ray_and_says_how_to_get_it(tmp_path, clip):
    (tmp_path / "site.toml").write_text(f'[cameras.a]\nsource = "{clip}"')
    program = "import sys; sys.modules['ray'] = None; from live.cli.main import main; main()"
    command = [sys.executable, "-c", program, "launch", tmp_path / "site.toml", "--cluster", "auto"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and ".[cluster]" in done.stderr


def test_why_a_camera_has_no_place():
    machines = [Machine("1", "a", 2, {"room": "shed"}), Machine("2", "b", 1, {})]

    def why(cpus, labels, unusable=(), reserved=0):
        return why_unplaced(Needs("door", cpus, labels, None), machines, unusable, {"1": reserved})

    assert why(2, {}) is None and why(0.5, {"room": "shed"}, reserved=1.5) is None
    assert "No machine has the labels room=attic" in why(1, {"room": "attic"})
    assert "No machine with room=shed has 1 cpus free" in why(1, {"room": "shed"}, reserved=1.5)
    assert "has this version" in why(1, {"room": "shed"}, unusable=["1"])
