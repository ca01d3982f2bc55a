"""Finds a hidden target again, and keeps look-alikes from taking its place."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from live.imaging.geometry import Array, box_at, centre, resized, transform_point
from live.imaging.picture import Picture
from live.tracking.filter.method import Flow, Method
from live.tracking.targets.template_search import TemplateSearch

_SOON_CONFIDENCE, _LATE_CONFIDENCE = 0.5, 0.75  # to return where it is expected: at once, and after a second
_FAR_SIZES = 5  # this far from where it is expected counts as elsewhere, as does a second unseen
_LEAD_CONFIDENCE = 0.15  # a poorer match is not looked at again
_EVEN_CONFIDENCE = 0.4  # a lead gains support by what it has above this
_RIVAL_MARGIN = 0.35  # and a rival, by what it has above the followed box and this
_RIVAL_CONFIDENCE = 0.93  # in a herd, something is always more like the target than its changing self is
_SUPPORT_KEPT = 0.8  # from one frame to the next
_FULL_SUPPORT = 0.8  # what a return needs, if it is elsewhere
_SEARCH_SCALES = (1.0, 1.0, 0.75, 1.0, 1.33)  # of the expected size, one a frame
_SAME_CONFIDENCE = 0.02  # two sizes that match within this are as good as each other
_REJECTED_SEARCHES = 6  # for so many, a place that was tried is passed over
_LEARN_CONFIDENCE, _SURVEY_CONFIDENCE = 0.68, 0.8
_LEARN_FRAMES, _SURVEY_FRAMES, _FOLLOW_FRAMES = 4, 18, 3  # periods, while the target is seen
_RIVAL_FRAMES = 3  # the period of the search for a rival, until there is a lead
_BRIEF_DOUBT_FRAMES = 10  # a shorter doubt is usually a passing obstacle, and no reason to look elsewhere

_NEW_DISTRACTOR_CONFIDENCE, _KEEP_DISTRACTOR_CONFIDENCE = 0.45, 0.4
_OUTDO_CONFIDENCE = 0.15  # a match this much better than a distractor gave is not that distractor
_MAX_DISTRACTOR_STEP_SIZES = 0.7  # one that goes further may have jumped to the returning target
_MAX_DISTRACTORS = 4
_EXCLUDED_SIZES = 2  # the box round the target in which no distractor is sought
_SAME_OBJECT_OVERLAP = 0.2  # intersection over union


@dataclass(eq=False)
class Distractor:
    """Something that was seen at the same time as the target, so is not it."""

    box: Array
    confidence: float


class Lead(NamedTuple):
    """A match that may be the target. One frame's may be chance, so it gathers support over several."""

    box: Array
    confidence: float
    support: float


