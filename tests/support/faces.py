"""Generated faces that turn, tilt and talk, with their landmarks."""

import json
import tempfile
from functools import cache
from pathlib import Path

import cv2
import numpy as np

from live.learning.labelled import read_labelled
from live.learning.landmarks import learn_landmarks
from tests.support.clips import backdrop, texture

SIZE = (200, 150)
TEACHERS, STRANGERS = range(3), range(10, 13)
PERIOD = 30  # frames in which a head turns one way, the other, and back
_JAW = np.radians(np.linspace(-10, 190, 9))
# x, y and depth, in half widths of the face: the jaw, two brows, two eyes, the nose and the mouth.
_HEAD = np.array(
    [
        *zip(np.cos(_JAW), 1.25 * np.sin(_JAW), 0.4 * np.sin(_JAW)),
        *[(x, -0.55, 0.9 - 0.4 * abs(x)) for x in (-0.7, -0.2, 0.2, 0.7)],
        *[(x, -0.28, 0.8 - 0.4 * abs(x)) for x in (-0.62, -0.25, 0.25, 0.62)],
        *[(-0.2, 0.3, 0.9), (0, 0.22, 1.25), (0.2, 0.3, 0.9)],
        *[(-0.38, 0.68, 0.65), (0, 0.6, 0.85), (0.38, 0.68, 0.65), (0, 0.76, 0.85)],
    ]
)
_STROKES, _MOUTH = ([9, 10], [11, 12], [13, 14], [15, 16], [17, 18, 19]), np.s_[20:]


def film(person, count=PERIOD, turn=0.5):
    """Frames, and the landmarks in each. Each `person` has their own features, skin, room and timing."""
    rng = np.random.default_rng(person)
    head = _HEAD * rng.uniform(0.92, 1.08, 3) + rng.normal(0, 0.02, _HEAD.shape)
    room, offsets = backdrop(*SIZE, person) // 2, rng.uniform(0, 2 * np.pi, 3)
    skin = (0.12 * texture(*SIZE, person + 50, 8) + rng.uniform(0.8, 1.1) * np.array([110, 140, 180])).astype(
        np.uint8
    )
    frames, truth = [], []
    for index in range(count):
        sway, nod, talk = np.sin(2 * np.pi * index / np.array([70, 45, 17]) + offsets)
        yaw, (x, y, depth) = turn * np.sin(2 * np.pi * index / PERIOD), head.T.copy()
        y[-1] += 0.08 * (1 + talk)
        flat = np.where(np.arange(len(x)) < len(_JAW), x, x * np.cos(yaw)) + depth * np.sin(yaw) + 1j * y
        pose, middle = (26 + 2 * sway) * np.exp(0.2j * nod), complex(100 + 30 * sway, 70 + 8 * nod)
        image = _drawn(room, skin, pose * flat + middle, pose, middle)
        frames.append(np.clip(image + rng.normal(0, 3, (*SIZE[::-1], 1)), 0, 255).astype(np.uint8))
        truth.append(_real(pose * flat + middle))
    return frames, np.array(truth)


def _drawn(room, skin, points, pose, middle):
    def fixed(some):
        return np.round((_real(some) - 0.5) * 16).astype(np.int32)

    turn = pose / 26
    shift = middle - turn * complex(100, 70)
    face = cv2.warpAffine(skin, np.array([_real(turn), _real(1j * turn), _real(shift)]).T, SIZE)
    for stroke in _STROKES:
        cv2.polylines(face, [fixed(points[stroke])], False, (50, 50, 70), 2, cv2.LINE_AA, 4)
    cv2.fillPoly(face, [fixed(points[_MOUTH])], (50, 40, 120), cv2.LINE_AA, 4)
    forehead = pose * 1.05 * np.exp(1j * np.radians([215, 250, 290, 325])) + middle
    outline = fixed(np.append(points[: len(_JAW)], forehead))
    cover = np.float32(cv2.fillPoly(np.zeros(SIZE[::-1], np.uint8), [outline], 255, cv2.LINE_AA, 4)) / 255
    return cv2.blendLinear(face, room, cover, 1 - cover)


def _real(points):
    return np.stack([np.real(points), np.imag(points)], axis=-1)


def error_percent(found, truth):
    """For each frame, the mean distance over the face's size."""
    apart = np.linalg.norm(np.array(found) - truth, axis=-1).mean(axis=-1)
    return 100 * apart / np.sqrt(np.ptp(truth, axis=-2).prod(axis=-1))


def write_points(path, points):
    if path.suffix == ".json":
        path.write_text(json.dumps(points.tolist()))
    else:
        rows = "".join(f"{x:.3f} {y:.3f}\n" for x, y in points + 0.5)
        path.write_text(f"version: 1\nn_points: {len(points)}\n{{\n{rows}}}\n")
    return path


def write_folder(folder, frames, truth):
    """Each picture beside its .pts file."""
    folder.mkdir(parents=True)
    for index, (frame, points) in enumerate(zip(frames, truth)):
        cv2.imwrite(str(folder / f"{index:03}.bmp"), frame)
        write_points(folder / f"{index:03}.pts", points)
    return folder


@cache
def faces_model():
    with tempfile.TemporaryDirectory() as scratch:
        folders = [write_folder(Path(scratch, str(person)), *film(person)) for person in TEACHERS]
        return learn_landmarks(read_labelled(folders, print), 3)
