"""One thing that a detector has seen. It is in the overview's pixels."""

from collections.abc import Collection

import numpy as np

from live.imaging.geometry import Array
from live.tracking.automatic.observation import Observation
from live.tracking.automatic.rectangles import Rectangle, around, middle_of
from live.tracking.automatic.template import Template
from live.tracking.detected.appearance import colours
from live.tracking.detected.belief import Belief
from live.tracking.detected.border import Border
from live.tracking.detected.box_filter import BoxFilter
from live.tracking.detected.look import Look, Sighting
from live.tracking.detected.parking import Parking, has_moved, travel
from live.tracking.detected.scene import Scene
from live.tracking.detected.trail import Trail

_TEMPLATE_GAIN = 20.0  # in log likelihood, for a perfect fit
_SOLID_FILL = 0.55  # of its box, that is foreground
_VISIBLE_SUPPORT, _VISIBLE_LIKENESS, _VISIBLE_SHARE = 0.3, 0.85, 0.5
_CUT_SECONDS = 0.4  # for which a thing that the border cut off is taken to reach it still
_FRESH_SECONDS = 0.25  # for which a box is proof enough that it shows

_FULL_SCORE, _LEAST_TRUST = 0.7, 0.1
_SHARED_DISTRUST = 0.5  # of a box that also holds a target that has none
_ENTERING_DOUBT = 0.3  # a larger box with more is two things
_TEMPLATE_RATE, _COLOUR_RATE = 0.15, 0.2  # for each box
# Either shows that it is no scenery: its own foreground, or that its boxes have gone from where they began.
_MOVED_SUPPORT, _TRAVEL_SIZES = 0.45, (0.15, 0.45)

# What a look that misses it takes off its log odds.
_OPEN_COST, _SUPPORT_RELIEF, _SHOWN_POWER = 1.0, 0.4, 2.0  # less on its own foreground, and if it is hidden
_LEAST_COST, _YOUNG_COST = 0.18, 1.1  # the second is shared by the looks that have found it
_PAN_COST, _PAN_SECONDS = 0.4, 1.0  # for a size a second of the camera's motion, which parallax makes unsure
_LAPSE_COST, _LAPSE_POWER = 1.0, 4.0  # if the last look was certain

_MOST_BLIND_SECONDS, _MOST_UNFOUND_SECONDS = 4.0, 30.0
_PARKING_SECONDS, _PARKING_SCORE = 2.0, 0.4


