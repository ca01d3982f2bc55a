"""The life of a target: seen, occluded, lost, and found again."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from live.bus.messages import State, Track
from live.errors import InputError
from live.imaging.geometry import Array, Box, bounds, box_at, centre, identity, overlap, transform
from live.imaging.picture import Picture
from live.tracking.filter.method import Flow
from live.tracking.outlines.model import Model
from live.tracking.outlines.polygon import checked_outline
from live.tracking.targets.box_check import check_box
from live.tracking.targets.method_settings import resolve
from live.tracking.targets.methods import default_method
from live.tracking.targets.redetection import Redetector

_SEEN_CONFIDENCE = 0.35
_UNSEEN_CONFIDENCE_MARGIN = 0.01  # keeps a hidden target's confidence below that of a seen one
_VELOCITY_RATE, _OWN_VELOCITY_RATE = 0.5, 0.2  # a frame
_OCCLUDED_SECONDS = 1.0  # hidden for longer, a target is lost
_COAST_SECONDS = 0.5  # the time constant with which a hidden target is taken to slow down
NO_VECTORS = np.empty((0, 5))


def checked_shape(shape: ArrayLike, size: Sequence[int] | None = None) -> Array:
    """OpenCV's detectors give a box as a 1×4 array, and its contours are N×1×2."""
    numbers = np.atleast_1d(np.array(shape, float).squeeze())
    if not numbers.size:
        raise InputError("The box or outline is empty.")
    if numbers.ndim > 1 and numbers.shape[1:] != (2,):
        raise InputError(f"A target is one box or one outline, not an array of shape {numbers.shape}.")
    if numbers.ndim == 1:
        check_box(numbers.tolist(), size)
        return numbers
    outline = checked_outline(numbers)
    if size and not overlap(bounds(outline), (0, 0, *size)):
        raise InputError(f"The outline is outside the {size[0]}x{size[1]} frame.")
    return outline


class Target:
    def __init__(
        self,
        id: int,
        picture: Picture,
        shape: ArrayLike,
        method: str | None,
        values: Mapping[str, object],
        seed: int,
        model: Model | None = None,
    ) -> None:
        """`shape` is a box or an outline."""
        start = checked_shape(shape, picture.size)
        kind, settings = resolve(method or default_method(start), values)
        if start.ndim == 2 and not kind.follows_outlines:
            start = bounds(start)
        self.id = id
        rng = np.random.default_rng([seed, id])
        self.method = kind(picture, start, settings, rng, *[model] * kind.follows_outlines)
        self.state: State = "tracking"
        self._redetector = Redetector(self.method, picture)
        self._confidence = 1.0
        self._velocity = np.zeros(2)  # in the picture
        self._own_velocity = np.zeros(2)  # with the camera's motion taken out
        self._unseen_seconds = 0.0
        self._publish()

    def update(self, picture: Picture, flow: Flow, learns: bool = True) -> None:
        before = self.method.box
        warped_centre = transform(flow.camera, centre(before))
        self._redetector.follow_camera(flow)
        if self.state == "tracking":
            self._confidence = self.method.step(picture, flow)
            seen = self._confidence >= _SEEN_CONFIDENCE
        else:
            seen = self._redetect(picture, flow, box_at(warped_centre, before[2:]))
        if seen:
            if self.state == "tracking":
                self._own_velocity += _OWN_VELOCITY_RATE * (
                    (centre(self.method.box) - warped_centre) / flow.seconds - self._own_velocity
                )
                self._velocity += _VELOCITY_RATE * (
                    (centre(self.method.box) - centre(before)) / flow.seconds - self._velocity
                )
            self.state, self._unseen_seconds = "tracking", 0.0
            if learns:
                self.method.learn(picture)
                self._redetector.learn(picture, self._confidence)
        else:
            self._coast(picture, flow, before, warped_centre)
        if self.state != "lost":  # a lost target is reported where it last was, wherever the search goes
            self._publish()

    def lose(self, box: Box | None = None) -> None:
        """Declares the target lost, last seen in `box`: the frames that follow are not its sequel."""
        self.state, self._unseen_seconds, self._confidence = "lost", _OCCLUDED_SECONDS, 0.0
        self._velocity, self._own_velocity = np.zeros(2), np.zeros(2)
        if box is not None:
            self.method.move_to(np.array(box, float))
            self._publish()

    @property
    def track(self) -> Track:
        box, ellipse, contour = self._published
        return Track(
            id=self.id,
            state=self.state,
            box=_rounded(box),
            confidence=round(self._confidence, 3),
            velocity=_rounded(self._velocity),
            ellipse=None if ellipse is None else _rounded(ellipse),
            contour=None if contour is None else _rounded(contour),
            phase=self.method.phase,
        )

    def _publish(self) -> None:
        self._published = (self.method.box, self.method.ellipse, self.method.contour)

    def _redetect(self, picture: Picture, flow: Flow, expected: Array) -> bool:
        self.method.wait(picture, flow)
        found, confidence = self._redetector.find(picture, expected, self._unseen_seconds)
        if found is None:
            self._confidence = min(confidence, _SEEN_CONFIDENCE - _UNSEEN_CONFIDENCE_MARGIN)
            return False
        self.method.move_to(found)
        self._confidence = self.method.step(picture, Flow(identity(), NO_VECTORS, flow.seconds))
        return self._confidence >= _SEEN_CONFIDENCE

    def _coast(self, picture: Picture, flow: Flow, before: Array, warped_centre: Array) -> None:
        self._unseen_seconds += flow.seconds
        self.state = "occluded" if self._unseen_seconds < _OCCLUDED_SECONDS else "lost"
        self._own_velocity *= np.exp(-flow.seconds / _COAST_SECONDS)
        middle = np.clip(warped_centre + self._own_velocity * flow.seconds, 0, picture.size)
        self.method.move_to(box_at(middle, before[2:]))
        self._velocity = (middle - centre(before)) / flow.seconds * (self.state == "occluded")


def _rounded(values: Array) -> list:
    return list(np.round(values, 3).tolist())
