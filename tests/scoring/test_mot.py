import numpy as np
import pytest

from live.bus.messages import Track, Tracks
from live.scoring.mot import score_mot


def tracks(frame, boxes):
    listed = [
        Track(id=id, state="tracking", box=box, confidence=1, velocity=[0, 0]) for id, box in boxes.items()
    ]
    return Tracks(frame=frame, tracks=listed)


def crowd(seed, benchmark):
    """Twelve things that jostle, and tracks that miss, stray and swap. The log lacks some frames."""
    rng, log, rows = np.random.default_rng(seed), [], []
    classes = [1] * 7 + [2, 3, 6, 7, 12]
    places, ids = rng.uniform(0, 60, (12, 2)), np.arange(1, 13)
    for frame in range(60):
        places += rng.normal(0, 2, places.shape)
        ids[rng.integers(12)] += 12 * (rng.random() < 0.3)
        for person, (place, kind) in enumerate(zip(places.round(), classes), 1):
            flag = kind == 1 and rng.random() > 0.15
            rest = [-1, -1, -1] if benchmark == "MOT15" else [kind, 1]
            rows.append([frame + 1, person, *place + 1, 30, 60, flag, *rest])
        boxes = {int(id): [*(place + rng.normal(0, 4, 2)).round(2), 30, 60] for id, place in zip(ids, places)}
        if frame % 17 != 5:
            log.append(tracks(frame, {id: box for id, box in boxes.items() if rng.random() > 0.2}))
    return log, np.array(rows)


def test_counts_a_miss_a_switch_and_false_tracks_even_on_a_row_flagged_0():
    places = [{1: 0}, {1: 0, 5: 50}, {}, {2: 0, 6: 80}]
    log = [tracks(frame, {id: [x, 0, 10, 10] for id, x in one.items()}) for frame, one in enumerate(places)]
    labels = np.array([*([frame, 7, 1, 1, 10, 10, 1] for frame in (1, 2, 3, 4)), [4, 8, 81, 1, 10, 10, 0]])
    assert score_mot(log, labels) == pytest.approx(
        {"mota": 0, "idf1": 4 / 9, "misses": 1, "false": 2, "switches": 1}
    )


# MOTA, IDF1, misses, false tracks and switches, as TrackEval 1.3.0 gives them for the exported log.
@pytest.mark.parametrize(
    ("benchmark", "seed", "figures"),
    [
        ("MOT15", 0, [-0.13467, 0.359268, 84, 260, 52]),
        ("MOT15", 1, [-0.161932, 0.411022, 88, 255, 66]),
        ("MOT17", 0, [0.183381, 0.410738, 95, 142, 48]),
        ("MOT17", 1, [0.159091, 0.457995, 103, 137, 56]),
        ("MOT20", 0, [0.303725, 0.435277, 95, 100, 48]),
        ("MOT20", 1, [0.264205, 0.482168, 103, 100, 56]),
    ],
)
def test_gives_trackevals_figures(benchmark, seed, figures):
    scores = score_mot(*crowd(seed, benchmark), mot20=benchmark == "MOT20")
    assert list(scores.values()) == pytest.approx(figures, abs=1e-6)
