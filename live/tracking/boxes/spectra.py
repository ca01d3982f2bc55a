"""Fourier transforms of a window's cells.

Maps and spectra are float32 `[cell, channel]`, row after row. Two channels go through the transform as one
complex lane, and are never parted: a sum over channels is the mean of that over lanes at a frequency and its
conjugate at the opposite one. Such a sum is a half spectrum, with the frequencies of `DOWN` and `ACROSS`.
"""

import math

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import kernel
from live.imaging.lanes import LANES, load, store

_RADIX = 6
CELLS = _RADIX**2
FINE = 2  # response samples a cell
SIDE = CELLS * FINE  # of a map of responses

# The transform works in place, which leaves frequency 6m + k at 6k + m, and the other way round.
_ORDER = np.arange(CELLS).reshape(_RADIX, _RADIX).T.ravel()
DOWN, ACROSS = np.fft.rfftfreq(CELLS)[:, None], np.fft.fftfreq(CELLS)[_ORDER]
"""The frequencies, in turns a cell."""
MIRRORED = np.where((DOWN > 0) & (DOWN < 0.5), 2, 1)
"""How many frequencies each of `DOWN` stands for, since their negatives are left out."""


def _opposites() -> Array:
    down = np.arange(len(DOWN))[:, None]
    here, opposite = ((CELLS * _ORDER[sign * down] + _ORDER[sign * _ORDER]).ravel() for sign in (1, -1))
    return np.column_stack([here, opposite, np.isin(opposite, here) & (opposite < here)]).astype(np.uint16)


OPPOSITES = _opposites()
"""For each of a half spectrum: its row in a spectrum, its opposite's, and whether the pair is a repeat."""


_PLACES = (np.arange(SIDE) + 0.5) / FINE - CELLS / 2
_COSINES, _SINES = (
    wave(2 * np.pi * np.outer(ACROSS, _PLACES)).astype(np.float32) for wave in (np.cos, np.sin)
)
_WAVES_DOWN = (
    (np.exp(-2j * np.pi * np.outer(_PLACES, DOWN)) * MIRRORED.T / CELLS**2).view(float).astype(np.float32)
)
_TWIDDLES = np.exp(-2j * np.pi * np.outer(np.arange(_RADIX), np.arange(_RADIX)) / CELLS)
_FORWARD = np.array([[_TWIDDLES, np.ones_like(_TWIDDLES)]] * 2, np.complex64)


def to_spectrum(maps: Array) -> Array:
    """It overwrites the maps."""
    _transform(maps, _FORWARD, maps)
    return maps


def fine_map(half: Array, other: Array, weight: float) -> Array:
    """`weight * other`, plus a half spectrum's map: `FINE` samples a cell, and the origin in the middle."""
    out = np.empty((SIDE, SIDE), np.float32)
    _fine_map(half, other, weight, np.zeros((2 * DOWN.size, SIDE), np.float32), out)
    return out


def shifted(half: Array, x: float, y: float) -> Array:
    """A real half spectrum, once its map has moved by this many cells."""
    out = np.empty(len(half), np.complex64)
    _shift(half, x, y, out)
    return out


class Mask:
    """From a spectrum to that of its maps multiplied by `outer(down, across)`."""

    def __init__(self, across: Array, down: Array) -> None:
        backward = [[_TWIDDLES.conj(), one.reshape(_RADIX, _RADIX).T / CELLS] for one in (across, down)]
        self._weights = np.concatenate([backward, _FORWARD], axis=1).astype(np.complex64)

    def __call__(self, spectrum: Array) -> Array:
        masked = np.empty_like(spectrum)
        _transform(spectrum, self._weights, masked)
        return masked


