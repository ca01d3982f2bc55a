"""Block matching against plain numba loops and OpenCV: python -m tests.benchmarks.block_matching"""

import timeit

import cv2
import numba
import numpy as np

from live.motion.sad import match_blocks
from tests.support.blocks import block_records
from tests.support.clips import texture

RADIUS = 16


@numba.njit
def plain_loops(before, now, blocks):
    found = np.zeros((len(blocks), 2))
    for n, (x, y, side) in enumerate(blocks):
        least = 1 << 30
        for dy in range(-RADIUS, RADIUS + 1):
            for dx in range(-RADIUS, RADIUS + 1):
                total = 0
                for j in range(side):
                    for i in range(side):
                        total += abs(np.int32(before[y + j, x + i]) - np.int32(now[y + dy + j, x + dx + i]))
                if total < least:
                    least, found[n, 0], found[n, 1] = total, dx, dy
    return found


def match_template(before, now, blocks):
    found = []
    for x, y, side in blocks:
        window = now[y - RADIUS : y + side + RADIUS, x - RADIUS : x + side + RADIUS]
        found.append(
            cv2.minMaxLoc(cv2.matchTemplate(window, before[y : y + side, x : x + side], cv2.TM_SQDIFF))[2]
        )
    return np.array(found) - RADIUS


def ours(before, now, blocks):
    records = block_records(blocks)
    match_blocks(before, now, records, RADIUS, 0.0)
    return np.column_stack([records["dx"], records["dy"]])


def main():
    cv2.setNumThreads(0)
    before = texture(768, 576, grain=3)[..., 0].copy()
    now = np.vstack([np.roll(before, (5, -9), (0, 1))[:293], np.roll(before, (5, 14), (0, 1))[293:]])
    blocks = np.array([[x, y, 16] for y in range(16, 545, 16) for x in range(16, 737, 16)])
    times = {}
    for way in (ours, plain_loops, match_template):
        assert np.array_equal(way(before, now, blocks), ours(before, now, blocks))
        times[way] = min(timeit.repeat(lambda way=way: way(before, now, blocks), number=1, repeat=7))
        print(f"{way.__name__:15} {1000 * times[way]:7.1f} ms {times[way] / times[ours]:5.1f}×")


if __name__ == "__main__":
    main()
