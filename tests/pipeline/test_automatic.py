"""The flags of automatic targets, through the command."""

import re

import numpy as np
import pytest

from live.imaging.geometry import place
from tests.support import clips
from tests.support.running import livetrack, logged, refusal
from tests.support.watching import LEFT, square

SCENE = square(LEFT, shake=2)


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    return clips.write(
        tmp_path_factory.mktemp("walk") / "walk.mp4", [SCENE.frame(k / 30) for k in range(120)]
    )


def first_tracks(walk, folder, *flags):
    livetrack("run", walk, "--log", folder, *flags)
    return next((message for message in logged(folder) if message["tracks"]), None)


def test_each_rule_reaches_the_tracker(walk, tmp_path):
    [track] = first_tracks(walk, tmp_path / "a", "--ignore=0,0,90,0,90,360,0,360", "--ignore=.8,0,1,0,1,1")[
        "tracks"
    ]
    assert place(track["box"])[0] == pytest.approx(90, abs=15)
    assert 2.5 <= first_tracks(walk, tmp_path / "b", "--min-seconds=2.5")["pts"] < 3.5
    assert first_tracks(walk, tmp_path / "c", "--min-size=130") is None


def test_the_foreground_is_drawn_on_the_walker_in_the_steadied_picture(walk, tmp_path):
    def recorded(overlay):
        livetrack("run", walk, "--stabilise", "--overlay", overlay, "--record", tmp_path / f"{overlay}.mp4")
        return np.array(clips.read(tmp_path / f"{overlay}.mp4")[0][60::5], int).transpose(0, 3, 1, 2)

    for plain, (blue, green, red) in zip(recorded("none"), recorded("foreground")):
        shirt, magenta = plain[2] - plain[0] > 90, np.minimum(red, blue) - green > 40
        assert magenta[shirt].mean() > 0.95 and magenta.sum() < 4 * shirt.sum()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--ignore=1,2,30,40", "needs at least three points"),
        ("--ignore=700,0,800,0,800,90", "wholly outside the frame, which is 640x360"),
        ("--min-size=-1", "min.size"),
        ("--min-seconds=nan", "min.seconds"),
        ("--min-size=20 --box=9,9,30,30", "Add --auto"),
        ("--overlay=foreground --box=9,9,30,30", "Add --auto"),
    ],
)
def test_a_bad_rule_is_refused(walk, flags, cause):
    assert re.search(cause, refusal("run", walk, *flags.split()))
