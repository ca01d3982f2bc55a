"""The background's kernels, against slow and obvious versions."""

import cv2
import numpy as np
import pytest
from scipy import ndimage

from live.motion.background.kinds import find_strange
from live.motion.background.lighting import Lighting, local_means
from live.motion.background.marks import CHANGED, TEXTURED
from live.motion.background.patches import find_patches, find_runs
from live.motion.background.samples import Samples


@pytest.mark.parametrize("shape", [(1, 1), (9, 15), (40, 83)])
@pytest.mark.parametrize("share", [0, 0.02, 0.4, 1])
def test_patches_are_the_connected_components(shape, share):
    rng = np.random.default_rng(0)
    mask = np.uint8(rng.random(shape) < share)
    runs, starts = find_patches(4 * mask + rng.integers(0, 4, shape, np.uint8), 4)
    labels = np.zeros(shape, int)
    for label, patch in enumerate(np.split(runs, starts[1:-1]), 1):
        for row, first, end in patch:
            labels[row, first:end] += label
    expected, count = ndimage.label(mask, np.ones((3, 3)))
    assert len(starts) == count + 1 and (labels == expected).all()


def test_the_most_runs_that_a_mask_can_have_are_found():
    assert len(find_runs(np.tile(np.uint8([1, 0, 1, 0, 1]), (3, 1)))) == 9


def test_a_colour_is_strange_outside_the_range_of_the_background_nearby():
    rng = np.random.default_rng(0)
    expected = rng.uniform(100, 140, (3, 20, 30)).astype(np.float32)
    planes, looked_up = rng.integers(90, 150, expected.shape, np.uint8), np.zeros((1, 11, 11), bool)
    looked_up[np.ix_([0], *[[0, 3, 5, 7, 10]] * 2)] = True
    low = ndimage.minimum_filter(expected, footprint=looked_up, mode="nearest")
    high = ndimage.maximum_filter(expected, footprint=looked_up, mode="nearest")
    margins = np.array([4, 2, 2])[:, None, None]
    strange = ((planes < low - margins) | (planes > high + margins)).any(axis=0)
    assert (find_strange(find_runs(np.ones((20, 30), np.uint8)), planes, expected) == strange).all()


def test_screening_by_the_first_samples_gives_what_all_of_them_do():
    rng, shape = np.random.default_rng(0), (24, 70)
    reference, nothing = np.full((3, *shape), 120, np.float32), np.zeros(shape, np.uint8)
    samples, lighting = Samples(shape), Lighting(reference)
    lighting.fit(np.uint8(reference), np.uint8(reference[0]), reference, nothing)
    for index in range(30):
        planes = np.uint8(reference + rng.normal(0, 9, reference.shape))
        samples.set_radii(lighting, 0.1)
        marks, changed, _ = samples.compare(planes, local_means(planes[0]), lighting, nothing)

        seen, (luma, chroma, detail) = np.int64(samples._departures), samples._radii
        assert (seen[:3] - 128 == planes - reference).all()
        kept = samples._samples.reshape(*shape, 4, 16).transpose(2, 3, 0, 1)
        assert (kept[:, :2] == samples._first.swapaxes(0, 1)).all()
        gaps = np.abs(kept - seen[:, None])
        alike = gaps[3] <= detail
        near = ((gaps[0] <= detail) | (alike & (gaps[0] <= luma))) & (gaps[1:3] <= chroma).all(axis=0)
        expected = (near.sum(axis=0) < 2) * (CHANGED + TEXTURED * (alike.sum(axis=0) < 2))
        assert (marks == expected).all() and changed == cv2.countNonZero(marks) > 0

        samples.learn(marks, nothing, nothing + 1, 0.4, 10)
        samples.forget(np.full(shape[1], index % shape[0]), np.arange(shape[1]))
