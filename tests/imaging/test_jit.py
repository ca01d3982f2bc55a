"""The kernel cache, on a package of two small kernels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.running import require

HEADER = "from live.imaging.jit import kernel\n"
PROGRAM = "from live.outer import twice; print(twice(), sum(twice.stats.cache_hits.values()))"


@pytest.fixture
def run(tmp_path):
    """Gives a kernel's result, and whether it came from the cache."""
    package = tmp_path / "live"
    (package / "imaging").mkdir(parents=True)
    for folder in ("cache", "tmp"):
        (tmp_path / folder).mkdir()
    shutil.copy(Path(__file__).parents[2] / "live/imaging/jit.py", package / "imaging")
    for folder in (package, package / "imaging"):
        (folder / "__init__.py").touch()
    (package / "outer.py").write_text(
        f"{HEADER}from live.inner import value\n@kernel\ndef twice(): return 2 * value()"
    )
    (package / "inner.py").write_text(f"{HEADER}@kernel\ndef value(): return 1")

    def call(mounts=None):
        command = [sys.executable, "-B", "-c", PROGRAM]
        if mounts:
            if os.geteuid():
                pytest.skip("mounting needs root")
            require(not subprocess.call(["unshare", "-m", "true"]), "A mount namespace")
            command = ["unshare", "-m", "sh", "-ec", f'{mounts}; exec "$@"', "-", *command]
        folders = {"XDG_CACHE_HOME": str(tmp_path / "cache"), "TMPDIR": str(tmp_path / "tmp")}
        result, hits = subprocess.check_output(command, cwd=tmp_path, env=os.environ | folders).split()
        return int(result), hits == b"1"

    return call


def test_a_change_in_an_imported_module_recompiles_its_users(run, tmp_path):
    assert [run(), run()] == [(2, False), (2, True)]
    (tmp_path / "live/inner.py").write_text(f"{HEADER}@kernel\ndef value(): return 20")
    assert run() == (40, False)


def zeroed(data):
    """A hole in the machine code, which leaves the file's structure whole."""
    start = data.index(b"\x7fELF") + 64
    return data[:start] + bytes(400) + data[start + 400 :]


def test_a_damaged_file_is_mended(run, tmp_path):
    run()
    for suffix, damage in [
        ("nbi", lambda data: b""),
        ("nbi", lambda data: data[:40]),
        ("nbc", lambda data: data[:900]),
        ("nbc", zeroed),
    ]:
        for path in tmp_path.glob(f"cache/**/*.{suffix}"):
            path.write_bytes(damage(path.read_bytes()))
        assert [run(), run()] == [(2, False), (2, True)], suffix


@pytest.mark.parametrize("folders", ["cache", "cache/livetrack/*"])
def test_a_read_only_cache_moves_to_the_temporary_folder(run, tmp_path, folders):
    run()
    mounts = f"for one in {folders}; do mount --bind -o ro $one $one; done"
    assert [run(mounts), run(mounts)] == [(2, False), (2, True)]
    assert not list(tmp_path.glob("live/**/*.nbi"))


def test_a_full_disk_only_costs_the_cache(run):
    assert run("mount -t tmpfs -o size=4k none cache") == (2, False)