@kernel
def _transform(source: Array, weights: Array, out: Array) -> None:
    """Along each row and then each column: two passes of six transforms of six points (Cooley and Tukey).

    `weights[axis, pass, transform]` multiply the results. Of four passes, the first two are the inverse.
    """
    axes, passes, transforms, _ = weights.shape  # as constants, they would have the loops unrolled
    for axis in range(axes):
        along, between = (CELLS, 1) if axis else (1, CELLS)
        for line in range(CELLS):
            for stage in range(passes):
                cells, inverse = out if axis or stage else source, stage < passes - 2
                turn = complex(0.0, math.sqrt(0.75) if inverse else -math.sqrt(0.75))
                step, gap = (along, _RADIX * along) if (stage & 1) != inverse else (_RADIX * along, along)
                for n in range(transforms):
                    at = line * between + n * gap
                    x0, x1, x2 = load(cells, at), load(cells, at + step), load(cells, at + 2 * step)
                    x3, x4 = load(cells, at + 3 * step), load(cells, at + 4 * step)
                    x5 = load(cells, at + 5 * step)
                    # Three points for the even results, from sums; and three for the odd, from differences.
                    a, b, c = x0 + x3, x4 + x1, x2 + x5
                    middle, side = a - (b + c) * 0.5, (b - c) * turn
                    store(out, at, (a + (b + c)) * weights[axis, stage, n, 0])
                    store(out, at + 2 * step, (middle + side) * weights[axis, stage, n, 2])
                    store(out, at + 4 * step, (middle - side) * weights[axis, stage, n, 4])
                    a, b, c = x0 - x3, x4 - x1, x2 - x5
                    middle, side = a - (b + c) * 0.5, (b - c) * turn
                    store(out, at + 3 * step, (a + (b + c)) * weights[axis, stage, n, 3])
                    store(out, at + 5 * step, (middle + side) * weights[axis, stage, n, 5])
                    store(out, at + step, (middle - side) * weights[axis, stage, n, 1])


@kernel
def _fine_map(half: Array, other: Array, weight: float, rows: Array, out: Array) -> None:
    """A row is three lots of lanes, here plain floats. `rows` gets each frequency's real, then imaginary."""
    for j in range(rows.shape[0] // 2):
        for lot in range(rows.shape[1] // (2 * LANES)):
            real = imaginary = load(rows, 6 * j + lot)
            for i in range(rows.shape[1] // FINE):
                value, cos, sin = half[j * CELLS + i], load(_COSINES, 3 * i + lot), load(_SINES, 3 * i + lot)
                real = real + (cos * value.real - sin * value.imag)
                imaginary = imaginary + (sin * value.real + cos * value.imag)
            store(rows, 6 * j + lot, real)
            store(rows, 6 * j + 3 + lot, imaginary)
    for y in range(SIDE):
        a, b, c = (
            load(other, 3 * y) * weight,
            load(other, 3 * y + 1) * weight,
            load(other, 3 * y + 2) * weight,
        )
        for j in range(rows.shape[0]):
            wave = _WAVES_DOWN[y, j]
            a, b = a + load(rows, 3 * j) * wave, b + load(rows, 3 * j + 1) * wave
            c = c + load(rows, 3 * j + 2) * wave
        store(out, 3 * y, a)
        store(out, 3 * y + 1, b)
        store(out, 3 * y + 2, c)


@kernel
def _shift(half: Array, x: float, y: float, out: Array) -> None:
    for i in range(CELLS):
        out[i] = complex(math.cos(2 * math.pi * x * ACROSS[i]), -math.sin(2 * math.pi * x * ACROSS[i]))
    for j in range(DOWN.size - 1, -1, -1):  # the first row is read until the end
        cos, sin = math.cos(2 * math.pi * y * j / CELLS), -math.sin(2 * math.pi * y * j / CELLS)
        for i in range(CELLS):
            wave, size = out[i], half[j * CELLS + i]
            out[j * CELLS + i] = complex(
                size * (wave.real * cos - wave.imag * sin), size * (wave.real * sin + wave.imag * cos)
            )
