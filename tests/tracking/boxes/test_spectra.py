import numpy as np

from live.imaging.sampling import peak
from live.tracking.boxes.spectra import CELLS, FINE, Mask, fine_map, shift, spectrum_of

RNG = np.random.default_rng(0)
MAPS = RNG.normal(size=(CELLS, CELLS, 3)).astype(np.float32)


def test_it_is_the_fourier_transform():
    assert np.allclose(spectrum_of(MAPS), np.fft.rfftn(MAPS, axes=(1, 0)).transpose(1, 2, 0), atol=1e-3)


def test_a_mask_is_a_product_in_space():
    across, down = RNG.random((2, CELLS))
    masked = (MAPS * np.outer(down, across)[..., None]).astype(np.float32)
    assert np.allclose(Mask(across, down)(spectrum_of(MAPS)), spectrum_of(masked), atol=1e-3)


def test_a_bump_at_the_origin_shows_where_it_is_shifted_to():
    bump = np.exp(-((np.fft.fftfreq(CELLS) * CELLS) ** 2) / 6).astype(np.float32)
    x, y, top = peak(fine_map((spectrum_of(np.outer(bump, bump)[..., None]) * shift(3.25, -5))[:, 0]))
    assert np.allclose([x / FINE - CELLS / 2, y / FINE - CELLS / 2, top], [3.25, -5, 1], atol=0.02)
