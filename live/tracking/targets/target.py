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

_SEEN = 0.35
_OCCLUDED_SECONDS = 1.0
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
        self._unseen = 0.0
        self._show()

    def update(self, picture: Picture, flow: Flow, learns: bool = True) -> None:
        before = self.method.box
        carried = transform(flow.camera, centre(before))
        self._redetector.carry(flow)
        if self.state == "tracking":
            self._confidence = self.method.step(picture, flow)
            seen = self._confidence >= _SEEN
        else:
            seen = self._look_for(picture, flow, box_at(carried, before[2:]))
        if seen:
            if self.state == "tracking":
                self._own_velocity += 0.2 * (
                    (centre(self.method.box) - carried) / flow.seconds - self._own_velocity
                )
                self._velocity += 0.5 * (
                    (centre(self.method.box) - centre(before)) / flow.seconds - self._velocity
                )
            self.state, self._unseen = "tracking", 0.0
            if learns:
                self.method.learn(picture)
                self._redetector.look_around(picture, self._confidence)
        else:
            self._coast(picture, flow, before, carried)
        if self.state != "lost":  # a lost target is reported where it last was, wherever the search goes
            self._show()

    def lose(self, box: Box | None = None) -> None:
        """Declares the target lost, last seen in `box`: the frames that follow are not its sequel."""
        self.state, self._unseen, self._confidence = "lost", _OCCLUDED_SECONDS, 0.0
        self._velocity, self._own_velocity = np.zeros(2), np.zeros(2)
        if box is not None:
            self.method.move_to(np.array(box, float))
            self._show()

    @property
    def track(self) -> Track:
        box, ellipse, contour = self._shown
        return Track(
            id=self.id,
            state=self.state,
            box=_plain(box),
            confidence=round(self._confidence, 3),
            velocity=_plain(self._velocity),
            ellipse=None if ellipse is None else _plain(ellipse),
            contour=None if contour is None else _plain(contour),
            phase=self.method.phase,
        )

    def _show(self) -> None:
        self._shown = (self.method.box, self.method.ellipse, self.method.contour)

    def _look_for(self, picture: Picture, flow: Flow, expected: Array) -> bool:
        self.method.wait(picture, flow)
        found, confidence = self._redetector.find(picture, expected, self._unseen)
        if found is None:
            self._confidence = min(confidence, _SEEN - 0.01)
            return False
        self.method.move_to(found)
        self._confidence = self.method.step(picture, Flow(identity(), NO_VECTORS, flow.seconds))
        return self._confidence >= _SEEN

    def _coast(self, picture: Picture, flow: Flow, before: Array, carried: Array) -> None:
        self._unseen += flow.seconds
        self.state = "occluded" if self._unseen < _OCCLUDED_SECONDS else "lost"
        self._own_velocity *= np.exp(-flow.seconds / _COAST_SECONDS)
        middle = np.clip(carried + self._own_velocity * flow.seconds, 0, picture.size)
        self.method.move_to(box_at(middle, before[2:]))
        self._velocity = (middle - centre(before)) / flow.seconds * (self.state == "occluded")


def _plain(values: Array) -> list:
    return list(np.round(values, 3).tolist())
