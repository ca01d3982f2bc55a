"""From generated video of a junction to a camera and speeds."""

import msgspec
import numpy as np
import pytest
from click.testing import CliRunner

from live.bus.internal import internal
from live.bus.messages import Motion, Track, Tracks
from live.cli import calibrate
from live.imaging.geometry import identity
from live.measure.calibration import read_calibration
from live.measure.camera import Camera
from live.measure.heights import Heights
from live.measure.walks import Walks
from live.video.demo import Walker
from tests.support import clips
from tests.support.junction import PAD, Junction, Vehicle, middle_of, speed_errors, traffic


def test_a_junction_with_no_people_gives_the_camera_and_speeds(tmp_path, monkeypatch):
    true, roads, times = Camera((640, 360), 470, 29, 4, 11), [35, 110], np.arange(0, 11, 0.1)
    scene = Junction(true, roads, traffic(true, roads, 11, 1, kinds=("car", "van", "box"), gap=1.4))
    video = clips.write(tmp_path / "roads.mp4", [scene.frame(at) for at in times], stamps=times)
    seen, add = [], Walks.add  # motion and tracks are the same as in a run, so they are found only once
    monkeypatch.setattr(Walks, "add", lambda walks, *both: (seen.append(both), add(walks, *both)))
    done = CliRunner().invoke(
        calibrate.command, [str(video), f"--out={tmp_path}/c.json", "--camera-height=11"]
    )
    assert "from 0 walks and" in done.output, done.exception
    calibration = read_calibration(tmp_path / "c.json")
    assert (calibration.camera.tilt_deg, calibration.camera.roll_deg) == pytest.approx((29, 4), abs=1)

    heights = Heights(calibration)
    results = [heights.update(tracks, internal(motion).foreground, identity()) for motion, tracks in seen]
    assert not any(measured for measured, _ in results)
    logs = msgspec.to_builtins(
        [[tracks for _, tracks in seen], [{"ground": ground} for _, ground in results]]
    )
    errors = speed_errors(scene, *logs)
    assert len(errors) == len(scene.vehicles)
    assert max(abs(np.median(one)) for one in errors) < 0.05


@pytest.mark.parametrize(
    ("tilt", "kind", "heading", "people"),
    [(30, "car", 10, 1), (62, "bus", 90, 2)],
    ids=["car", "slender bus"],
)
def test_a_vehicle_is_no_walker_and_people_seen_from_above_are(tilt, kind, heading, people):
    camera = Camera((320, 400), 600, tilt, 0, 38 * np.sin(np.radians(tilt)))
    x, y = middle_of(camera)
    vehicle = Vehicle(kind, (x + 4, y), heading, 0.5, 2, 0)
    walkers = [Walker((x - left, y), (x - left, 0), 4, (0, 0, 200)) for left in (7, 3)[:people]]
    scene, walks = Junction(camera, [], [vehicle], walkers, shadows=False), Walks()
    for pts in np.arange(5) / 4:
        motion = Motion(
            since=0, camera_motion=[], camera_pose=identity().tolist(), epoch=0, blocks=[], pts=pts
        )
        motion.size = list(camera.size)
        differs = (scene.frame(pts) != scene._ground[PAD:-PAD, PAD:-PAD]).any(axis=2)
        internal(motion).foreground = np.uint8(50 * differs)
        boxes = [scene.vehicle_box(vehicle, pts), *(scene.box(one, pts) for one in walkers)]
        tracks = [
            Track(id=id, state="tracking", box=box.tolist(), confidence=1, velocity=[0, 0])
            for id, box in enumerate(boxes)
        ]
        walks.add(motion, Tracks(tracks=tracks))
    assert len(walks._rows) == 5 * (1 + people)
    assert [walk.id for walk in walks.seen_from(identity())] == [1, 2][:people]
