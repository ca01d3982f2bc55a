"""One look of a detector, made ready for the tracks. Boxes are in the overview's pixels."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from live.bus.internal import internal
from live.bus.messages import Detections
from live.imaging.geometry import Array
from live.labels import is_wanted
from live.tracking.automatic.rectangles import Rectangle, at_edge, clipped, overlap, scaled, shared_area
from live.tracking.detected.appearance import colours
from live.tracking.detected.scene import Scene

_LEAST_AREA_PIXELS = 1.0
_SURE_SCORE = 0.45
_VOTING_SCORE, _VOTING_OVERLAP = 0.25, 0.6  # for a kind that was not asked for, on a track
_COVERED_SHARE = 0.3
_CLEAR_SHARE = 0.04  # of the frame's length; a smaller thing is often missed, but for in a close-up
# Off the score of a box that lies in a surer one, that holds one, or that the frame's side cuts off.
_PART_DOUBT, _GROUP_DOUBT, _CUT_DOUBT = 0.1, 0.57, 0.12


class Sighting(NamedTuple):
    box: Rectangle
    label: str | None
    score: float
    colours: Array
    copy_doubt: float
    """A detector often also gives a part of a thing, or two things as one."""
    cut_doubt: float
    clarity: float


class Look:
    def __init__(
        self,
        message: Detections,
        scene: Scene,
        seconds: float,
        wanted: Collection[str],
        expected: Sequence[Rectangle],
    ) -> None:
        """It came this many `seconds` after the last. The tracks were then in the `expected` boxes."""
        self.scene, self.seconds = scene, seconds
        shrink, size = 0.5**scene.picture.overview, scene.observation.frame_size
        self._close_up = _rectangle(box, shrink) if (box := internal(message).close_up) else None
        self._sure: list[Rectangle] = []
        self.sightings: list[Sighting] = []
        """The surest first."""
        for one in sorted(message.detections + internal(message).others, key=lambda one: -one.score):
            if shared_area(whole := _rectangle(one.box, shrink), (0, 0, *size)) < _LEAST_AREA_PIXELS:
                continue
            part = _rectangle(clipped(whole, size), 1.0)
            self._sure += [part] * (one.score > _SURE_SCORE)
            # Of other kinds, those count that a track may be, or that move and may yet be mistaken.
            if (
                is_wanted(one.label, wanted)
                or (
                    one.score > _VOTING_SCORE
                    and any(overlap(part, own) > _VOTING_OVERLAP for own in expected)
                )
                or (one.score > _SURE_SCORE and scene.novelty(part) == 1)
            ):
                surer = [
                    it.box for it in self.sightings if it.score > one.score and is_wanted(it.label, wanted)
                ]
                is_cut = at_edge((part[0], size[1] / 2, part[2], 0), size)
                looks = colours(scene.observation.planes, part)
                self.sightings.append(
                    Sighting(
                        part,
                        one.label,
                        one.score,
                        looks,
                        _copy_doubt(part, surer),
                        _CUT_DOUBT * is_cut,
                        self.clarity(part),
                    )
                )

    def covers(self, box: Rectangle) -> bool:
        """Whether it has found something else, of any kind, over much of the box."""
        return any(shared_area(box, other) > _COVERED_SHARE * box[2] * box[3] for other in self._sure)

    def clarity(self, box: Rectangle) -> float:
        """From 0 to 1, how well it could have found a thing in the box."""
        area = box[2] * box[3]
        if self._close_up is None or math.isclose(shared_area(box, self._close_up), area, rel_tol=0.01):
            return 1.0
        return min(math.sqrt(area) / max(self.scene.observation.frame_size) / _CLEAR_SHARE, 1.0)


def _rectangle(box: Sequence[float], factor: float) -> Rectangle:
    return scaled((box[0], box[1], box[2], box[3]), factor)


def _copy_doubt(box: Rectangle, surer: list[Rectangle]) -> float:
    part = max((shared_area(box, other) for other in surer), default=0) / (box[2] * box[3])
    group = max((shared_area(box, other) / (other[2] * other[3]) for other in surer), default=0)
    return _PART_DOUBT * part + _GROUP_DOUBT * group
