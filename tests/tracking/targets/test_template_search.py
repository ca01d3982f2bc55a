import numpy as np

from live.tracking.targets.template_search import _similarity


def test_the_similarity_matches_numpy():
    scene = np.random.default_rng(0).uniform(60, 140, (3, 20, 25)).astype(np.float32)
    scene[:, 10:] += 30
    template, gains = scene[:, 3:9, 4:9].copy(), np.array([1, 2, 2])[:, None, None]
    places = np.lib.stride_tricks.sliding_window_view(scene, template.shape)[0] * gains
    wanted, area = template * gains, (-2, -1)
    covariance = (places * (wanted - wanted.mean(area, keepdims=True))).mean(area).sum(-1)
    variance = (places.var(area) + wanted.var(area)).sum(-1)
    off_colour = (((places.mean(area) - wanted.mean(area)) / (80, 25, 25)) ** 2).sum(-1)
    assert np.allclose(
        _similarity(scene, template), 2 * covariance / (variance + 10) / (1 + off_colour), atol=1e-4
    )
