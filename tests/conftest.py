import cv2
import pytest
from hypothesis import settings

from tests.support import clips

cv2.setNumThreads(0)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The page's tests wait longest, and at the end they would leave a core idle."""
    items.sort(key=lambda item: item.path.parent.name != "viewer")


@pytest.fixture(scope="session", autouse=True)
def _spare_the_users_state(tmp_path_factory):
    """For the pipelines that fixtures of a wider scope start."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield


@pytest.fixture(autouse=True)
def state(tmp_path_factory, monkeypatch):
    """The default state folder, which is each test's own."""
    home = tmp_path_factory.mktemp("state")
    monkeypatch.setenv("XDG_STATE_HOME", str(home))
    return home / "livetrack"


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
