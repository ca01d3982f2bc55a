"""Decides, frame by frame, whether the camera is to be tried, to follow, to go home or to stay."""

import math

import numpy as np
from msgspec import Struct

from live.following.axis import STOP, Move, Sent
from live.following.helm import NEAR_VIEWS, Helm, Manoeuvre, Motors, Sight
from live.following.home import HomeView
from live.following.quarry import Quarry
from live.following.trial import Axes, Trial

_HOME_SECONDS = 10.0  # with no target
_FIRST_SECONDS = 1.0  # in which a new stream settles
_RETRIAL_SECONDS = 600.0
_CHECK_SECONDS = 20.0  # between two looks for the home view
_TARGET_SLACK_VIEWS = 0.1  # that a still target may be from the middle
_HOME_VIEWS, _MOST_NUDGES = 0.01, 6
_SEARCH = ((0.0, 0.0), (0.7, 0.0), (-0.7, 0.0), (0.0, 0.6), (0.0, -0.6), (0.0, 0.0))

UNSEEN = "The motors could not be learned from the picture. They are tried again every ten minutes."
LOST = "The camera cannot find its home view, so zones and lines count nothing. A new run takes another."


class Bearings(Struct):
    """What a restart goes on from."""

    across_and_down: Axes | None = None
    away_at: tuple[float, float] | None = None
    home_view: HomeView | None = None
    home_position: tuple[float, float] | None = None
    """In the camera's own terms."""


class Pilot:
    def __init__(self, motors: Motors, bearings: Bearings, is_new_run: bool = True) -> None:
        self.bearings, self._helm, self._quarry = bearings, Helm(motors, bearings.across_and_down), Quarry()
        self._helm.place = np.array(bearings.away_at or (0.0, 0.0))
        self.is_away, self.is_trying = bearings.away_at is not None, False
        self.target: int | None = None
        """The one that the camera is away for, even if it is lost for now."""
        self.fault: str | None = None
        self._spare_view: HomeView | None = None  # it becomes home if the old one is not found
        self._flight = self._fly(is_new_run)

    def step(self, sight: Sight, now: float) -> None:
        self._helm.see(sight, now)
        self._quarry.see(sight.tracks, self._helm.place, sight.time)
        next(self._flight)
        x, y = self._helm.place.round(3).tolist()
        self.bearings.away_at = (x, y) if self.is_away else None
        self.bearings.across_and_down = self._helm.axes

    def _fly(self, is_new_run: bool) -> Manoeuvre:
        yield from self._helm.wait(_FIRST_SECONDS)
        if self.is_away and self._helm.servos:
            self._spare_view = self._present_view() if is_new_run else None  # it may have been aimed anew
            yield from self._go_home()
        while True:
            if not self.is_away:
                yield from self._stay_home()
            if not self._helm.servos:
                yield from self._try_motors()
            elif not self._spare_view or self._quarry.id:
                yield from self._follow()
            yield from self._go_home()

    def _stay_home(self) -> Manoeuvre:
        """Until it has to move, or has been moved by other means."""
        helm, checked, was_broken = self._helm, -math.inf, False
        trial_at = helm.now + _RETRIAL_SECONDS * (self.fault == UNSEEN)
        helm.motors.mark_home()
        while True:
            is_due = self._chase().velocity != STOP if helm.servos else helm.now >= trial_at
            is_due &= helm.motors.is_ready
            was_broken |= helm.stride is None
            if helm.picture and (is_due or helm.error > NEAR_VIEWS or helm.now > checked + _CHECK_SECONDS):
                if not self._locate() and helm.error < NEAR_VIEWS:
                    # The light has changed or, if its motion was not seen throughout, it may have turned.
                    if was_broken and helm.servos and self.bearings.home_view:
                        self._spare_view = self._present_view()
                    if not self._spare_view:
                        self.bearings.home_view = self._present_view()
                checked, was_broken = helm.now, False
            if is_due or helm.error > NEAR_VIEWS or self._spare_view:
                self.is_away = True
                return
            yield

    def _try_motors(self) -> Manoeuvre:
        helm = self._helm
        yield from helm.wait_for_motors()
        trial, sent, self.is_trying, is_whole = Trial(helm.now), set[Sent](), True, True
        while move := trial.step(helm.stride, helm.now):
            helm.motors.move(move)
            yield
            sent.update(helm.sent)
            is_whole &= helm.motors.is_ready and trial.is_unbroken
        helm.fit(trial.learned(sorted(sent)) if is_whole else None)
        self.is_trying, self.fault = False, None if helm.servos else UNSEEN

    def _follow(self) -> Manoeuvre:
        left = self._helm.time
        while self._helm.time < max(self._quarry.seen, left) + _HOME_SECONDS:
            self.target = self._quarry.id or self.target
            self._helm.motors.move(self._chase())
            yield
        self.target = None

    def _chase(self) -> Move:
        return self._helm.toward(self._quarry.course(self._helm.time), _TARGET_SLACK_VIEWS)

    def _go_home(self) -> Manoeuvre:
        """It is left for any target that turns up."""
        if not self._helm.servos:  # the trial went as far one way as the other
            self._helm.place, self.is_away = np.zeros(2), False
            return
        yield from self._helm.wait_for_motors()
        recall = self._helm.motors.recall_home()
        while not recall.done():
            yield
        for _ in self._find_home(is_there=recall.result()):
            if self._quarry.id is not None:
                return
            yield

    def _find_home(self, is_there: bool) -> Manoeuvre:
        helm, is_found = self._helm, is_there
        if is_there:
            yield from helm.settle()
            helm.place = np.zeros(2)
        for goal in _SEARCH:
            yield from helm.go_to(np.array(goal))
            if is_found := self._locate() or is_found or not self.bearings.home_view:
                break
        if not is_found and (spare := self._spare_view):
            helm.place, self.bearings.home_view, is_found = (
                helm.place - spare.place,
                HomeView(spare.jpeg),
                True,
            )
        self._spare_view = None
        yield from self._close_in() if is_found else ()
        while not (is_found and helm.error < NEAR_VIEWS):
            self.fault = LOST
            yield from helm.wait(_CHECK_SECONDS)
            yield from self._close_in() if (is_found := self._locate() or is_found) else ()
        self.is_away, self.fault = False, None

    def _close_in(self) -> Manoeuvre:
        yield from self._helm.go_to(np.zeros(2))
        for _ in range(_MOST_NUDGES):
            self._locate()
            if self._helm.error < _HOME_VIEWS:
                return
            yield from self._helm.nudge_home()
        self._locate()

    def _present_view(self) -> HomeView | None:
        assert self._helm.picture
        return HomeView.of(self._helm.picture, self._helm.place)

    def _locate(self) -> bool:
        """Puts the odometer right, if the picture shows some of the home view."""
        home, helm = self.bearings.home_view, self._helm
        place = home.locate(helm.picture) if home and helm.picture else None
        if place is not None:
            self._quarry.shift(place - helm.place)
            helm.place = place
        return place is not None
