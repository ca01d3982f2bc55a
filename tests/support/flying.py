"""The pilot on a pretend camera, in one process and faster than time."""

from collections import deque
from typing import NamedTuple

import numpy as np

from live.bus.internal import internal
from live.bus.messages import Frame, Motion, Track, Tracks
from live.following.helm import Sight
from live.following.pilot import Bearings, Pilot
from live.imaging.picture import Picture
from live.motion.analyser import MotionAnalyser
from live.tracking.targets.target_set import TargetSet
from tests.support.turret import Lens, WiredMotors

SPEED = 0.25


def route(*legs, start=(0.0, 0.0)):
    """A place for each time, from legs of seconds and speeds. A change of speed takes half a second."""
    speeds = np.concatenate([np.tile(speed, (round(100 * seconds), 1)) for seconds, *speed in legs]).astype(
        float
    )
    eased = [np.convolve(np.pad(one, 25, "edge"), np.ones(50) / 50, "valid") for one in speeds.T]
    places = start + np.cumsum(eased, axis=1).T / 100
    return lambda seconds: places[min(round(100 * seconds), len(places) - 1)]


def to_and_fro(way=1):
    """It sets off, turns round, stops, and goes off at a slant."""
    ahead = way * SPEED
    return route(
        (1, 0, 0), (6, ahead, 0), (8, -ahead, 0), (3, 0, 0), (5, 0.92 * ahead, 0.4 * SPEED), (1, 0, 0)
    )


class Moment(NamedTuple):
    view: np.ndarray
    offset: np.ndarray | None
    is_away: bool


class ExactEyes:
    """They take the motion and the target's box from the truth, and add noise."""

    _epoch = 0

    def __init__(self, lens, seed):
        self._lens, self._rng, self._pose, self._view = lens, np.random.default_rng(seed), np.zeros(2), None

    def interrupt(self):
        """The camera's motion until the next frame goes unseen."""
        self._view, self._epoch = None, self._epoch + 1

    def see(self, frame, view, place, pilot):
        size = np.array(self._lens.size)
        self._pose = (
            self._pose
            - (0 if self._view is None else view - self._view) * size
            + self._rng.normal(0, 0.05, 2)
        )
        self._view, pose = view, np.column_stack([np.eye(2), self._pose]).tolist()
        motion = Motion(
            since=frame.frame - 1, camera_motion=pose, camera_pose=pose, epoch=self._epoch, blocks=[]
        )
        tracks = []
        if place is not None and np.abs(self._lens.offset(view, place)).max() < 0.5:
            box = (self._lens.box(view, place) + self._rng.normal(0, 1.5, 4)).tolist()
            tracks = [Track(id=1, state="tracking", box=box, confidence=1, velocity=[0, 0])]
        internal(message := Tracks(tracks=tracks)).are_detected = True
        return motion.about(frame), message.about(frame)


class RealEyes:
    """The product's own motion and tracking."""

    def __init__(self, lens, seed, is_given):
        self._lens, self._is_given, self._tracks = lens, is_given, None
        self._analyser, self.targets = MotionAnalyser(not is_given), TargetSet(seed, not is_given)

    def see(self, frame, view, place, pilot):
        self._analyser.is_steered = pilot.is_away
        self.targets.hold(pilot.target, None, {})
        motion = self._analyser.advance(frame)
        self._analyser.explain(motion, self._tracks)
        self.targets.step(frame.picture, motion)
        if self._is_given and place is not None and not self.targets.targets:
            self.targets.add(self._lens.box(view, place), None, {})
        self._tracks = self.targets.tracks().about(frame)
        return motion, self._tracks


class LatePicture:
    """It is filmed only if the pilot looks at it."""

    def __init__(self, film):
        self._film, self._picture = film, None

    def __getattr__(self, name):
        self._picture = self._picture or self._film()
        return getattr(self._picture, name)


class Flight:
    def __init__(self, turret, delay, eyes="exact", seed=0, fps=15, bearings=None, lens=None):
        """`delay` is the picture's. `eyes` may also be `given` or `automatic`."""
        self.turret, self.delay, self.fps, self.lens = turret, delay, fps, lens or Lens(seed=seed)
        self.eyes = (
            ExactEyes(self.lens, seed) if eyes == "exact" else RealEyes(self.lens, seed, eyes == "given")
        )
        self.motors, self._rng = WiredMotors(turret), np.random.default_rng(seed)
        self.pilot, self._on_the_way = Pilot(self.motors, bearings or Bearings()), deque()
        self.now, self._frame, self.light = turret.time or 0.0, 0, lambda image: image

    def fly(self, seconds, path=lambda _: None, until=lambda: False):
        moments, began = [], self.now
        while self.now < began + seconds and not until():
            self.now += 1 / self.fps
            view, place = self.turret.view_at(self.now), path(self.now - began)
            self._on_the_way.append((self.now + self.delay, self.now, view, place))
            while self._on_the_way and self._on_the_way[0][0] < self.now + 1 / self.fps:
                self._arrive(*self._on_the_way.popleft())
            moments.append(
                Moment(view, None if place is None else self.lens.offset(view, place), self.pilot.is_away)
            )
        return moments

    def learn(self):
        """Gives the seconds for which the motors ran, from the trial's start until the camera was home."""
        self.fly(60, until=lambda: self.pilot.bearings.across_and_down and not self.pilot.is_away)
        assert not self.pilot.is_away and not self.pilot.fault
        return self.turret.commands[-1][0] - self.turret.commands[0][0]

    def _arrive(self, time, filmed, view, place):
        def film():
            image = self.light(self.lens.film(view, place)) + self._rng.integers(
                0, 4, (*self.lens.size[::-1], 1), np.uint8
            )
            return Picture.from_bgr(image)

        frame, self._frame = Frame(frame=self._frame, pts=filmed, size=list(self.lens.size)), self._frame + 1
        frame._picture = LatePicture(film) if isinstance(self.eyes, ExactEyes) else film()
        internal(frame).epoch = 0
        motion, self.tracks = self.eyes.see(frame, view, place, self.pilot)
        self.motors.advance(now := max(time + self._rng.exponential(0.02), self.motors.now))
        self.pilot.step(Sight(frame.picture, motion, self.tracks, time), now)


def shares(moments):
    """Of the frames: those with the target in view, and in the middle half."""
    furthest = np.array([np.abs(one.offset).max() for one in moments])
    return float((furthest < 0.5).mean()), float((furthest < 0.25).mean())
