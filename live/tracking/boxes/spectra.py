"""Fourier transforms of a window's cells, as matrix products, which at this size beat an FFT.

Maps are `[y, x, channel]`. A spectrum is `[x frequency, channel, y frequency]`, with half of the last.
"""

import numpy as np

from live.imaging.geometry import Array

CELLS = 36
FINE = 2  # response samples a cell
SIDE = CELLS * FINE  # of a map of responses
ACROSS, DOWN = np.fft.fftfreq(CELLS)[:, None], np.fft.rfftfreq(CELLS)
"""The frequencies, in turns a cell."""
MIRRORED = np.where((DOWN > 0) & (DOWN < 0.5), 2, 1).astype(np.float32)
"""How many frequencies each of `DOWN` stands for, since their negatives are left out."""


def _waves(places: Array) -> tuple[Array, Array]:
    """Complex waves across, and waves down as real pairs; a row for each place."""
    across, down = (np.exp(2j * np.pi * np.outer(places, axis)) for axis in (ACROSS, DOWN))
    return across.astype(np.complex64), down.conj().astype(np.complex64).view(np.float32)


def _inverses(places: Array) -> tuple[Array, Array]:
    across, down = _waves(places)
    return across / CELLS, down * (MIRRORED.repeat(2) / CELLS)


_FORWARD_ACROSS, _FORWARD_DOWN = _waves(np.arange(CELLS))[0].conj().T.copy(), _waves(np.arange(CELLS))[1]
_TURNS_ACROSS, _TURNS_DOWN = ((-2j * np.pi * axis).astype(np.complex64) for axis in (ACROSS[:, None], DOWN))
_FINE_ACROSS, _FINE_DOWN = _inverses((np.arange(SIDE) + 0.5) / FINE - CELLS / 2)


def spectrum_of(maps: Array) -> Array:
    halves = (maps.reshape(CELLS, -1).T @ _FORWARD_DOWN).view(np.complex64)
    return (_FORWARD_ACROSS @ halves.reshape(CELLS, -1)).reshape(CELLS, -1, len(DOWN))


def fine_map(spectrum: Array) -> Array:
    """One channel's map, with `FINE` samples a cell and its origin in the middle."""
    return _FINE_DOWN @ (_FINE_ACROSS @ spectrum).view(np.float32).T


def shift(x: float, y: float) -> Array:
    """The spectrum's factor that moves a picture by this many cells."""
    return np.exp(float(x) * _TURNS_ACROSS) * np.exp(float(y) * _TURNS_DOWN)


class Mask:
    """From a spectrum to that of its maps multiplied by `outer(down, across)`."""

    def __init__(self, across: Array, down: Array) -> None:
        back_across, back_down = _inverses(np.arange(CELLS))
        kept = across > 0
        self._back = (across[:, None] * back_across)[kept].astype(np.complex64)
        self._down = (back_down.T * down @ _FORWARD_DOWN).astype(np.float32)
        self._forward = _FORWARD_ACROSS[:, kept]

    def __call__(self, spectrum: Array) -> Array:
        pairs = (self._back @ spectrum.reshape(CELLS, -1)).view(np.float32).reshape(-1, len(self._down))
        halves = (pairs @ self._down).view(np.complex64).reshape(len(self._back), -1)
        return (self._forward @ halves).reshape(spectrum.shape)
