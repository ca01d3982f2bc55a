import cv2
import pytest
from hypothesis import settings

from tests.support import clips

cv2.setNumThreads(0)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def truth():
    return clips.orbit(90)


@pytest.fixture(scope="session")
def frames(truth):
    return clips.film(truth)


@pytest.fixture(scope="session")
def clip(tmp_path_factory, frames):
    return clips.write(tmp_path_factory.mktemp("clips") / "orbit.mp4", frames)


@pytest.fixture(scope="session")
def long_clip(tmp_path_factory, frames):
    """Two minutes of the same orbit, to play with --realtime."""
    return clips.write(
        tmp_path_factory.mktemp("clips") / "long.mp4", frames * 40, preset="ultrafast", crf="22"
    )


@pytest.fixture(scope="session")
def camera_clip(tmp_path_factory, frames):
    return clips.write(tmp_path_factory.mktemp("clips") / "orbit.ts", frames)
