"""Pictures, models and calibrations whose contents cannot be what they state."""

import base64
import json
import zipfile

import numpy as np
import pytest

from live.errors import InputError
from live.learning.labelled import Labelled
from live.measure.calibration import read_calibration
from live.tracking.outlines.files import read_mask
from live.tracking.targets.models import read_any_model

VAST_PICTURE = b"P5 99999 99999 255\n\0"


@pytest.mark.parametrize("read", [read_mask, lambda path: Labelled(path, np.zeros((3, 2)), False).picture()])
def test_a_vast_picture_is_refused(read, tmp_path):
    (tmp_path / "a.pgm").write_bytes(VAST_PICTURE)
    with pytest.raises(InputError, match="too large"):
        read(tmp_path / "a.pgm")


@pytest.mark.parametrize(
    "damage", [{"view": base64.b64encode(VAST_PICTURE).decode()}, {"covariance": [[0, 0, 0, "nan"]] * 4}]
)
def test_a_damaged_calibration_is_refused(damage, tmp_path):
    camera = {"focal_px": 900, "tilt_deg": 20, "roll_deg": 0, "height_m": 5}
    (tmp_path / "a").write_text(json.dumps({"v": 1, "size": [640, 360], "camera": camera} | damage))
    with pytest.raises(InputError, match=f"damaged: its {next(iter(damage))}"):
        read_calibration(tmp_path / "a")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["landmarks", "outlines"])
@pytest.mark.parametrize(
    ("dtype", "shape", "cause"),
    [
        ("<f8", "([", "not a model"),
        ("<f8", f"(5, {2**63})", "not a model"),
        ("V0", f"({10**12},)", "plain arrays"),
        ("<f8", "()", "infinity"),
    ],
)
def test_a_model_with_a_damaged_array_is_refused(kind, dtype, shape, cause, tmp_path):
    header = f"{{'descr': '{dtype}', 'fortran_order': False, 'shape': {shape}}}".encode()
    np.savez(tmp_path / "a.npz", kind=kind)
    with zipfile.ZipFile(tmp_path / "a.npz", "a") as archive:
        archive.writestr(
            "v.npy", b"\x93NUMPY\1\0%c\0%b%b" % (len(header), header, np.float64("inf").tobytes())
        )
    with pytest.raises(InputError, match=cause):
        read_any_model(tmp_path / "a.npz")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["landmarks", "outlines"])
def test_a_model_with_a_number_that_cannot_be_converted_is_refused(kind, tmp_path):
    signalling_nan = np.array([0x7F800001], np.uint32).view(np.float32)
    np.savez(tmp_path / "a.npz", kind=kind, v=1, mean=signalling_nan)
    with pytest.raises(InputError, match="damaged"):
        read_any_model(tmp_path / "a.npz")
