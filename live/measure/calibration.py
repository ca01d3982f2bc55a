"""A camera's geometry with its uncertainty, and the file that holds it."""

import base64
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import cv2
import msgspec
import numpy as np
from msgspec import Meta, Struct

from live.errors import InputError
from live.files.saving import save_whole
from live.files.text import read_text
from live.imaging.encoding import decode_image
from live.imaging.geometry import Array
from live.imaging.picture import Picture
from live.measure.camera import PARAMETERS, Camera
from live.measure.grid import nearer_ground

VERSION = 2
_ASPECT_TOLERANCE = 0.01  # as a share
MOST_HEIGHT_DOUBT = 0.15  # as a share; with more, a height is no measurement
PICKING_SIGMA = 1.0  # pixels, of a point that a user picks
_MOST_COVARIANCE = 1e12  # a larger entry is damage
_SMALLEST_VIEW_PIXELS = 16

_Side = Annotated[int, Meta(ge=16, le=8192)]
_Row = tuple[float, float, float, float]


class _Parameters(Struct):
    focal_px: Annotated[float, Meta(ge=1, le=1e6)]
    tilt_deg: Annotated[float, Meta(ge=-89, le=90)]
    roll_deg: Annotated[float, Meta(ge=-180, le=180)]
    height_m: Annotated[float, Meta(ge=0.01, le=1e4)]


class _File(Struct):
    v: int
    size: tuple[_Side, _Side]
    camera: _Parameters
    covariance: tuple[_Row, _Row, _Row, _Row] | None = None
    view: bytes | None = None
    pixel_aspect: Annotated[float, Meta(ge=0.1, le=10)] = 1.0
    """Version 1 lacks it, and took pixels to be square."""
    turn_deg: Annotated[float, Meta(ge=-180, le=180)] = 0.0


@dataclass(frozen=True)
class Calibration:
    camera: Camera
    covariance: Array
    """Of the camera's `PARAMETERS`."""
    view: Array | None = None
    """A small grey picture of what the camera saw, by which a later run finds how it has moved."""

    def variance(self, gradient: Array) -> float:
        return max(float(gradient @ self.covariance @ gradient), 0.0)

    @property
    def length_error(self) -> float:
        """The standard deviation of a length on the nearer ground, as a share, in the less sure direction."""
        pixels = nearer_ground(self.camera)

        def log_steps(camera: Camera) -> Array:
            steps = camera.ground(pixels + np.eye(2)[:, None]) - camera.ground(pixels)
            return np.log(np.linalg.norm(steps, axis=-1))

        gradients = self.camera.gradient(log_steps).T
        return math.sqrt(np.median([max(map(self.variance, ways)) for ways in gradients]))

    def fits(self, size: Sequence[int], pixel_aspect: float) -> bool:
        return self._pixel_aspect_at(size, pixel_aspect) is not None

    def _pixel_aspect_at(self, size: Sequence[int], stated: float) -> float | None:
        """For video of the same proportions it keeps its own, which is what its angles were found with."""
        own, widening = (
            self.camera.pixel_aspect,
            size[0] / size[1] * self.camera.size[1] / self.camera.size[0],
        )
        return next(
            (one for one in (own, stated) if abs(own / (widening * one) - 1) <= _ASPECT_TOLERANCE), None
        )

    def at_size(self, size: Sequence[int], pixel_aspect: float = 1.0) -> "Calibration":
        (width, height), aspect = self.camera.size, self._pixel_aspect_at(size, pixel_aspect)
        if aspect is None:
            raise InputError(
                f"The calibration is for {width}x{height}, and the video is {size[0]}x{size[1]}, "
                "which is another shape. Calibrate on this video."
            )
        factor = size[0] * aspect / (width * self.camera.pixel_aspect)
        stretch = np.array([factor, 1, 1, 1])
        camera = replace(
            self.camera, size=(size[0], size[1]), focal_px=self.camera.focal_px * factor, pixel_aspect=aspect
        )
        return Calibration(camera, self.covariance * np.outer(stretch, stretch), self.view)

    def measure(
        self, foot: Sequence[float], top: Sequence[float], pixel_sigma: float = PICKING_SIGMA
    ) -> tuple[float, float]:
        """The height of something upright that stands on the ground, and its standard deviation."""
        camera = self.camera
        if not np.isfinite([*foot, *top]).all() or camera.horizon @ (*foot, 1) <= 0:
            raise InputError(
                f"The foot at {foot[0]:g},{foot[1]:g} is not below the horizon, so not on the ground."
            )
        up = camera.up(foot)
        if np.subtract(top, foot) @ up <= 0:
            raise InputError("The top must be above the foot. Give the foot first, and then the top.")
        metres = float(camera.height(foot, top))
        picking = [camera.height(foot + up, top) - metres, camera.height(foot, top + up) - metres]
        variance = self.variance(camera.gradient(lambda other: other.height(foot, top)))
        return metres, math.sqrt(variance + pixel_sigma**2 * np.square(picking).sum())

    def save(self, path: Path) -> None:
        save_whole(path, self.encode())

    def encode(self) -> bytes:
        fields = {
            "v": VERSION,
            "size": self.camera.size,
            "pixel_aspect": self.camera.pixel_aspect,
            "horizon": self.camera.horizon.tolist(),
            "vertical": self.camera.vertical.tolist(),
            "camera": {name: float(getattr(self.camera, name)) for name in PARAMETERS},
            "turn_deg": float(self.camera.turn_deg),
            "sigma": dict(zip(PARAMETERS, np.sqrt(self.covariance.diagonal()).tolist())),
            "covariance": self.covariance.tolist(),
        }
        if self.view is not None:
            fields["view"] = base64.b64encode(cv2.imencode(".jpg", self.view)[1].tobytes()).decode()
        lines = ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in fields.items())
        return f"{{\n{lines}\n}}\n".encode()


def view_of(picture: Picture) -> Array:
    return picture.levels[picture.overview][0].copy()


def read_calibration(path: Path | str) -> Calibration:
    try:
        fields = msgspec.json.decode(read_text(path), type=dict)
        if isinstance(fields.get("v"), int) and fields["v"] > VERSION:
            raise InputError(f"{path} is a version {fields['v']} calibration. Upgrade livetrack to read it.")
        file = msgspec.convert(fields, _File, strict=False)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{path} is not a whole calibration: {error}.") from None
    covariance = np.array(file.covariance or np.zeros((4, 4)))
    if not (abs(covariance) <= _MOST_COVARIANCE).all() or np.linalg.eigvalsh(covariance).min() < -1e-6:
        raise InputError(f"{path} is damaged: its covariance is not one.")
    view = None
    if file.view:
        view = decode_image(file.view, cv2.IMREAD_GRAYSCALE)
        if view is None or min(view.shape) < _SMALLEST_VIEW_PIXELS:
            raise InputError(f"{path} is damaged: its view is not a picture.")
    camera = Camera(
        file.size,
        **msgspec.structs.asdict(file.camera),
        pixel_aspect=file.pixel_aspect,
        turn_deg=file.turn_deg,
    )
    return Calibration(camera, covariance, view)
