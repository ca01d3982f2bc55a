"""Finds a hidden target again, and keeps look-alikes from taking its place."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from live.imaging.geometry import Array, box_at, centre, overlap, resized, transform
from live.imaging.picture import Picture
from live.tracking.filter.method import Flow, Method
from live.tracking.targets.template_search import TemplateSearch

_NEAR_CONFIDENCE, _FAR_CONFIDENCE = 0.42, 0.68  # what a return needs, where it is expected and elsewhere
_FAR_SIZES = 5  # this far from where it is expected counts as elsewhere, as does a second unseen
_CONFIRM_AFTER_SECONDS = 0.2  # unseen for longer, a match from the search must last two frames
_SEARCH_SCALES = (1.0, 1.0, 0.75, 1.0, 1.33)  # of the expected size, one a frame
_MAX_REJECTED = 6  # places that the search passes over
_LEARN_CONFIDENCE = _FAR_CONFIDENCE
_LEARN_FRAMES, _SURVEY_FRAMES, _FOLLOW_FRAMES = 4, 12, 3  # periods, while the target is seen

_NEW_DISTRACTOR_CONFIDENCE, _KEEP_DISTRACTOR_CONFIDENCE = 0.55, _NEAR_CONFIDENCE
_MAX_DISTRACTORS = 4
_EXCLUDED_SIZES = 2  # the box round the target in which no distractor is sought
_SAME_OBJECT_OVERLAP = 0.2  # intersection over union


@dataclass(eq=False)
class Distractor:
    """Something that was seen at the same time as the target, so is not it."""

    box: Array
    confidence: float


class Redetector:
    def __init__(self, method: Method, picture: Picture) -> None:
        self._method = method
        self._search = TemplateSearch(picture, method.box)
        self._first_box, self._first_frame_size = method.box, picture.size
        self._distractors: deque[Distractor] = deque()
        self._rejected: deque[Array] = deque(maxlen=_MAX_REJECTED)
        self._unconfirmed: Array | None = None
        self._frames = 0

    def follow_camera(self, flow: Flow) -> None:
        """Keeps the distractors where they are in the world."""
        self._frames += 1
        for distractor in self._distractors:
            distractor.box = box_at(transform(flow.camera, centre(distractor.box)), distractor.box[2:])

    def learn(self, picture: Picture, confidence: float) -> None:
        """While the target is seen: now and then, learns its appearance, and what else resembles it."""
        self._unconfirmed = None
        self._rejected.clear()
        box = self._method.box
        if self._frames % _LEARN_FRAMES == 0 and confidence > _LEARN_CONFIDENCE:
            self._search.learn(picture, box)
        if self._frames % _SURVEY_FRAMES == 1:
            self._follow_distractor(picture)
            near = box_at(centre(box), _EXCLUDED_SIZES * box[2:])
            place = self._search.candidate(
                picture, box[2:], [near, *(distractor.box for distractor in self._distractors)]
            )
            if place is not None:
                similarity, place = self._method.probe(picture, place)
                if (
                    similarity > _NEW_DISTRACTOR_CONFIDENCE
                    and not overlap(place, box)
                    and not self._distractor_at(place)
                ):
                    self._distractors.append(Distractor(place, similarity))
                    if len(self._distractors) > _MAX_DISTRACTORS:
                        self._distractors.remove(
                            min(self._distractors, key=lambda distractor: distractor.confidence)
                        )
        elif self._frames % _FOLLOW_FRAMES == 1:
            self._follow_distractor(picture)

    def find(self, picture: Picture, expected: Array, unseen_seconds: float) -> tuple[Array | None, float]:
        """The target's box if it is back, and the confidence where it is expected."""
        self._follow_distractor(picture, hidden=True)
        nearby, place = self._method.probe(picture, expected)
        if nearby >= _required_confidence(unseen_seconds) and not self._distractor_at(place):
            return place, nearby
        unconfirmed, self._unconfirmed = self._unconfirmed, None
        candidate = unconfirmed if unconfirmed is not None else self._candidate(picture, expected)
        if candidate is not None:
            confidence, place = self._method.probe(picture, candidate)
            uncertainty = unseen_seconds + _distance_in_sizes(place, expected) / _FAR_SIZES
            if confidence < _required_confidence(uncertainty) or self._distractor_at(place):
                self._rejected.append(candidate)
            elif unconfirmed is None and unseen_seconds > _CONFIRM_AFTER_SECONDS:
                self._unconfirmed = place  # one frame's match may be chance
            else:
                return place, nearby
        return None, nearby

    def _candidate(self, picture: Picture, expected: Array) -> Array | None:
        first_size = resized(self._first_box, self._first_frame_size, picture.size)[2:]
        sizes = [*(scale * expected[2:] for scale in _SEARCH_SCALES), first_size, expected[2:]]
        avoid = [*self._rejected, *(distractor.box for distractor in self._distractors)]
        return self._search.candidate(picture, sizes[self._frames % len(sizes)], avoid)

    def _follow_distractor(self, picture: Picture, hidden: bool = False) -> None:
        """Updates one distractor a call, in turn."""
        if self._distractors:
            distractor = self._distractors.popleft()
            confidence, place = self._method.probe(picture, distractor.box)
            merged = not hidden and overlap(place, self._method.box) > _SAME_OBJECT_OVERLAP
            if confidence > _KEEP_DISTRACTOR_CONFIDENCE and not merged:
                self._distractors.append(Distractor(place, confidence))

    def _distractor_at(self, box: Array) -> bool:
        return any(overlap(box, distractor.box) > _SAME_OBJECT_OVERLAP for distractor in self._distractors)


def _required_confidence(uncertainty: float) -> float:
    return _NEAR_CONFIDENCE + (_FAR_CONFIDENCE - _NEAR_CONFIDENCE) * min(uncertainty, 1)


def _distance_in_sizes(box: Array, expected: Array) -> float:
    """The distance between two boxes, in the target's own size."""
    return float(np.linalg.norm(centre(box) - centre(expected)) / np.sqrt(box[2] * box[3]))
