import numpy as np

from live.imaging.lanes import LANES
from live.imaging.sampling import peak
from live.tracking.boxes.spectra import (
    ACROSS,
    CELLS,
    DOWN,
    FINE,
    OPPOSITES,
    SIDE,
    Mask,
    fine_map,
    shifted,
    to_spectrum,
)

RNG = np.random.default_rng(0)
MAPS = RNG.normal(size=(CELLS, CELLS, 2 * LANES)).astype(np.float32)


def spectrum_of(maps):
    return to_spectrum(maps.astype(np.float32).reshape(CELLS**2, -1))


def test_it_is_the_fourier_transform_at_each_frequency_and_its_opposite():
    expected = np.fft.fft2(MAPS.view(np.complex64), axes=(0, 1))
    for column, sign in enumerate((1, -1)):
        down, across = (np.rint(sign * CELLS * axis).astype(int) for axis in (DOWN, ACROSS))
        found = spectrum_of(MAPS).view(np.complex64)[OPPOSITES[:, column]]
        assert np.allclose(found, expected[down, across].reshape(-1, LANES), atol=1e-3)


def test_the_pairs_that_are_not_repeats_hold_each_frequency_once():
    assert sorted(row for *pair, repeat in OPPOSITES.tolist() if not repeat for row in set(pair)) == [
        *range(CELLS**2)
    ]


def test_a_mask_is_a_product_in_space():
    across, down = RNG.random((2, CELLS))
    masked = MAPS * np.outer(down, across)[..., None]
    assert np.allclose(Mask(across, down)(spectrum_of(MAPS)), spectrum_of(masked), atol=1e-3)


def test_a_bump_at_the_origin_shows_where_it_is_shifted_to():
    half = 6 * np.pi * np.exp(-6 * np.pi**2 * (ACROSS**2 + DOWN**2))
    x, y, top = peak(
        fine_map(shifted(half.astype(np.float32).ravel(), 3.25, -5.0), np.ones((SIDE, SIDE), np.float32), 0.5)
    )
    assert np.allclose([x / FINE - CELLS / 2, y / FINE - CELLS / 2, top], [3.25, -5, 1.5], atol=0.02)
