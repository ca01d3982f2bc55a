"""Every reader of a user's file: as people save it, and fuzzed."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from live.errors import InputError
from live.measure.calibration import read_calibration
from live.results.log import read_log
from live.runtime.settings.launch_file import read_launch
from live.scoring.files import read_rows

CAMERA = '{"focal_px": 900, "tilt_deg": 20, "roll_deg": 0, "height_m": 5}'
SAMPLES = {
    read_launch: '[cameras."é"]\nsource = "rtsp://127.0.0.1/a"\nbox = [[1, 2, 3, 4]]\nsize = "64x48"\n',
    read_calibration: f'{{"v": 1,\n"size": [640, 360],\n"camera": {CAMERA}}}\n',
    read_rows: "1,2,3,4\n5,6,7,8\n",
    read_log: '{"frame": 0, "tracks": []}\n{"frame": 1, "tracks": []}\n',
}
READERS = pytest.mark.parametrize("read", SAMPLES, ids=lambda read: read.__name__)


@READERS
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r", "\n\n"])
def test_reads_the_same_however_it_was_saved(read, encoding, line_end, tmp_path):
    (tmp_path / "plain").write_text(SAMPLES[read])
    (tmp_path / "other").write_bytes(SAMPLES[read].replace("\n", line_end).encode(encoding))
    assert repr(read(tmp_path / "other")) == repr(read(tmp_path / "plain"))


@READERS
@settings(max_examples=200)
@given(
    start=st.integers(0, 110),
    length=st.integers(0, 4),
    noise=st.binary(max_size=3) | st.text('[]{}",.=-\n09e', max_size=4).map(str.encode),
)
def test_damage_is_read_or_refused_but_never_crashes(read, start, length, noise, tmp_path_factory):
    path, data = tmp_path_factory.getbasetemp() / "fuzzed", SAMPLES[read].encode()
    path.write_bytes(data[:start] + noise + data[start + length :])
    try:
        assert read(path) is not None
    except InputError as error:
        assert str(path) in str(error) and "\n" not in str(error)
