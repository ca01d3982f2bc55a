"""A second stream's times, on the tracked stream's clock."""

import cv2
import numpy as np
import pytest

from live.bus.packets import Header, PictureFormat, PicturePacket
from live.video.sources.arrivals import Arrivals
from live.video.sources.copying.alignment import Alignment
from live.video.sources.copying.likeness import Likeness, thumbnail
from tests.support import clips

HEADER = Header(PictureFormat("h264", (64, 48), 1, None), [], False)


def errors(lag=0.0, reports_from=None, calendar=0.0, drift=0.0, burst=0.0, seconds=30, seed=0):
    """Of each packet's time, where the tracked stream's `pts` is the true time."""
    rng, arrivals, alignment, placed = np.random.default_rng(seed), Arrivals(), Alignment(), []
    moments, now = np.arange(0, seconds, 0.1), 0.0
    for index, moment in enumerate(moments):
        stall = 2 * (0 < moment - 12 < 2) * (1 - moment % 2 / 2)
        now = max(now, 500 + max(moment, burst) + lag + rng.exponential(0.1) + stall)
        is_reported = reports_from is not None and moment >= reports_from
        tracked = arrivals.note(
            moment, 500 + moment + rng.exponential(0.1), 9e8 + moment if is_reported else None
        )
        own = 77 + moment * (1 + drift)
        alignment.note(own, now, 9e8 + calendar + moment if is_reported else None)
        placed += alignment.place([PicturePacket(b"", own, own, None if index % 20 else HEADER)], tracked)
    assert np.all(np.diff([packet.dts for packet in placed]) > 0)
    return np.abs([packet.pts for packet in placed] - moments)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "stream",
    [
        {},
        {"burst": 2},
        {"drift": 0.002, "seconds": 600},
        {"lag": 1.2, "reports_from": 2.5},
        {"lag": -0.6, "reports_from": 0},
        {"reports_from": 0, "calendar": 3600},
    ],
    ids=str,
)
def test_it_keeps_step_through_jitter_and_a_stall(stream, seed):
    assert errors(**stream, seed=seed).max() < 0.1


def test_a_late_sender_report_puts_it_right_without_time_going_back():
    found = errors(lag=1, reports_from=5)
    assert found[0] > 0.9 and found[100:].max() < 0.1


def seen_lags(lag, place, crop=1.0):
    """Of a larger stream's key frames, each a second apart."""

    def shown(seconds, share, size):
        image = clips.paste(clips.backdrop(), (place(seconds), 100, 30, 50))[:, : round(320 * share), 2]
        return thumbnail(cv2.resize(image, size))

    likeness, lags = Likeness(), []
    for now in np.arange(80) / 10:
        lags += likeness.add_tracked(now, shown(now, 1, (160, 120)))
        if now % 1 == 0 and now > 2:
            likeness.add_key(now, shown(now - lag, crop, (640, 360)))
    return lags, likeness.is_moving


@pytest.mark.parametrize("lag", [-0.5, 0, 1.5])
def test_the_pictures_tell_the_lag_while_something_moves(lag):
    assert seen_lags(lag, lambda seconds: 35 * seconds) == (pytest.approx([lag] * 4), True)


def test_they_tell_none_of_a_still_scene_a_repeated_motion_or_another_crop():
    assert seen_lags(1, lambda _: 100) == ([None] * 4, False)
    assert seen_lags(1, lambda seconds: 100 + 40 * np.sin(2 * np.pi * seconds))[0] == [None] * 4
    assert seen_lags(1, lambda seconds: 35 * seconds, crop=0.93)[0] == [None] * 4
