import contextlib
import shutil

import pytest

from live.files.disk_budget import Bounds
from live.imaging.picture import bgr_planes
from live.video.recording.encoder import VideoFormat
from live.video.recording.recorder import Recorder
from live.video.recording.recording import Recording
from tests.support import clips
from tests.support.disks import SmallDisk


def record(frames, path, **options):
    recording = Recording(path, **options)
    for index, frame in enumerate(frames):
        recording.write(bgr_planes(frame), index / 30, VideoFormat((320, 240)))
    recording.close()


def test_segments_lose_no_frame_and_a_later_run_numbers_on(frames, tmp_path):
    record(frames[:70], tmp_path / "out.mp4", segment=1)
    record(frames[:5], tmp_path / "out.mp4", segment=1)
    assert [len(clips.read(path)[0]) for path in sorted(tmp_path.iterdir())] == [30, 30, 10, 5]


def test_the_disk_bound_deletes_only_its_own_segments(frames, clip, tmp_path):
    stranger = shutil.copy(clip, tmp_path / "out-000001.mp4")
    record(frames, tmp_path / "out.mp4", segment=0.5)
    bound = 3.2 * (tmp_path / "out-000002.mp4").stat().st_size
    record(frames, tmp_path / "out.mp4", segment=0.5, bounds=Bounds(bound))
    first, *ours = sorted(tmp_path.iterdir())
    assert first == stranger and first.read_bytes() == clip.read_bytes()
    assert ours[-1].name == "out-000013.mp4" and len(ours) >= 2
    assert sum(path.stat().st_size for path in ours) <= bound


def test_the_disk_bound_holds_without_segments_and_over_runs(frames, tmp_path):
    record(frames, tmp_path / "out.mp4")
    bound = (tmp_path / "out.mp4").stat().st_size
    record(frames * 3, tmp_path / "out.mp4", bounds=Bounds(bound))
    assert bound / 3 < sum(path.stat().st_size for path in tmp_path.iterdir()) <= bound
    assert len(clips.read(max(tmp_path.iterdir()))[0]) > 0 and not (tmp_path / "out.mp4").exists()


@pytest.mark.parametrize("full_at", [30, 70])
def test_a_full_disk_leaves_no_half_written_fragment(frames, tmp_path, full_at):
    with SmallDisk(tmp_path, 5) as disk:
        recorder = Recorder(tmp_path / "out.mp4", VideoFormat((320, 240)))
        with pytest.raises(OSError, match="No space"), contextlib.closing(recorder):
            for index, frame in enumerate(frames[: full_at + 1]):
                if index == full_at:
                    disk.fill()
                recorder.write(bgr_planes(frame), index / 30)
        assert full_at - 15 <= len(clips.read(tmp_path / "out.mp4")[0]) < full_at
