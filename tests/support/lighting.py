"""A still scene under lights that fool block matching."""

import cv2
import numpy as np


def _pool(shape, x, y, radius):
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    squares = (columns - x * shape[1]) ** 2 + (rows - y * shape[0]) ** 2
    return np.exp(-squares / (2 * (radius * shape[1]) ** 2))[..., None]


def _strobe(scene, k):
    return scene * (0.7 if k % 6 < 2 else 0.05)


def _beacons(scene, k):
    """A red and a blue lamp in turn, each with its glare."""
    x, tint = ((0.42, (0.3, 0.3, 1)), (0.53, (1, 0.4, 0.2)))[k // 3 % 2]
    pool = _pool(scene.shape, x, 0.5, 0.12) * tint
    return scene * (0.03 + 0.5 * pool) + 90 * pool + 400 * _pool(scene.shape, x, 0.5, 0.02)


def _torch(scene, k):
    pool = _pool(scene.shape, 0.5 + 0.35 * np.sin(k / 5), 0.6, 0.1)
    return scene * (0.03 + 0.3 * pool) + 140 * pool


def _bands(scene, k):
    """A flashing lamp, through a rolling shutter."""
    lit = np.sin(np.arange(len(scene)) / len(scene) * 9 + k)[:, None, None] > 0.3
    return scene * (0.05 + 0.4 * lit) + 30 * lit


LIGHTS = {
    "strobe": _strobe,
    "beacons": _beacons,
    "torch": _torch,
    "bands": _bands,
    "dark": lambda scene, k: 0.03 * scene,
    "dim": lambda scene, k: 0.12 * scene,
    "lights out": lambda scene, k: scene * (1.0 if k // 15 % 2 else 0.01),
    "infrared": lambda scene, k: scene if k < 20 else infrared(scene),
}


def infrared(scene):
    """Grey, with other brightnesses for each colour, and lit from the lens."""
    grey = (scene @ np.array([-0.4, 0.9, 0.5], np.float32))[..., None].clip(0)
    return np.repeat(25 * grey**0.4 * (0.3 + 0.8 * _pool(scene.shape, 0.5, 0.6, 0.3)), 3, axis=2)


def lit(scene, light, noise, count=45, seed=0):
    """`noise` is the sensor's, in grey levels."""
    rng, scene = np.random.default_rng(seed), scene.astype(np.float32)
    for k in range(count):
        grain = noise * rng.standard_normal((*scene.shape[:2], 1), np.float32)
        yield cv2.convertScaleAbs((LIGHTS[light](scene, k) + 4 + grain).clip(0))
