import numpy as np
import pytest

from live.bus.messages import Track, Tracks
from live.scoring.mot import score_mot


def test_counts_a_miss_a_false_track_and_a_switch():
    def tracks(frame, *places):
        listed = [
            Track(id=id, state="tracking", box=[x, 0, 10, 10], confidence=1, velocity=[0, 0])
            for id, x in places
        ]
        return Tracks(frame=frame, tracks=listed)

    log = [tracks(0, (1, 0)), tracks(1, (1, 0), (5, 50)), tracks(2), tracks(3, (2, 0), (6, 80))]
    labels = np.array([*([frame, 7, 1, 1, 10, 10, 1] for frame in (1, 2, 3, 4)), [4, 8, 81, 1, 10, 10, 0]])
    assert score_mot(log, labels) == pytest.approx(
        {"mota": 0.25, "idf1": 0.5, "misses": 1, "false": 1, "switches": 1}
    )
