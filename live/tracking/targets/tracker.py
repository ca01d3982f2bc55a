"""The pipeline's motion and tracking in one process, called as OpenCV's trackers are."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from live.bus.messages import Track
from live.errors import InputError
from live.imaging.geometry import Array, identity, resized
from live.imaging.picture import Picture, check_size
from live.motion.estimator import MotionEstimator
from live.motion.warmup import warm_up_motion
from live.tracking.filter.method import NO_VECTORS, Flow
from live.tracking.landmarks.model import LandmarkModel
from live.tracking.targets.method_settings import resolve
from live.tracking.targets.methods import BOX_DEFAULT, LANDMARKS, default_method
from live.tracking.targets.models import check_serves, read_any_model
from live.tracking.targets.target import Target, checked_shape
from live.tracking.targets.warmup import warm_up

# Our matrices are small, so BLAS's threads would only spin. The limit lasts for the call.
_one_thread = ThreadpoolController().wrap(limits=1, user_api="blas")


class Tracker:
    def __init__(
        self,
        method: str | None = None,
        seed: int = 0,
        *,
        fps: float = 30.0,
        model: str | Path | None = None,
        **settings: object,
    ) -> None:
        """`fps` is the rate of the frames that `update` gets. `settings` are the method's."""
        if method is not None:
            resolve(method, settings)
        if not fps > 0:
            raise InputError(f"fps must be above 0, not {fps}.")
        self._method, self._seed, self._seconds, self._settings = method, seed, 1 / fps, settings
        self._model = read_any_model(model) if model else None
        if self._model and (method == LANDMARKS or isinstance(self._model, LandmarkModel)):
            check_serves(self._model, [resolve(method or BOX_DEFAULT, {})[0]])
        self._target: Target | None = None

    @_one_thread
    def init(self, frame: Array, box: ArrayLike) -> None:
        """Starts on `(x, y, w, h)`, or on the `[x, y]` of an outline or landmarks, in a BGR or grey frame."""
        picture = _picture(frame)
        self._target = Target(1, picture, box, self._method, self._settings, self._seed, self._model)
        self._motion, self._size, self._track = MotionEstimator(picture), picture.size, self._target.track
        warm_up_motion()
        warm_up(self._method or default_method(checked_shape(box)))

    @_one_thread
    def update(self, frame: Array) -> tuple[bool, tuple[int, int, int, int]]:
        """Whether the target is seen, and its box. While it is not, the box is the best guess."""
        picture, track = _picture(frame), self.track
        assert self._target
        moving = [track.box] if track.state == "tracking" else []
        if picture.size == self._size and self._motion.advance(picture, moving):
            flow = Flow(self._motion.step, self._motion.blocks(track), self._seconds)
        else:
            self._target.lose(resized(track.box, self._size, picture.size))
            self._motion, self._size = MotionEstimator(picture), picture.size
            flow = Flow(identity(), NO_VECTORS, self._seconds)
        self._target.update(picture, flow)
        self._track = self._target.track
        x, y, w, h = map(round, self._track.box)
        return self._track.state == "tracking", (x, y, max(w, 1), max(h, 1))

    @property
    def track(self) -> Track:
        """The whole track, in floats."""
        if self._target is None:
            raise RuntimeError("Call init(frame, box) first.")
        return self._track


def _picture(frame: Array) -> Picture:
    if not isinstance(frame, np.ndarray):
        raise InputError(f"A frame must be a NumPy array, not {type(frame).__name__}.")
    if frame.dtype != np.uint8 or frame.ndim < 2 or frame.shape[2:] not in ((), (1,), (3,), (4,)):
        raise InputError(f"A frame must be 8-bit BGR or grey, not {frame.dtype} of shape {frame.shape}.")
    check_size(frame.shape[1], frame.shape[0])
    return Picture.from_bgr(frame)
