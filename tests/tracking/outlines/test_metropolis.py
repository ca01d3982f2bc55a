"""That `metropolis` samples its posterior."""

import numpy as np
import pytest

from live.imaging.geometry import ellipse_points, identity
from live.imaging.picture import Picture
from live.tracking.filter.method import NO_VECTORS, Flow
from live.tracking.outlines.polygon import area
from live.tracking.outlines.sampling import chain, metropolis
from live.tracking.outlines.sampling.metropolis import Metropolis
from live.tracking.outlines.sampling.region import enclosed, row_sums
from live.tracking.outlines.spline import Spline
from tests.support.shapes import painted
from tests.support.swimmers import STRANGERS, swimmer, swimmers_model


def test_the_chains_sample_a_known_gaussian():
    """An even probability makes the log likelihood a multiple of the area, which is quadratic in the points.

    They are so far apart that the prior on their spacing hardly counts.
    """
    rng, spline, sigma, excess = np.random.default_rng(0), Spline(8, chain.POINTS_PER_SPAN), 1.5, 0.002
    maps = np.full((2, 640, 640), 0.5 + excess, np.float32)
    centre = ellipse_points([320, 320, 250, 250, 0], 8)
    posterior = (maps, row_sums(maps[0]), spline.basis, centre, sigma)
    ends = [
        chain.run_chain(*posterior, rng.normal(0, 2, (30, 8, 2)), np.log(rng.random((30, 8))))
        for _ in range(600)
    ]
    nudges = np.eye(16).reshape(16, 8, 2)
    slopes = np.array([area(spline.curve(centre + one)) - area(spline.curve(centre)) for one in nudges])
    pull = sigma**2 * chain._REGION_WEIGHT * excess * slopes
    offsets = (ends - centre).reshape(-1, 16)
    assert pull.max() > 1
    assert offsets.mean(axis=0) == pytest.approx(pull, abs=0.25)
    assert np.cov(offsets.T) == pytest.approx(sigma**2 * np.eye(16), abs=0.45)


def stepped(outline, model=None, **settings):
    picture = Picture.from_bgr(painted(outline))
    method = Metropolis(picture, outline, Metropolis.Settings(**settings), np.random.default_rng(0), model)
    method.step(picture, Flow(identity(), NO_VECTORS, 0.04))
    return method._filter


def test_where_the_picture_says_nothing_the_particles_spread_as_the_prior(monkeypatch):
    monkeypatch.setattr(Metropolis, "_maps", lambda _, window: np.full((2, *window.shape), 0.5, np.float32))
    monkeypatch.setattr(metropolis, "_CARRIED_SIGMA", 1.0)  # narrow, so that it outweighs the spacing
    windows, follow = [], Metropolis.follow
    monkeypatch.setattr(Metropolis, "follow", lambda *given: windows.append(given[1]) or follow(*given))
    particles = stepped(ellipse_points([160, 120, 50, 50, 0], 60), particles=300, iterations=30, points=8)
    assert particles.states.std(axis=0).mean() == pytest.approx(windows[0].scale, rel=0.05)


@pytest.mark.parametrize("modelled", [False, True])
def test_every_particle_is_a_different_sample_and_counts_in_full(modelled):
    particles = stepped(swimmer(STRANGERS[0], 0), swimmers_model() if modelled else None)
    assert 1 / (particles.weights @ particles.weights) == pytest.approx(12)
    assert len(np.unique(particles.states, axis=0)) == 12


def test_the_sum_along_a_curve_is_the_sum_over_its_inside():
    y, x = np.mgrid[:240, :320] + 0.5
    probability = (0.6 + 0.3 * np.sin(x / 17) * np.cos(y / 23)).astype(np.float32)
    inside = np.hypot((x - 150) / 60, (y - 110) / 40) < 1
    curves = ellipse_points([150, 110, 60, 40, 0], 240)[None]
    assert enclosed(row_sums(probability), curves)[0] == pytest.approx(
        (probability - 0.5)[inside].sum(), rel=0.01
    )
