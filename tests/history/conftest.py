import time

import pytest


@pytest.fixture
def file(tmp_path):
    return tmp_path / "history.sqlite"


@pytest.fixture(autouse=True)
def zone(monkeypatch):
    """Sets the local time, which is London's unless it is called."""

    def move_to(name):
        monkeypatch.setenv("TZ", name)
        time.tzset()

    move_to("GMT0BST,M3.5.0/1,M10.5.0")
    yield move_to
    monkeypatch.undo()
    time.tzset()
