"""Connected patches of a mask, as runs along its rows, so that work on them skips the rest of the picture."""

from typing import NamedTuple

import numpy as np

from live.imaging.geometry import Array
from live.imaging.jit import inner_kernel, kernel

SMALLEST_BLOB = 12  # pixels
RIM_OFFSETS = ((-2, 0), (2, 0), (0, -2), (0, 2))  # pixels, across a blob's outline
_SKIP = 16  # empty pixels that are passed over together


class Patches(NamedTuple):
    runs: Array
    """One patch after another, each from its top."""
    starts: Array
    """Patch `n` is `runs[starts[n] : starts[n + 1]]`."""


def find_runs(plane: Array, bits: int = 255) -> Array:
    """Of the pixels that have any of these bits, from the top: rows of `[row, first column, last + 1]`."""
    room = np.empty((len(plane) * (plane.shape[1] + 1) // 2, 3), np.int32)
    return room[: _scan(plane, bits, room)]


def find_patches(plane: Array, bits: int = 255) -> Patches:
    """The same, by patch. Pixels that touch at a corner are joined."""
    found = find_runs(plane, bits)
    runs, starts = np.empty_like(found), np.zeros(len(found) + 1, np.int32)
    return Patches(runs, starts[: _group(found, np.empty(len(found), np.int32), runs, starts) + 1])


@kernel
def bounds(runs: Array) -> tuple[int, int, int, int]:
    """The box round a patch's runs."""
    left, right = runs[0, 1], runs[0, 2]
    for n in range(len(runs)):
        left, right = runs[n, 1] if runs[n, 1] < left else left, runs[n, 2] if runs[n, 2] > right else right
    return left, runs[0, 0], right - left, runs[-1, 0] + 1 - runs[0, 0]


@inner_kernel
def columns(runs: Array, n: int) -> range:
    """Of one run. They are unsigned, which spares each index the test for a negative one."""
    return range(np.uint64(runs[n, 1]), np.uint64(runs[n, 2]))


@inner_kernel
def within(index: int | np.int64, length: int) -> np.uint64:
    return np.uint64(0 if index < 0 else index if index < length else length - 1)


@kernel
def _scan(plane: Array, bits: int, runs: Array) -> int:
    count, width = 0, plane.shape[1]
    for j in range(len(plane)):
        i = 0
        while i < width:
            if i + _SKIP <= width:
                ahead = np.uint8(0)
                for k in range(_SKIP):
                    ahead = np.uint8(ahead | plane[j, np.uint64(i + k)])
                if not ahead & bits:
                    i += _SKIP
                    continue
            while i < width and not plane[j, np.uint64(i)] & bits:
                i += 1
            start = i
            while i < width and plane[j, np.uint64(i)] & bits:
                i += 1
            if i > start:
                runs[count, 0], runs[count, 1], runs[count, 2] = j, start, i
                count += 1
    return count


@inner_kernel
def _root(parents: Array, n: int) -> int:
    while parents[n] != n:
        parents[n] = parents[parents[n]]
        n = parents[n]
    return n


@kernel
def _group(found: Array, parents: Array, runs: Array, starts: Array) -> int:
    """Union-find on the runs `found`, and then a counting sort by patch. Gives the number of patches."""
    above = 0
    for n in range(len(runs)):
        parents[n], row = n, found[n, 0]
        while found[above, 0] < row - 1 or (found[above, 0] < row and found[above, 2] < found[n, 1]):
            above += 1
        for other in range(above, n):
            if found[other, 0] == row or found[other, 1] > found[n, 2]:
                break
            first, second = _root(parents, other), _root(parents, n)
            parents[first] = parents[second] = first if first < second else second
    count = 0
    for n in range(len(runs)):  # a parent comes before its children, so it has its label by now
        if parents[n] == n:
            parents[n], count = count, count + 1
        else:
            parents[n] = parents[parents[n]]
        starts[parents[n]] += 1
    for patch in range(count):
        starts[patch + 1] += starts[patch]
    for n in range(len(runs) - 1, -1, -1):
        starts[parents[n]] -= 1
        for k in range(3):
            runs[starts[parents[n]], k] = found[n, k]
    return count