class Redetector:
    def __init__(self, method: Method, picture: Picture) -> None:
        self._method = method
        self._search = TemplateSearch(picture, method.box)
        self._first_box, self._first_frame_size = method.box, picture.size
        self._distractors: deque[Distractor] = deque()
        self._rejected: deque[Array | None] = deque(maxlen=_REJECTED_SEARCHES)
        self._lead: Lead | None = None
        self._frames = self._doubted_frames = 0

    def follow_camera(self, flow: Flow) -> None:
        """Keeps the distractors where they are in the world."""
        self._frames += 1
        for distractor in self._distractors:
            x, y, width, height = distractor.box.tolist()
            middle = transform_point(flow.camera, (x + width / 2, y + height / 2))
            distractor.box = box_at(middle, (width, height))

    def learn(self, picture: Picture, confidence: float) -> None:
        """While the target is seen: now and then, learns its appearance, and what else resembles it."""
        self._lead, self._doubted_frames = None, 0
        self._rejected.clear()
        box = self._method.box
        if self._frames % _LEARN_FRAMES == 0 and confidence > _LEARN_CONFIDENCE:
            self._search.learn(picture, box)
        if self._frames % _SURVEY_FRAMES == 1 and confidence > _SURVEY_CONFIDENCE:
            self._follow_distractor(picture)
            near = box_at(centre(box), _EXCLUDED_SIZES * box[2:])
            place = self._search.candidate(
                picture, box[2:], [near, *(distractor.box for distractor in self._distractors)]
            )
            if place is not None:
                similarity, place = self._method.probe(picture, place)
                if (
                    similarity > _NEW_DISTRACTOR_CONFIDENCE
                    and not _overlap(place, box)
                    and not self._is_distractor(place)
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
        required = _SOON_CONFIDENCE + (_LATE_CONFIDENCE - _SOON_CONFIDENCE) * min(unseen_seconds, 1)
        if nearby >= required and not self._is_distractor(place, nearby):
            return place, nearby
        self._pursue(picture, expected, _EVEN_CONFIDENCE, [])
        distance = _distance_in_sizes(self._lead.box, expected) if self._lead else 0
        return self._confirmed(picture, expected, min(unseen_seconds + distance / _FAR_SIZES, 1)), nearby

    def rival(self, picture: Picture, confidence: float) -> Array | None:
        """A box elsewhere that is clearly more like the target than the followed one, of this confidence."""
        self._doubted_frames += 1
        if self._doubted_frames < _BRIEF_DOUBT_FRAMES or (not self._lead and self._frames % _RIVAL_FRAMES):
            return None
        self._follow_distractor(picture)
        box = self._method.box
        self._pursue(picture, box, max(_EVEN_CONFIDENCE, confidence + _RIVAL_MARGIN), [box])
        sure = self._lead and self._lead.confidence >= _RIVAL_CONFIDENCE
        return self._confirmed(picture, box, 1) if sure else None

    def _pursue(self, picture: Picture, expected: Array, even: float, excluded: list[Array]) -> None:
        """Looks again at the lead, and at one new candidate. The better supported is then the lead."""
        starts = [(self._lead.box, _SUPPORT_KEPT * max(self._lead.support, 0))] if self._lead else []
        candidate = self._candidate(picture, expected, [*excluded, *(box for box, _ in starts)])
        self._rejected.append(candidate)
        if candidate is not None:
            starts.append((candidate, 0.0))
        leads = []
        for box, support in starts:
            confidence, place = self._method.probe(picture, box)
            known = self._is_distractor(place, confidence) or any(_same(place, one) for one in excluded)
            if confidence > _LEAD_CONFIDENCE and not known:
                leads.append(Lead(place, confidence, support + confidence - even))
        self._lead = max(leads, key=lambda lead: lead.support, default=None)

    def _confirmed(self, picture: Picture, expected: Array, uncertainty: float) -> Array | None:
        lead = self._lead
        if not lead or lead.support <= _FULL_SUPPORT * uncertainty or lead.confidence < _SOON_CONFIDENCE:
            return None
        self._lead = None
        # The search tries one size a frame, and part of a target can match at the wrong one.
        confidence, place = self._method.probe(picture, box_at(centre(lead.box), expected[2:]))
        return place if confidence >= lead.confidence - _SAME_CONFIDENCE else lead.box

    def _candidate(self, picture: Picture, expected: Array, excluded: list[Array]) -> Array | None:
        first_size = resized(self._first_box, self._first_frame_size, picture.size)[2:]
        sizes = [*(scale * expected[2:] for scale in _SEARCH_SCALES), first_size, expected[2:]]
        tried = [box for box in self._rejected if box is not None]
        avoid = [*excluded, *tried, *(distractor.box for distractor in self._distractors)]
        near = None if self._frames % 2 else centre(expected)
        return self._search.candidate(picture, sizes[self._frames % len(sizes)], avoid, near)

    def _follow_distractor(self, picture: Picture, hidden: bool = False) -> None:
        """Updates one distractor a call, in turn."""
        if self._distractors:
            distractor = self._distractors.popleft()
            confidence, place = self._method.probe(picture, distractor.box)
            jumped = hidden and _distance_in_sizes(place, distractor.box) > _MAX_DISTRACTOR_STEP_SIZES
            if confidence > _KEEP_DISTRACTOR_CONFIDENCE and not jumped and not _same(place, self._method.box):
                usual = distractor.confidence if hidden else (distractor.confidence + confidence) / 2
                self._distractors.append(Distractor(place, usual))

    def _is_distractor(self, box: Array, confidence: float = 0.0) -> bool:
        return any(
            _same(box, distractor.box) and confidence < distractor.confidence + _OUTDO_CONFIDENCE
            for distractor in self._distractors
        )


def _same(box: Array, other: Array) -> bool:
    return _overlap(box, other) > _SAME_OBJECT_OVERLAP


def _overlap(box: Array, other: Array) -> float:
    """Intersection over union. For one pair, arrays would take ten times as long."""
    (x, y, width, height), (left, top, across, down) = box.tolist(), other.tolist()
    shared = max(min(x + width, left + across) - max(x, left), 0)
    shared *= max(min(y + height, top + down) - max(y, top), 0)
    return float(shared / (width * height + across * down - shared))


def _distance_in_sizes(box: Array, expected: Array) -> float:
    """The distance between two boxes, in the target's own size."""
    return math.dist(centre(box), centre(expected)) / math.sqrt(box[2] * box[3])
