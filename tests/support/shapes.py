"""Generated outlines, and video of them."""

import numpy as np

from live.tracking.outlines.polygon import filled
from tests.support.clips import backdrop, texture

TURN = np.linspace(0, 2 * np.pi, 240, endpoint=False)


def starfish(middle, k=0, radius=44, flex=1.0):
    """Five arms, each of which stretches in its own time."""
    reach = radius * (1 + (0.4 + 0.1 * flex * np.sin(k / 6 + TURN)) * np.cos(5 * TURN))
    return np.add(middle, reach[:, None] * np.c_[np.cos(TURN), np.sin(TURN)])


def painted(outline, ground=None):
    ground = backdrop() if ground is None else ground
    skin = (0.25 * texture(*ground.shape[1::-1], seed=3) + (40, 70, 170)).astype(np.uint8)
    skin = np.roll(skin, np.round(outline.mean(axis=0)[::-1]).astype(int), (0, 1))
    return np.where(filled(outline, ground.shape[:2])[..., None], skin, ground)


def jaccard(first, second, shape=(240, 320)):
    a, b = filled(np.array(first), shape), filled(np.array(second), shape)
    return (a & b).sum() / (a | b).sum()


def crosses_itself(outline):
    start = np.array(outline) @ [1, 1j]
    edge = np.roll(start, -1) - start
    sides = [((point - start[:, None]) * edge[:, None].conj()).imag for point in (start, start + edge)]
    straddles = sides[0] * sides[1] < -1e-4
    return (straddles & straddles.T).any()
