"""Reads a height from two clicks, or sets a camera's scale by a known one or by marks on the ground."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from live.bus.internal import internal
from live.bus.messages import Frame, Motion, Tracks
from live.errors import InputError
from live.imaging.geometry import Array, transform
from live.imaging.polygons import Point
from live.measure import scale
from live.measure.calibration import Calibration, read_calibration, view_of
from live.measure.grid import ground_grid, horizon_ends
from live.measure.marks import from_marks, rectangle
from live.measure.selfcalibration import NotEnoughMotion, self_calibrate
from live.measure.walks import Walks
from live.runtime.settings.camera import CameraSettings

_WALK_SECONDS = 180  # over longer, the camera's pose drifts and the walks no longer line up
_USUAL_METRES = 1.7  # of someone who walks by


class HeightTool:
    """Points come in the calibrated view or, until there is one, in the first frame of the epoch."""

    def __init__(self, settings: CameraSettings) -> None:
        self._automatic = settings.automatic
        self._calibration = read_calibration(settings.calibration) if settings.calibration else None
        self._walks = Walks(_WALK_SECONDS)
        self._latest: tuple[Frame, Motion] | None = None
        self.ground: dict[str, Any] | None = None
        """The horizon and the grid, in the calibrated view."""

    def see(self, frame: Frame, motion: Motion, tracks: Tracks) -> None:
        fresh = self._latest is None or self._latest[1].epoch != motion.epoch
        self._latest = frame, motion
        if fresh:
            self._walks, self.ground = Walks(_WALK_SECONDS), None
        if fresh and self._calibration:
            self.adopt(self._calibration)
        if not self._valid:
            self._walks.add(motion, tracks)

    def measure(self, foot: Array, top: Array) -> tuple[float, float]:
        if not (known := self._valid):
            raise InputError("The camera is not calibrated yet. Give this height to set the scale.")
        return self._fitted(known).measure(foot.tolist(), top.tolist())

    def rescaling(self, foot: Array, top: Array, metres: float) -> Callable[[], tuple[Calibration, float]]:
        """The work of calibrating by this height. It is slow, and safe to do on another thread.

        It also gives how tall the thing seemed, going by the old scale or by the people who have passed.
        """
        frame, motion = self._now
        if self._valid:
            known, (seems, _) = self._fitted(self._valid), self.measure(foot, top)
            return lambda: (scale.rescaled(known, foot.tolist(), top.tolist(), metres), seems)
        if not self._automatic:
            raise InputError(
                "The camera's angle is found from people walking, and automatic targets are off in this run."
            )
        pose, picture = np.array(motion.camera_pose), frame.picture
        seen, view = self._walks.seen_from(pose), view_of(picture)

        def calibrate() -> tuple[Calibration, float]:
            try:
                camera, covariance, walks = self_calibrate(seen, picture.size, None, frame.pixel_aspect)
            except NotEnoughMotion as error:
                raise InputError(
                    f"{error} Keep this page open while people pass, then try again. Or use Ground."
                ) from None
            ends = transform(pose, [foot, top]).tolist()
            known = scale.by_reference(camera, ends[0], ends[1], metres)
            people = scale.by_mean_height(camera, walks, _USUAL_METRES)
            seems = known.length(camera) * people.metres / people.length(camera)
            return scale.scaled(camera, covariance, known, view), seems

        return calibrate

    def marking(
        self, corners: Sequence[Point], sides: tuple[float, float], pixel_sigma: float
    ) -> Callable[[], Calibration]:
        """The same for a rectangle on the ground. Its corners come in the first frame of the epoch."""
        frame, motion = self._now
        size, view = frame.picture.size, view_of(frame.picture)
        pixels = transform(np.array(motion.camera_pose), corners).clip(0, size)

        def calibrate() -> Calibration:
            places = rectangle(pixels, *sides)
            return replace(
                from_marks(pixels, places, size, frame.pixel_aspect, pixel_sigma=pixel_sigma), view=view
            )

        return calibrate

    def adopt(self, calibration: Calibration) -> None:
        self._calibration = calibration
        try:
            camera = self._fitted(calibration).camera
        except InputError:
            return  # the video has another shape now, which `measures` reports
        pitch, lines = ground_grid(camera)
        self.ground = {
            "pitch": pitch,
            "lines": [line.round(1) for line in lines],
            "horizon": horizon_ends(camera),
        }

    @property
    def _valid(self) -> Calibration | None:
        """A camera that has been moved needs its angle found afresh."""
        return None if internal(self._now[1]).from_calibrated is None else self._calibration

    def _fitted(self, calibration: Calibration) -> Calibration:
        frame = self._now[0]
        return calibration.at_size(frame.size, frame.pixel_aspect)

    @property
    def _now(self) -> tuple[Frame, Motion]:
        if self._latest is None:
            raise InputError("There is no picture yet.")
        return self._latest
