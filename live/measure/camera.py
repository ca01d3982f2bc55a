"""A pinhole camera above flat ground, with its optical centre in the middle of the picture."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from live.imaging.geometry import Array

PARAMETERS = ("focal_px", "tilt_deg", "roll_deg", "height_m")
_OVERHEAD_TILT_DEG = 60


def homogeneous(points: ArrayLike) -> Array:
    points = np.asarray(points, float)
    return np.concatenate([points, np.ones((*points.shape[:-1], 1))], axis=-1)


@dataclass(frozen=True)
class Camera:
    """The world's axes are right, ahead and up, in metres from the ground below the camera."""

    size: tuple[int, int]
    focal_px: float
    tilt_deg: float
    roll_deg: float
    height_m: float = 1.0
    pixel_aspect: float = 1.0
    """A pixel's width over its height. The focal length is in pixel heights."""
    turn_deg: float = 0.0
    """Of the ground's axes. An overhead camera faces no way, so they are turned to be the picture's."""

    @property
    def is_overhead(self) -> bool:
        return self.tilt_deg > _OVERHEAD_TILT_DEG

    @property
    def fov_deg(self) -> float:
        """The horizontal field of view."""
        return math.degrees(2 * math.atan(self.size[0] * self.pixel_aspect / 2 / self.focal_px))

    @cached_property
    def _lens(self) -> Array:
        """From directions in the world to homogeneous pixels."""
        tilt, roll, focal = math.radians(self.tilt_deg), math.radians(self.roll_deg), self.focal_px
        cos, sin = math.cos(math.radians(self.turn_deg)), math.sin(math.radians(self.turn_deg))
        tilted = np.array(
            [[1, 0, 0], [0, -math.sin(tilt), -math.cos(tilt)], [0, math.cos(tilt), -math.sin(tilt)]]
        ) @ [[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]
        cos, sin = focal * math.cos(roll), focal * math.sin(roll)
        across = [cos / self.pixel_aspect, -sin / self.pixel_aspect, self.size[0] / 2]
        return np.array([across, [sin, cos, self.size[1] / 2], [0, 0, 1]]) @ tilted

    @cached_property
    def _rays(self) -> Array:
        return np.linalg.inv(self._lens)

    @property
    def from_ground(self) -> Array:
        """The homography from `[right, ahead]` on the ground to pixels."""
        return self._lens * (1, 1, -self.height_m)

    @property
    def horizon(self) -> Array:
        """The line's product with a pixel is that pixel's distance below it."""
        return -self._rays[2] / np.linalg.norm(self._rays[2, :2])

    @property
    def vertical(self) -> Array:
        return -self._lens[:, 2] / np.linalg.norm(self._lens[:, 2])

    def project(self, points: ArrayLike) -> Array:
        """Pixels of `[right, ahead, up]`; NaN behind the camera."""
        seen = np.subtract(points, (0, 0, self.height_m)) @ self._lens.T
        return seen[..., :2] / np.where(seen[..., 2:] > 1e-6, seen[..., 2:], np.nan)

    def ground(self, pixels: ArrayLike) -> Array:
        """Where pixels are on the ground. They must be below the horizon."""
        rays = homogeneous(pixels) @ self._rays.T
        return rays[..., :2] * self.height_m / np.maximum(-rays[..., 2:], 1e-6)

    def headings(self, paths: Array) -> Array:
        """Unit vectors `[right, ahead]` along level paths, each given by its two ends in the picture."""
        ends = homogeneous(paths) @ self._rays.T
        normals = np.cross(ends[:, 0], ends[:, 1])[:, :2]
        return normals[:, ::-1] * (1, -1) / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12)

    def with_focal(self, focal_px: float) -> "Camera":
        """The camera of that focal length which has the same horizon."""
        slope = math.tan(math.radians(self.tilt_deg)) * self.focal_px / focal_px
        return replace(self, focal_px=focal_px, tilt_deg=math.degrees(math.atan(slope)))

    def up(self, pixels: ArrayLike) -> Array:
        """The direction in the picture of a vertical through each pixel."""
        direction = self.vertical[2] * np.asarray(pixels) - self.vertical[:2]
        return direction / np.maximum(np.linalg.norm(direction, axis=-1, keepdims=True), 1e-12)

    def height(self, foot: ArrayLike, top: ArrayLike) -> Array:
        """The cross ratio of foot, top, horizon and vertical point, with the camera as the reference."""
        b, t = homogeneous(foot), homogeneous(top)
        to_foot, to_top = (
            np.linalg.norm(np.cross(point, self.vertical)[..., :2], axis=-1) for point in (b, t)
        )
        return self.height_m * (
            1 - (t @ self.horizon) * to_foot / (np.maximum(b @ self.horizon, 1e-6) * to_top)
        )

    def gradient(self, function: Callable[["Camera"], ArrayLike]) -> Array:
        """The function's derivatives by each of `PARAMETERS`."""
        base = np.asarray(function(self))
        return np.array([(function(other) - base) / step for other, step in self._nudged])

    @cached_property
    def _nudged(self) -> list[tuple["Camera", float]]:
        step = 1e-4
        return [(replace(self, **{name: getattr(self, name) + step}), step) for name in PARAMETERS]
