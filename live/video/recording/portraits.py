"""The picture that shows each visitor best."""

import math
from collections.abc import Sequence

import cv2

from live.bus.messages import Events, Track, Tracks
from live.events.bursts import notable
from live.imaging.geometry import Array
from live.imaging.picture import Picture, planes_bgr

BETTER = 1.2  # how much better a moment must be to be worth another JPEG
_CUT_OFF_WORTH = 0.25  # of a target that the frame's edge cuts
_EDGE_PIXELS = 2
_SIZE = (320, 240)
_MARGIN = 1.5  # of the cut-out, over the target
_LEAST_ROWS = 120
_LOOK_SECONDS = 0.2
_QUALITY = 70


def worth_of(track: Track, size: Sequence[int]) -> float:
    """It is greatest where the target is large, whole and surely seen."""
    x, y, width, height = track.box
    is_whole = min(x, y, size[0] - x - width, size[1] - y - height) > _EDGE_PIXELS
    return (
        (track.state == "tracking") * track.confidence * width * height * (1 if is_whole else _CUT_OFF_WORTH)
    )


class Portraits:
    """A target's best moment may come before it does anything, so each has one, encoded only if it does."""

    def __init__(self) -> None:
        self._worth: dict[int, float] = {}
        self._untaken: dict[int, Array] = {}
        self._visiting: set[int] = set()
        self._looked = -math.inf

    def see(self, picture: Picture, tracks: Tracks) -> None:
        is_due = tracks.pts >= self._looked + _LOOK_SECONDS
        self._looked = tracks.pts if is_due else self._looked
        for track in tracks.tracks:
            worth = worth_of(track, tracks.size) if is_due or track.id not in self._worth else 0.0
            if worth > BETTER * self._worth.get(track.id, 0.0):
                self._untaken[track.id], self._worth[track.id] = _cut_out(picture, track.box), worth

    def take(self, message: Events) -> dict[int, bytes]:
        """The JPEGs that go with a message to the history."""
        self._visiting |= {event.id for event in notable(message)}
        images = {id: self._untaken.pop(id) for id in self._visiting & self._untaken.keys()}
        for id in (event.id for event in message.events if event.kind == "vanish"):
            self._visiting.discard(id)
            self._worth.pop(id, None)
            self._untaken.pop(id, None)
        quality = [cv2.IMWRITE_JPEG_QUALITY, _QUALITY, cv2.IMWRITE_JPEG_OPTIMIZE, 1]
        return {id: cv2.imencode(".jpg", image, quality)[1].tobytes() for id, image in images.items()}


def _cut_out(picture: Picture, box: Sequence[float]) -> Array:
    """The target and its surroundings, in square pixels, and no larger than `_SIZE`."""
    x, y, width, height = box
    shape = _SIZE[0] / _SIZE[1] / picture.pixel_aspect
    rows = max(_MARGIN * height, _MARGIN * width / shape, _LEAST_ROWS)
    level = picture.level_for(min(rows, picture.height) / _SIZE[1])
    luma, u, v = picture.levels[level]
    # In the chroma's pixels, which are two of the luma's.
    area = []
    for middle, side, most in (
        (y + height / 2, rows, len(luma) // 2),
        (x + width / 2, rows * shape, luma.shape[1] // 2),
    ):
        length = min(round(side / 2 ** (level + 1)), most)
        first = min(max(round(middle / 2 ** (level + 1) - length / 2), 0), most - length)
        area.append(slice(first, first + length))
    doubled = tuple(slice(2 * one.start, 2 * one.stop) for one in area)
    image = planes_bgr((luma[doubled], u[tuple(area)], v[tuple(area)]), picture.matrix)
    columns = image.shape[1] * picture.pixel_aspect
    scale = min(_SIZE[0] / columns, _SIZE[1] / len(image), 1)
    size = max(round(columns * scale), 1), max(round(len(image) * scale), 1)
    return cv2.resize(image, size, interpolation=cv2.INTER_AREA)