class DetectedTrack:
    def __init__(
        self,
        scene: Scene,
        seen: Sighting,
        velocity: complex,
        wanted: Collection[str],
        rng: np.random.Generator,
    ) -> None:
        self.filter, self.belief, self._rng = BoxFilter(seen.box, velocity, rng), Belief(wanted), rng
        self.belief.find(seen, scene.novelty(seen.box))
        self.id, self.confirmed, self.is_dismissed = 0, self.belief.is_sure, False
        self.colours, self.template = seen.colours, Template(scene.observation, seen.box)
        self.trail, self._border = (
            Trail(scene.frame, seen.box),
            Border(seen.box, scene.observation.frame_size),
        )
        self.parking: Parking | None = None
        self.shown, self.support, self._behind_scenery = 1.0, 1.0, 0.0
        """The shares of it that no nearer target covers, that show as foreground, and that scenery hides."""
        self.seconds = self._unfound_seconds = self._blind_seconds = self._still_seconds = 0.0
        """Since it began, since the detector found it, since it last showed at all, and since it moved."""
        self._origin = self._stood = self._found = seen.box
        """Where it began, last moved to, and was last found. They move with the camera."""
        self._score = seen.score
        """In the last look; 0 if that missed it."""
        self.picture_velocity, self._pan = velocity, 0.0

    @property
    def box(self) -> Rectangle:
        return (
            self._border.reaching(self.filter.box)
            if self._unfound_seconds < _CUT_SECONDS
            else self.filter.box
        )

    @property
    def particles(self) -> Array:
        return self.filter.particles

    @property
    def label(self) -> str | None:
        return self.belief.label

    @property
    def is_visible(self) -> bool:
        return not self._blind_seconds

    @property
    def confidence(self) -> float:
        return max(self._score, self.support / 2) if self.is_visible else 0.0

    @property
    def adrift_seconds(self) -> float:
        """For how long it may have strayed from its box."""
        return self._blind_seconds if self.parking else self._unfound_seconds

    def vouch(self) -> None:
        self.confirmed = True

    @property
    def is_withdrawn(self) -> bool:
        """It is no target any more, but is still followed, or the next box would start it afresh."""
        return self._border.is_leaving or self.belief.is_outvoted

    @property
    def has_ended(self) -> bool:
        if self.belief.is_refuted or self._border.has_gone(is_found=bool(self._score or self.parking)):
            return True
        if self.parking:
            return self.parking.is_overdue(0 if self._score else self._unfound_seconds, self._blind_seconds)
        return self._blind_seconds > _MOST_BLIND_SECONDS or self._unfound_seconds > _MOST_UNFOUND_SECONDS

    def follow(self, scene: Scene, vectors: Array, covers: Array) -> None:
        """Moves on to this frame. `covers` are the boxes of nearer targets."""
        observation, seconds = scene.observation, scene.observation.seconds
        blocks, self.shown = scene.own_blocks(vectors, self.filter.box, covers)
        if self.parking:
            self.filter.stay(observation)
            shows = self.parking.watch(observation, self.filter.box)
        else:
            shows = self._advance(observation, blocks)
        pan = self.filter.camera_shift / seconds
        self.picture_velocity = self.filter.velocity + pan
        self._pan += min(seconds / _PAN_SECONDS, 1) * (abs(pan) / self.filter.size - self._pan)
        self.seconds, self._unfound_seconds = self.seconds + seconds, self._unfound_seconds + seconds
        is_fresh = self._score and self._unfound_seconds < _FRESH_SECONDS
        self._blind_seconds = 0.0 if shows or is_fresh else self._blind_seconds + seconds
        self._origin, self._stood, self._found = (
            around(observation.carried(middle_of(box)), box[2:])
            for box in (self._origin, self._stood, self._found)
        )
        self._park_if_still(observation)
        self._border.follow(self.filter.box, self.picture_velocity)
        self.trail.add(scene.frame, self.filter.box)

    def find(self, seen: Sighting, look: Look, now: Scene, shared: float) -> None:
        """`shared` is how much of another target, which has no box of its own, this one's holds."""
        trust = min(max((seen.score - seen.copy_doubt) / _FULL_SCORE, _LEAST_TRUST), 1)
        trust *= 1 - _SHARED_DISTRUST * shared
        box, is_entering = self._border.complete(seen.box, self.trail.box_in(look.scene.frame))
        self._move_to(box, look.scene, now, trust, is_entering and seen.copy_doubt < _ENTERING_DOUBT)
        expected = self.trail.box_in(look.scene.frame)
        gone = abs(travel(self._origin, self._found)) / self.filter.size
        moved = max(self.support * self._solidity / _MOVED_SUPPORT, np.interp(gone, _TRAVEL_SIZES, (0, 1)))
        self.belief.find(seen, min(float(moved), 1), look.seconds)
        self.confirmed = self.belief.is_sure or (self.confirmed and not self.belief.is_outvoted)
        rate = max(_TEMPLATE_RATE, 1 / self.belief.finds) * trust * self.shown**2
        self.template.learn(look.scene.observation, around(middle_of(box), expected[2:]), rate)
        mixed = self.colours + _COLOUR_RATE * trust * self.shown * (seen.colours - self.colours)
        self.colours = mixed / np.linalg.norm(mixed)
        self._score, self._unfound_seconds, self._blind_seconds = seen.score, now.pts - look.scene.pts, 0.0

    def miss(self, look: Look) -> None:
        last, self._score, box = self._score, 0.0, self.trail.box_in(look.scene.frame)
        weight = self.parking.weight_of_a_miss(self.shown < 1 or look.covers(box)) if self.parking else 1.0
        in_the_open = (self.shown * (1 - self._behind_scenery)) ** _SHOWN_POWER
        cost = _LEAST_COST + _YOUNG_COST / self.belief.finds + _PAN_COST * min(self._pan, 1)
        cost += _OPEN_COST * in_the_open * (1 - _SUPPORT_RELIEF * self.support)
        self.belief.miss(weight * (look.clarity(box) * cost + _LAPSE_COST * last**_LAPSE_POWER), look.seconds)

    @property
    def _solidity(self) -> float:
        """From 0 to 1, how much of it usually shows as foreground. What has never moved has none."""
        return min(self.template.fill / _SOLID_FILL, 1)

    def _advance(self, observation: Observation, blocks: Array) -> bool:
        """Says whether it shows."""
        # What is outside the frame fits any look by half, which would draw a faint thing out of it.
        gain, sides = _TEMPLATE_GAIN * self._solidity * self._border.is_inside, self.filter.sides

        def has_its_look(states: Array) -> Array:
            if not gain:
                return np.zeros(len(states))
            return gain * self.template.score(observation, sides, states[:, :2].copy())[0]

        self.filter.advance(observation, blocks, self.shown, has_its_look)
        middle = np.array([[self.filter.middle.real, self.filter.middle.imag]])
        _, [self.support], [self._behind_scenery] = self.template.score(observation, sides, middle).tolist()
        if self.support > _VISIBLE_SUPPORT:
            return True
        if self.shown <= _VISIBLE_SHARE:
            return False
        return bool(colours(observation.planes, self.filter.box) @ self.colours > _VISIBLE_LIKENESS)

    def _move_to(self, box: Rectangle, then: Scene, now: Scene, trust: float, is_entering: bool) -> None:
        self._found = self.trail.carried(box, then.frame)
        if self.parking:
            if not self.parking.has_left(self.trail.box_in(then.frame), box, is_covered=self.shown < 1):
                return
            velocity = then.velocity(box, now) if then.frame < now.frame else 0j
            box = around(middle_of(self._found) + velocity * (now.pts - then.pts), box[2:])
            self.parking, self.filter = None, BoxFilter(box, velocity, self._rng)
        elif is_entering:  # the size that it had was that of a part
            self.filter = BoxFilter(self._found, self.filter.velocity, self._rng)
        else:
            self.filter.correct(self._found, trust, self._unfound_seconds)
        self.trail.correct(self.filter.box)

    def _park_if_still(self, observation: Observation) -> None:
        self._still_seconds += observation.seconds
        if has_moved(self._stood, self.filter.box):
            self._stood, self._still_seconds = self.filter.box, 0.0
        is_plain = self.confirmed and self._score > _PARKING_SCORE and self.shown > _VISIBLE_SHARE
        is_plain = is_plain and not has_moved(self._found, self.filter.box)
        if is_plain and self._still_seconds > _PARKING_SECONDS and not self.parking:
            if self._unfound_seconds > _PARKING_SECONDS / 2:  # with no boxes, its particles have wandered
                self.filter = BoxFilter(self._found, 0j, self._rng)
            self.parking = Parking(observation, self.filter.box, self._still_seconds)
