"""Finds a hidden target again, and keeps look-alikes from taking its place."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from live.imaging.geometry import Array, box_at, centre, overlap, transform
from live.imaging.picture import Picture
from live.tracking.filter.method import Flow, Method
from live.tracking.targets.template_search import TemplateSearch

_NEAR, _FAR = 0.42, 0.68  # confidence that a return needs, where it is expected and elsewhere
_DISTRACTOR = 0.55
_SURVEY_FRAMES = 12
_MOST_DISTRACTORS = 4
_SCALES = (1.0, 1.0, 0.75, 1.0, 1.33)
_SOON = 0.2


@dataclass(eq=False)
class Distractor:
    """Something that was seen at the same time as the target, so is not it."""

    box: Array
    confidence: float


class Redetector:
    def __init__(self, method: Method, picture: Picture) -> None:
        self._method = method
        self._template = TemplateSearch(picture, method.box)
        self._first_size = method.box[2:]
        self._distractors: deque[Distractor] = deque()
        self._rejected: deque[Array] = deque(maxlen=6)
        self._suspect: Array | None = None
        self._frames = 0

    def carry(self, flow: Flow) -> None:
        """Keeps the rivals where they are in the world."""
        self._frames += 1
        for distractor in self._distractors:
            distractor.box = box_at(transform(flow.camera, centre(distractor.box)), distractor.box[2:])

    def look_around(self, picture: Picture, confidence: float) -> None:
        """While the target is seen: now and then, notes its look, and what else resembles it."""
        self._suspect = None
        self._rejected.clear()
        box = self._method.box
        if self._frames % 4 == 0 and confidence > _FAR:
            self._template.learn(picture, box)
        if self._frames % _SURVEY_FRAMES == 1:
            self._follow_distractor(picture)
            near = box_at(centre(box), 2 * box[2:])
            place = self._template.candidate(
                picture, box[2:], [near, *(distractor.box for distractor in self._distractors)]
            )
            if place is not None:
                likeness, place = self._method.probe(picture, place)
                if likeness > _DISTRACTOR and not overlap(place, box) and not self._distractor_at(place):
                    self._distractors.append(Distractor(place, likeness))
                    if len(self._distractors) > _MOST_DISTRACTORS:
                        self._distractors.remove(
                            min(self._distractors, key=lambda distractor: distractor.confidence)
                        )
        elif self._frames % 3 == 1:
            self._follow_distractor(picture)

    def find(self, picture: Picture, expected: Array, unseen: float) -> tuple[Array | None, float]:
        """The target's box if it is back, and the confidence where it is expected."""
        self._follow_distractor(picture, hidden=True)
        nearby, place = self._method.probe(picture, expected)
        if nearby >= _needed(unseen) and not self._distractor_at(place):
            return place, nearby
        suspect, self._suspect = self._suspect, None
        candidate = suspect if suspect is not None else self._candidate(picture, expected)
        if candidate is not None:
            confidence, place = self._method.probe(picture, candidate)
            if confidence < _needed(unseen + _strayed(place, expected) / 5) or self._distractor_at(place):
                self._rejected.append(candidate)
            elif suspect is None and unseen > _SOON:
                self._suspect = place  # one frame's match may be chance
            else:
                return place, nearby
        return None, nearby

    def _candidate(self, picture: Picture, expected: Array) -> Array | None:
        sizes = [*(scale * expected[2:] for scale in _SCALES), self._first_size, expected[2:]]
        avoid = [*self._rejected, *(distractor.box for distractor in self._distractors)]
        return self._template.candidate(picture, sizes[self._frames % len(sizes)], avoid)

    def _follow_distractor(self, picture: Picture, hidden: bool = False) -> None:
        """Updates one rival a call, in turn."""
        if self._distractors:
            distractor = self._distractors.popleft()
            confidence, place = self._method.probe(picture, distractor.box)
            merged = not hidden and overlap(place, self._method.box) > 0.2
            if confidence > _NEAR and not merged:
                self._distractors.append(Distractor(place, confidence))

    def _distractor_at(self, box: Array) -> bool:
        return any(overlap(box, distractor.box) > 0.2 for distractor in self._distractors)


def _needed(doubt: float) -> float:
    return _NEAR + (_FAR - _NEAR) * min(doubt, 1)


def _strayed(box: Array, expected: Array) -> float:
    """The distance between two boxes, in the target's own size."""
    return float(np.linalg.norm(centre(box) - centre(expected)) / np.sqrt(box[2] * box[3]))
