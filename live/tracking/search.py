"""Finds a hidden target again, and keeps look-alikes from taking its place."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from live.geometry import Array, box_at, centre, overlap, transform
from live.picture import Picture
from live.tracking.finder import Finder
from live.tracking.method import Flow, Method

_NEAR, _FAR = 0.42, 0.68  # confidence that a return needs, where it is expected and elsewhere
_RIVAL = 0.55
_SURVEY_FRAMES = 12
_MOST_RIVALS = 4
_SCALES = (1.0, 1.0, 0.75, 1.0, 1.33)
_SOON = 0.2


@dataclass(eq=False)
class Rival:
    """Something that was seen at the same time as the target, so is not it."""

    box: Array
    confidence: float


class Search:
    def __init__(self, method: Method, picture: Picture) -> None:
        self._method = method
        self._finder = Finder(picture, method.box)
        self._first_size = method.box[2:]
        self._rivals: deque[Rival] = deque()
        self._rejected: deque[Array] = deque(maxlen=6)
        self._suspect: Array | None = None
        self._frames = 0

    def carry(self, flow: Flow) -> None:
        """Keeps the rivals where they are in the world."""
        self._frames += 1
        for rival in self._rivals:
            rival.box = box_at(transform(flow.camera, centre(rival.box)), rival.box[2:])

    def survey(self, picture: Picture, confidence: float) -> None:
        """While the target is seen: now and then, notes its look, and what else resembles it."""
        self._suspect = None
        self._rejected.clear()
        box = self._method.box
        if self._frames % 4 == 0 and confidence > _FAR:
            self._finder.learn(picture, box)
        if self._frames % _SURVEY_FRAMES == 1:
            self._follow_rival(picture)
            near = box_at(centre(box), 2 * box[2:])
            place = self._finder.candidate(picture, box[2:], [near, *(rival.box for rival in self._rivals)])
            if place is not None:
                likeness, place = self._method.probe(picture, place)
                if likeness > _RIVAL and not overlap(place, box) and not self._rival_at(place):
                    self._rivals.append(Rival(place, likeness))
                    if len(self._rivals) > _MOST_RIVALS:
                        self._rivals.remove(min(self._rivals, key=lambda rival: rival.confidence))
        elif self._frames % 3 == 1:
            self._follow_rival(picture)

    def find(self, picture: Picture, expected: Array, unseen: float) -> tuple[Array | None, float]:
        """The target's box if it is back, and the confidence where it is expected."""
        self._follow_rival(picture, hidden=True)
        nearby, place = self._method.probe(picture, expected)
        if nearby >= _needed(unseen) and not self._rival_at(place):
            return place, nearby
        suspect, self._suspect = self._suspect, None
        candidate = suspect if suspect is not None else self._candidate(picture, expected)
        if candidate is not None:
            confidence, place = self._method.probe(picture, candidate)
            if confidence < _needed(unseen + _strayed(place, expected) / 5) or self._rival_at(place):
                self._rejected.append(candidate)
            elif suspect is None and unseen > _SOON:
                self._suspect = place  # one frame's match may be chance
            else:
                return place, nearby
        return None, nearby

    def _candidate(self, picture: Picture, expected: Array) -> Array | None:
        sizes = [*(scale * expected[2:] for scale in _SCALES), self._first_size, expected[2:]]
        avoid = [*self._rejected, *(rival.box for rival in self._rivals)]
        return self._finder.candidate(picture, sizes[self._frames % len(sizes)], avoid)

    def _follow_rival(self, picture: Picture, hidden: bool = False) -> None:
        """Updates one rival a call, in turn."""
        if self._rivals:
            rival = self._rivals.popleft()
            confidence, place = self._method.probe(picture, rival.box)
            merged = not hidden and overlap(place, self._method.box) > 0.2
            if confidence > _NEAR and not merged:
                self._rivals.append(Rival(place, confidence))

    def _rival_at(self, box: Array) -> bool:
        return any(overlap(box, rival.box) > 0.2 for rival in self._rivals)


def _needed(doubt: float) -> float:
    return _NEAR + (_FAR - _NEAR) * min(doubt, 1)


def _strayed(box: Array, expected: Array) -> float:
    """The distance between two boxes, in the target's own size."""
    return float(np.linalg.norm(centre(box) - centre(expected)) / np.sqrt(box[2] * box[3]))
