"""The life of a target: whether it is seen, and what is reported of it."""

from collections.abc import Mapping

import numpy as np

from live.bus.messages import State, Track
from live.geometry import Array, Box, centre
from live.picture import Picture
from live.tracking.method import Flow, resolve
from live.tracking.methods import default_method
from live.tracking.shapes import check_box

_SEEN = 0.3
_OCCLUDED_SECONDS = 1.0


class Target:
    def __init__(
        self, id: int, picture: Picture, box: Box, method: str | None, values: Mapping[str, object], seed: int
    ) -> None:
        check_box(list(box), picture.size)
        kind, settings = resolve(method or default_method(list(box)), values)
        self.id = id
        self.method = kind(picture, np.array(box, float), settings, np.random.default_rng([seed, id]))
        self.state: State = "tracking"
        self._confidence = 1.0
        self._velocity = np.zeros(2)
        self._unseen = 0.0

    def update(self, picture: Picture, flow: Flow) -> None:
        before = centre(self.method.box)
        self._confidence = self.method.step(picture, flow)
        if self._confidence >= _SEEN:
            self.state, self._unseen = "tracking", 0.0
            self._velocity += ((centre(self.method.box) - before) / flow.seconds - self._velocity) / 2
            self.method.learn(picture)
        else:
            self._unseen += flow.seconds
            self.state = "occluded" if self._unseen < _OCCLUDED_SECONDS else "lost"

    @property
    def track(self) -> Track:
        ellipse, contour = self.method.ellipse, self.method.contour
        return Track(
            id=self.id,
            state=self.state,
            box=_plain(self.method.box),
            confidence=round(self._confidence, 3),
            velocity=_plain(self._velocity),
            ellipse=None if ellipse is None else _plain(ellipse),
            contour=None if contour is None else _plain(contour),
        )


def _plain(values: Array) -> list:
    return list(np.round(values, 3).tolist())
