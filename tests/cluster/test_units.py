"""The cluster's systemd units, on one machine that is both head and worker."""

import shutil

from tests.support.cluster import own_network
from tests.support.running import until
from tests.support.units import Machine


def test_the_launcher_finds_ray_and_runs_a_camera_as_an_unprivileged_user(clip, tmp_path):
    machine, home = Machine(tmp_path), tmp_path / "var/lib/livetrack"
    (home / ".ray").mkdir(parents=True)
    (home / ".ray/auth_token").write_text("0123456789abcdef" * 4)
    # Without these two, Ray asks the clouds' metadata addresses, and a public DNS server for its own.
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    options = "--head --num-cpus 1 --include-dashboard false --object-store-memory 80000000"
    (machine.settings / "ray").write_text(f"RAY_OPTIONS={options}\nRAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0\n")
    shutil.copy(clip, machine.settings / "clip.mp4")
    (machine.settings / "cameras.toml").write_text(
        'cameras.door = { source = "clip.mp4", auto = false, log = "/var/lib/livetrack-footage/log" }'
    )
    with own_network(), machine.start("livetrack-ray.service") as ray:
        until(lambda: "Ray runtime started" in ray.journal.read_text() or ray.process.poll())
        with machine.start("livetrack-cluster.service") as launcher:
            assert launcher.process.wait(120) == 0, ray.journal.read_text() + launcher.journal.read_text()
        ray.process.terminate()
        ray.process.wait(60)
    assert len((tmp_path / "var/lib/livetrack-footage/log/tracks.jsonl").read_text().splitlines()) == 90
