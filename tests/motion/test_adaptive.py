import numpy as np
import pytest

from live.imaging.geometry import ellipse_points
from live.imaging.picture import Picture
from live.motion.adaptive import match_region, region_motion, region_shift
from tests.support.clips import backdrop, paste

ELLIPSE = [150, 120, 55, 35, 30]
BLANK = Picture.from_bgr(np.zeros((240, 320), np.uint8))


def test_seed_blocks_tile_the_region_without_overlap():
    blocks = match_region(BLANK, BLANK, ellipse_points(ELLIPSE, 64), np.zeros(2))[:, :3].astype(int)
    cover = np.zeros((240, 320), int)
    for x, y, side in blocks:
        cover[y : y + side, x : x + side] += 1
    y, x = np.nonzero(cover)
    along = (x + 0.5 - 150 + 1j * (y + 0.5 - 120)) * np.exp(-1j * np.radians(30))
    assert set(blocks[:, 2]) == {16, 8, 4}
    assert cover.max() == 1
    assert np.hypot(along.real / 55, along.imag / 35).max() < 1.03
    assert cover.sum() > 0.85 * np.pi * 55 * 35


def test_a_region_moves_as_the_most_of_its_area_does():
    large, small = [[0, 0, 16, 5, 1], [16, 0, 8, 6, 0]], [[x, 16, 4, -3, 9] for x in range(0, 20, 4)]
    shift, share = region_motion(np.array(small + large, float))
    assert (*shift, share) == pytest.approx((5.2, 0.8, 0.8))


@pytest.mark.parametrize(
    ("size", "side", "move"),
    [((320, 240), 40, (15.5, -14.25)), ((320, 240), 48, (-52, 37)), ((1920, 1080), 400, (210, -130))],
)
def test_finds_slow_fast_and_large_movers(size, side, move):
    ground, box = backdrop(*size), np.array([size[0] / 2, size[1] / 2.5, side, side])
    before, now = (Picture.from_bgr(paste(ground, at)) for at in (box, box + np.r_[move, 0, 0]))
    region = ellipse_points([*(box[:2] + side / 2), side / 2, side / 2, 0])
    assert region_shift(match_region(before, now, region, np.zeros(2))) == pytest.approx(move, abs=side / 100)
