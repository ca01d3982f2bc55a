import platform

import numba
import numpy as np
import pytest

from live.motion.sad import match_blocks, match_together, sad_surface
from tests.support.clips import texture


def slow_match(before, now, x, y, side, radius):
    block = before[y : y + side, x : x + side].astype(int)
    costs = [
        (np.abs(now[j : j + side, i : i + side] - block).sum(), j - y, i - x)
        for j in range(max(y - radius, 0), min(y + radius, len(now) - side) + 1)
        for i in range(max(x - radius, 0), min(x + radius, now.shape[1] - side) + 1)
    ]
    cost, dy, dx = min(costs)
    return [dx, dy, cost]


@pytest.mark.parametrize("side", [16, 8, 4])
def test_matches_numpy_up_to_the_frames_edges(side):
    before, now = np.random.default_rng(side).integers(0, 256, (2, 53, 71), np.uint8)
    blocks = np.array([[x, y, side] for x in (0, 23, 71 - side) for y in (0, 19, 53 - side)])
    found = match_blocks(before, now, blocks, np.zeros((9, 2), np.int64), 16, 0.0)
    assert found.tolist() == [slow_match(before, now, *block, 16) for block in blocks]


def test_a_window_outside_the_frame_matches_nothing():
    plane = np.zeros((32, 32), np.uint8)
    assert match_blocks(plane, plane, np.array([[0, 0, 8]]), np.array([[-99, 0]]), 4, 0.0)[0, 2] == np.inf


def test_blocks_that_moved_otherwise_are_outvoted():
    before = texture(96, 96)[..., 0].copy()
    now = np.roll(before, (3, -5), (0, 1))
    now[:40] = before[:40]
    blocks = np.array([[x, y, 8] for x in range(16, 80, 8) for y in range(16, 88, 8)])
    assert match_together(before, now, blocks, 0, 0, 8).tolist() == [-5, 3]


def test_the_kernel_compiles_to_vector_instructions():
    fresh = numba.njit(sad_surface.py_func)  # a cached kernel has no assembly to show
    plane = np.zeros((32, 32), np.uint8)
    fresh(plane, plane, 0, 0, 16, 0, 0, np.zeros((2, 2), np.int32))
    instruction = "psadbw" if platform.machine() in ("x86_64", "AMD64") else "uabd"
    assert instruction in fresh.inspect_asm(fresh.signatures[0])
