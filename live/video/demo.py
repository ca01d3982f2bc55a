"""A generated square with people walking across it, seen in true perspective by a shaky camera."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import ArrayLike

from live.imaging.geometry import Array, bounds, transform
from live.imaging.picture import bgr_planes
from live.measure.camera import Camera
from live.video.recording.encoder import VideoFormat
from live.video.recording.recorder import Recorder

FPS = 30
LAP_SECONDS = 16  # after this long the default scene is as it began, so it can be played in a loop
_PAD = 48  # pixels of scene beyond each edge, for the shake to reveal
_SKIN = (150, 180, 225)


@dataclass(frozen=True)
class Walker:
    """Goes back and forth between two points of the ground, in metres from below the camera."""

    start: tuple[float, float]
    end: tuple[float, float]
    height: float
    shirt: tuple[int, int, int]
    speed: float = 1.3
    delay: float = 0.0

    def position(self, seconds: float) -> Array:
        start, end = np.array(self.start), np.array(self.end)
        gone = max(seconds - self.delay, 0) * self.speed / np.linalg.norm(end - start) % 2
        return start + (end - start) * min(gone, 2 - gone)


def _pacing(
    start: tuple[float, float], end: tuple[float, float], height: float, shirt: tuple[int, int, int]
) -> Walker:
    return Walker(start, end, height, shirt, 2 * math.dist(start, end) / LAP_SECONDS)


WALKERS = (
    _pacing((-4.0, 9.5), (4.5, 12.5), 1.80, (60, 60, 215)),
    _pacing((5.0, 15.5), (-3.0, 8.2), 1.65, (205, 120, 40)),
    _pacing((-6.0, 16.0), (1.0, 8.0), 1.25, (40, 190, 240)),
)


def _in_whole_laps(radians_a_second: ArrayLike) -> Array:
    lap = 2 * math.pi / LAP_SECONDS
    return lap * np.round(np.divide(radians_a_second, lap))


class Scene:
    def __init__(
        self,
        walkers: Sequence[Walker] = WALKERS,
        size: tuple[int, int] = (960, 540),
        shake: float = 1.0,
        tilt_deg: float = 24.0,
        camera_height: float = 5.0,
    ) -> None:
        self.walkers, self.size, self._shake = walkers, size, shake * size[0] / 960
        self.camera = Camera(size, 0.95 * size[0], tilt_deg, 0, camera_height)
        self._ground = self._pave()

    def box(self, walker: Walker, seconds: float) -> Array:
        x, y = walker.position(seconds)
        half = 0.15 * walker.height
        points = np.array([[x + side, y, up] for side in (-half, half) for up in (0, walker.height)])
        return bounds(transform(self.pose(seconds), self.camera.project(points)))

    def pose(self, seconds: float) -> Array:
        """The map from the unshaken picture to the one at this time."""
        x, y, turn = np.sin(seconds * _in_whole_laps([[7.3, 17.9], [9.1, 21.7], [5.9, 15.1]])).sum(axis=1)
        warp = cv2.getRotationMatrix2D(
            (self.size[0] / 2, self.size[1] / 2), 0.15 * turn * bool(self._shake), 1
        )
        return warp + self._shake * np.array([[0, 0, 3.5 * x], [0, 0, 2.5 * y]])

    def frame(self, seconds: float) -> Array:
        image = self._ground.copy()
        for walker in sorted(self.walkers, key=lambda one: -one.position(seconds)[1]):
            self._draw(image, walker, seconds)
        warp = self.pose(seconds)
        warp[:, 2] -= warp[:, :2].sum(axis=1) * (_PAD - 0.5) + 0.5
        return cv2.warpAffine(image, warp, self.size, borderMode=cv2.BORDER_REFLECT)

    def write(self, path: Path, seconds: float) -> None:
        recorder = Recorder(path, VideoFormat(self.size))
        for index in range(round(seconds * FPS)):
            recorder.write(bgr_planes(self.frame(index / FPS)), index / FPS)
        recorder.close()

    def _pave(self) -> Array:
        """Flagstones a metre wide, between lawns."""
        rng, per_metre, metres = np.random.default_rng(7), 32, 64
        side = per_metre * metres
        stones = rng.normal(0, 7, (metres, metres, 1)) + rng.normal((168, 176, 182), 1.5, (metres, metres, 3))
        ground = cv2.resize(stones.astype(np.float32), (side, side), interpolation=cv2.INTER_NEAREST)
        ground[::per_metre] -= 38
        ground[:, ::per_metre] -= 38
        for x, y, radius in ((-11, 26, 6), (12, 24, 6), (1, 40, 7), (-8, 8, 2.5), (8.5, 8.5, 2.5)):
            middle = (round((x + metres / 2) * per_metre), round(y * per_metre))
            cv2.circle(ground, middle, round(radius * per_metre), (78, 138, 98), -1)
            cv2.circle(ground, middle, round(radius * per_metre), (205, 210, 214), 8)

        grain = cv2.resize(rng.normal(0, 5, (side // 3, side // 3)), (side, side))
        ground = (ground + grain[..., None]).astype(np.uint8)
        to_metres = np.array([[1 / per_metre, 0, -metres / 2], [0, 1 / per_metre, 0], [0, 0, 1]])
        padded = np.array([[3, 0, 3 * _PAD], [0, 3, 3 * _PAD], [0, 0, 1]])
        width, height = self.size[0] + 2 * _PAD, self.size[1] + 2 * _PAD
        warp = padded @ self.camera.from_ground @ to_metres
        fine = cv2.warpPerspective(ground, warp, (3 * width, 3 * height), borderMode=cv2.BORDER_WRAP)
        return cv2.resize(fine, (width, height), interpolation=cv2.INTER_AREA)

    def _draw(self, image: Array, walker: Walker, seconds: float) -> None:
        place = np.append(walker.position(seconds), 0)
        heading = np.append(np.subtract(walker.end, walker.start), 0)
        swing = (
            heading
            / np.linalg.norm(heading)
            * math.sin(seconds * _in_whole_laps(9 * walker.speed / walker.height))
        )
        right, up = np.array([1, 0, 0]), np.array([0, 0, 1])

        def limb(start: Array, end: Array, radius: float, paint: Sequence[float]) -> None:
            """A capsule. Lengths are shares of the walker's height."""
            a, b, beside = self.camera.project(
                place + walker.height * np.array([start, end, start + radius * right])
            )
            reach = np.linalg.norm(beside - a)
            turn = np.linspace(0, 2 * np.pi, 16, endpoint=False)
            ring = reach * np.column_stack([np.cos(turn), np.sin(turn)])
            points = np.round(16 * (np.vstack([a + ring, b + ring]) + _PAD - 0.5)).astype(np.int32)
            cv2.fillConvexPoly(image, cv2.convexHull(points), paint, cv2.LINE_AA, 4)

        sleeve = [0.8 * channel for channel in walker.shirt]
        for side in (-1, 1):
            limb(
                0.5 * up + side * 0.04 * right,
                0.04 * up + side * (0.04 * right + 0.13 * swing),
                0.04,
                (72, 54, 44),
            )
            limb(
                0.78 * up + side * 0.1 * right, 0.5 * up + side * (0.11 * right - 0.09 * swing), 0.028, sleeve
            )
        limb(0.76 * up, 0.54 * up, 0.09, walker.shirt)
        limb(0.94 * up, 0.93 * up, 0.06, (40, 48, 66))
        limb(0.91 * up, 0.9 * up, 0.05, _SKIN)
