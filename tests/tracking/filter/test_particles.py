import numpy as np
import pytest
from scipy.special import logsumexp

from live.tracking.filter.particles import MotionProposal, ParticleFilter, RandomWalk, log_mixture, systematic

WALK = RandomWalk(np.array([1.0]))


@pytest.mark.parametrize("proposal", [WALK, MotionProposal(np.array([[1.0]]), np.array([2.0]), WALK)])
def test_agrees_with_a_kalman_filter(proposal):
    """The second proposal is off-centre on purpose: its weights must undo that."""
    rng = np.random.default_rng(0)
    particles, mean, variance = ParticleFilter(np.zeros(1), 1000, rng), 0.0, 0.0
    for seen in np.cumsum(rng.normal(size=15)) + rng.normal(size=15):
        gain = (variance + 1) / (variance + 2)
        mean, variance = mean + gain * (seen - mean), (1 - gain) * (variance + 1)
        particles.step(proposal, lambda states, seen=seen: -0.5 * (states[:, 0] - seen) ** 2)
        assert particles.mean[0] == pytest.approx(mean, abs=0.12)
        assert particles.weights @ (particles.states[:, 0] - mean) ** 2 == pytest.approx(variance, rel=0.25)


def test_resampling_matches_numpy():
    weights = np.random.default_rng(0).dirichlet(np.ones(50))
    assert np.array_equal(
        systematic(weights, 0.3), np.searchsorted(weights.cumsum(), (np.arange(50) + 0.3) / 50)
    )


def test_mixture_matches_numpy():
    rng = np.random.default_rng(0)
    points, means, weights, spread = (
        rng.normal(size=(7, 2)),
        rng.normal(size=(9, 2)),
        rng.normal(size=9),
        np.r_[0.5, 2],
    )
    expected = logsumexp(weights - 0.5 * (((points[:, None] - means) / spread) ** 2).sum(axis=2), axis=1)
    assert log_mixture(points, means, weights, spread) == pytest.approx(expected)


def test_survives_a_frame_that_rules_out_every_particle():
    particles = ParticleFilter(np.zeros(1), 10, np.random.default_rng(0))
    particles.step(WALK, lambda states: np.full(len(states), -np.inf))
    assert particles.weights == pytest.approx(0.1)


def test_agrees_with_a_kalman_filter_on_a_second_order_problem():
    """Two coupled oscillators, of which only the first is seen. The state spans two frames."""
    rng, jolt, blur = np.random.default_rng(0), np.array([[0.5, 0], [0.2, 0.3], [0, 0], [0, 0]]), 0.8
    drift = np.array([[1.5, 0.4, -0.8, 0], [-0.2, 1.1, 0, -0.5], [1, 0, 0, 0], [0, 1, 0, 0]])

    def dynamics(states, log_weights, rng):
        return states @ drift.T + rng.standard_normal((len(states), 2)) @ jolt.T, log_weights

    truth = mean = np.array([3.0, -1, 2, 0])
    particles, covariance = ParticleFilter(mean, 6000, rng), np.zeros((4, 4))
    for _ in range(40):
        truth = drift @ truth + jolt @ rng.standard_normal(2)
        seen = rng.normal(truth[0], blur)
        mean, covariance = drift @ mean, drift @ covariance @ drift.T + jolt @ jolt.T
        gain = covariance[0] / (covariance[0, 0] + blur**2)
        mean, covariance = mean + gain * (seen - mean[0]), covariance - np.outer(gain, covariance[0])
        particles.step(dynamics, lambda states, seen=seen: -0.5 * ((states[:, 0] - seen) / blur) ** 2)
        assert particles.mean == pytest.approx(mean, abs=0.1)
        assert np.cov(particles.states.T, aweights=particles.weights) == pytest.approx(covariance, abs=0.1)


def test_the_mode_is_on_the_stronger_of_two_peaks_where_the_mean_is_on_neither():
    particles = ParticleFilter(np.zeros(1), 2000, np.random.default_rng(0))
    particles.step(
        RandomWalk(np.array([5.0])),
        lambda states: np.logaddexp(-((states[:, 0] - 4) ** 2), -0.5 - (states[:, 0] + 4) ** 2),
    )
    assert abs(particles.mean[0]) < 2
    assert particles.mode(np.array([3.0])) == pytest.approx([4], abs=0.2)
