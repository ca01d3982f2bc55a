"""The parts of the blob tracker, against slow and obvious versions."""

import numpy as np
import pytest

from live.imaging import geometry
from live.motion.sway import furthest_move
from live.tracking.automatic.blobs import find_blobs
from live.tracking.automatic.observation import Observation
from live.tracking.automatic.rectangles import enclosing, overlap, touch
from live.tracking.automatic.template import Template


def test_rectangles_agree_with_the_geometry_of_arrays():
    for first, second in np.random.default_rng(0).uniform(1, 20, (100, 2, 4)).tolist():
        assert overlap(first, second) == pytest.approx(geometry.overlap(first, second))
        assert touch(first, second, 2) == (geometry.overlap(np.add(first, (-2, -2, 4, 4)), second) > 0)
        both = geometry.bounds(np.vstack([geometry.corners(first), geometry.corners(second)]))
        assert enclosing([first, second]) == pytest.approx(both)


def test_the_furthest_move_is_that_of_a_corner():
    corners = geometry.corners((0, 0, 48, 27))
    for warp in np.random.default_rng(0).normal(geometry.identity(), (0.1, 0.1, 3), (20, 2, 3)):
        moves = geometry.transform(warp, corners) - corners
        assert furthest_move(warp, (48, 27)) == pytest.approx(np.abs(moves).max())


def test_a_blob_bridges_a_belt_and_leaves_out_a_neighbour_in_its_box():
    foreground = np.zeros((40, 50), np.uint8)
    foreground[5:15, 10:14] = foreground[18:30, 10:30] = 9
    foreground[5:9, 22:26] = 9
    large, small = find_blobs(foreground, 100.0, 200.0)
    assert (large.box, large.area) == ((110, 205, 20, 25), 280) and large.mask.sum() == 280
    assert (small.box, small.area) == ((122, 205, 4, 4), 16)


def test_a_templates_scores():
    rng, size = np.random.default_rng(0), (11.3, 23.1)
    planes = tuple(rng.integers(110, 140, shape, np.uint8) for shape in [(30, 40), (15, 20), (15, 20)])
    foreground, claimed, hiding = rng.integers(0, 2, (3, 30, 40), np.uint8)
    observation = Observation(planes, (40, 30), foreground, foreground, claimed, hiding, [], 0.1)
    template, middles = Template(observation, (10.2, 3.3, *size)), rng.uniform(-5, 45, (30, 2))

    def under(middle):
        down, across = np.mgrid[:14, :7] + 0.5
        x, y = middle[0] + (across / 7 - 0.5) * size[0], middle[1] + (down / 14 - 0.5) * size[1]
        at, inside = (
            (np.int64(y).clip(0, 29), np.int64(x).clip(0, 39)),
            (x >= 0) & (x < 40) & (y >= 0) & (y < 30),
        )
        colours = [planes[0][at], *(3.0 * plane[at[0] // 2, at[1] // 2] for plane in planes[1:])]
        return np.array(colours), inside, inside & (foreground[at] > 0), claimed[at] > 0, hiding[at] > 0

    known, _, body, _, _ = under((10.2 + size[0] / 2, 3.3 + size[1] / 2))
    for middle, scores in zip(middles, template.score(observation, size, middles).T):
        colours, inside, shows, behind, scenery = under(middle)
        match, hidden = 1 / (1 + ((colours - known) ** 2).sum(axis=0) / 900), inside & ~shows & scenery
        fit = 0.5 * ~inside + 0.45 * hidden + shows * (0.15 + np.where(behind, 0.1, 0.85) * match)
        support = (shows & ~behind) * (0.5 + 0.5 * match)
        assert scores == pytest.approx([one[body].mean() for one in (fit, support, hidden)], abs=1e-6)
