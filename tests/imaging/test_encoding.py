import cv2
import numpy as np
import pytest

from live.imaging.encoding import decode_image

IMAGE = np.arange(24, dtype=np.uint8).reshape(4, 6)
PNG = cv2.imencode(".png", IMAGE)[1].tobytes()


@pytest.mark.parametrize("kind", [b"IHDR", b"IDAT", b"IEND"])
def test_a_png_chunk_that_claims_gigabytes_never_reaches_opencv(kind, monkeypatch):
    monkeypatch.setattr(cv2, "imdecode", lambda *_: pytest.fail("it would fill that much memory"))
    at = PNG.index(kind)
    assert decode_image(PNG[: at - 4] + b"\x81\0\0\0" + PNG[at:], cv2.IMREAD_COLOR) is None


def test_what_follows_a_pngs_end_is_ignored():
    assert np.array_equal(decode_image(PNG + b"\xff" * 20, cv2.IMREAD_GRAYSCALE), IMAGE)
