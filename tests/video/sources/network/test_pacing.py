import numpy as np
import pytest

from live.video.sources.network.pacing import Pacer

STAMPS = np.arange(1800) / 30


def delays(pacer, arrivals, stamps=STAMPS):
    due = np.array([pacer.due(stamp, arrival) for stamp, arrival in zip(stamps, arrivals)])
    assert (np.diff(due) >= 0).all() and (due >= arrivals).all()
    return due - arrivals, np.diff(due)


def test_a_steady_stream_is_not_delayed_by_its_jitter_or_its_first_burst():
    arrivals = np.maximum.accumulate(np.maximum(STAMPS + np.random.default_rng(0).uniform(0, 0.1, 1800), 2))
    assert delays(Pacer(), arrivals)[0].max() == 0


@pytest.mark.parametrize("seconds", [2, 6])
def test_bursts_are_spread_out_once_they_have_been_seen(seconds):
    steps = delays(Pacer(), STAMPS // seconds * seconds)[1]
    assert steps[30 * seconds :] == pytest.approx(1 / 30)


def test_a_playlists_first_segments_are_played_in_real_time_across_a_jump_of_its_clock():
    arrivals = np.maximum(STAMPS // 6 * 6 - 12, 0)
    assert delays(Pacer(60, lasting=True), arrivals, STAMPS % 20)[1] == pytest.approx(1 / 30)


def test_the_delay_from_one_hiccup_is_worked_off_at_no_more_than_twice_the_pace():
    waits, steps = delays(Pacer(), np.where((STAMPS > 10) & (STAMPS < 13), 13, STAMPS))
    assert waits[30 * 14] > 2 and waits[30 * 25 :].max() == 0 and steps.min() > 0.99 / 60
