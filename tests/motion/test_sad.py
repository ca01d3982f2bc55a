import ctypes
import mmap

import numpy as np
import pytest

from live.motion.sad import match_blocks, match_together
from live.motion.subpixel import refine_vectors
from tests.support.blocks import block_records
from tests.support.clips import texture


def slow_match(before, now, x, y, side, radius, pull):
    block = before[y : y + side, x : x + side].astype(int)
    sads = {
        (j - y, i - x): np.abs(now[j : j + side, i : i + side] - block).sum()
        for j in range(max(y - radius, 0), min(y + radius, len(now) - side) + 1)
        for i in range(max(x - radius, 0), min(x + radius, now.shape[1] - side) + 1)
    }
    dy, dx = min(sads, key=lambda step: sads[step] + int(pull * side**2 * (abs(step[0]) + abs(step[1]))))
    return dx, dy, sads[dy, dx]


def before_a_wall(plane):
    """A copy that ends where readable memory does, so that a read past it is a crash."""
    memory = np.frombuffer(mmap.mmap(-1, 2 * mmap.PAGESIZE), np.uint8)
    wall = ctypes.c_void_p(memory.ctypes.data + mmap.PAGESIZE)
    assert ctypes.CDLL(None).mprotect(wall, mmap.PAGESIZE, 0) == 0
    copy = memory[mmap.PAGESIZE - plane.size : mmap.PAGESIZE].reshape(plane.shape)
    copy[:] = plane
    return copy


@pytest.mark.parametrize(("radius", "pull"), [(1, 0.0), (16, 0.0), (20, 0.5)])
@pytest.mark.parametrize("side", [16, 8, 4])
def test_matches_numpy_up_to_the_frames_edges(side, radius, pull):
    before, now = map(before_a_wall, np.random.default_rng(side).integers(0, 256, (2, 53, 71), np.uint8))
    places = [(x, y, side) for x in (0, 23, 71 - side) for y in (0, 19, 53 - side)]
    blocks = block_records(places)
    match_blocks(before, now, blocks, radius, pull)
    assert blocks[["dx", "dy", "sad"]].tolist() == [
        slow_match(before, now, *one, radius, pull) for one in places
    ]


def test_black_against_white_does_not_overflow():
    blocks = block_records([(8, 8, side) for side in (16, 8, 4)])
    match_blocks(np.zeros((64, 64), np.uint8), np.full((64, 64), 255, np.uint8), blocks, 8, 0.0)
    assert blocks["sad"].tolist() == [255 * 16**2, 255 * 8**2, 255 * 4**2]


@pytest.mark.parametrize("guess", [(-99, 0), (99, 0), (0, -99), (0, 99), (99, 99)])
def test_a_window_outside_the_frame_matches_nothing(guess):
    plane, blocks = before_a_wall(np.zeros((32, 32), np.uint8)), block_records([(0, 0, 8)], guess)
    assert match_together(plane, plane, blocks, 4) == (0, 0)
    match_blocks(plane, plane, blocks, 4, 0.0)
    assert blocks[["dx", "dy", "sad"]].tolist() == [(*guess, np.inf)]


def test_blocks_that_moved_otherwise_are_outvoted():
    before = texture(96, 96)[..., 0].copy()
    now = np.roll(before, (3, -5), (0, 1))
    now[:40] = before[:40]
    blocks = block_records([(x, y, 8) for x in range(16, 80, 8) for y in range(16, 88, 8)], (1, -2))
    assert match_together(before, now, blocks, 8) == (-5 - 1, 3 + 2)


@pytest.mark.parametrize("side", [16, 8, 4])
def test_refining_finds_a_fraction_of_a_pixel_under_a_change_of_brightness(side):
    def waves(dx, dy):
        y, x = np.mgrid[:40, :40] - np.reshape([dy, dx], (2, 1, 1))
        return np.rint(120 + 50 * np.sin(x / 2.5) + 50 * np.sin(y / 2.2)).astype(np.uint8)

    before, blocks = waves(0, 0), block_records([(10, 9, side), (0, 9, side)], (2, -1))
    refine_vectors(before, waves(2.3, -1.4) + np.uint8(20), blocks)
    gradients = np.array(np.gradient(before.astype(float)))[:, 9 : 9 + side, 10 : 10 + side].reshape(2, -1)
    assert blocks[["dx", "dy"]][0].tolist() == pytest.approx((2.3, -1.4), abs=0.06)
    assert blocks["texture"][0] == pytest.approx(np.linalg.eigvalsh(np.cov(gradients, bias=True))[0])
    assert 0 < blocks["residual"][0] < 2
    assert blocks[["dx", "dy", "texture"]][1].tolist() == (2, -1, 0)  # at the edge, it has no gradients
