"""Chooses the target to follow, and knows where it is going."""

import math
from collections import deque

import numpy as np

from live.bus.internal import internal
from live.bus.messages import Track, Tracks
from live.imaging.geometry import Array, centre

_SPEED_SECONDS = 0.35  # over which its speed is fitted
_LEAST_SIGHTINGS = 3
_STILL_SPEED = 0.04  # views a second
_STILL_SIGMAS = 2.5
_COAST_SECONDS = 0.7  # for which a hidden one is taken to go on
_WAIT_SECONDS = 2.0  # for a hidden one, before another has its turn
_PARKED_SECONDS, _PARKED_VIEWS = 60.0, 0.1
_MOST_PARKED = 16
_GHOST_SECONDS = 5.0  # foreground that has never moved is most likely the place that something has left
# What stays put in the picture while the view moves this far is on the lens, or drawn by the camera.
_STUCK_TRAVEL, _STUCK_VIEWS, _OFF_MIDDLE = 0.5, 0.02, 0.25


class Quarry:
    """The newest target that the user gave, or else the automatic one that came first."""

    def __init__(self) -> None:
        self.id: int | None = None
        self.seen = self._chosen_at = -math.inf
        self._path: deque[tuple[float, Array]] = deque(maxlen=60)
        self._parked: deque[Array] = deque(maxlen=_MOST_PARKED)  # by place, since ids change out of view
        self._stuck_ids: set[int] = set()
        self._rest = self._stuck = (0.0, np.zeros(2), np.zeros(2))

    def see(self, tracks: Tracks, view: Array, time: float) -> None:
        """`view` is where the camera points."""
        given, listed = internal(tracks).given, {one.id for one in tracks.tracks if one.state != "lost"}
        offsets = {one.id: _offset(one, tracks) for one in tracks.tracks if one.state == "tracking"}
        self._stuck_ids &= listed
        ids = [
            id for id in offsets if id in given or id == self.id or not self._is_parked(view + offsets[id])
        ]
        ids += [self.id] if self.id and self.id in listed and time < self.seen + _WAIT_SECONDS else []
        ids = [id for id in ids if id not in self._stuck_ids]
        chosen = max(
            set(ids).intersection(given), default=self.id if self.id in ids else min(ids, default=None)
        )
        if chosen != self.id:
            self.id, self._chosen_at = chosen, time
            self._path.clear()
        if chosen in offsets:
            has_moved = self._rest[0] > self._chosen_at or internal(tracks).are_detected
            patience = math.inf if chosen in given else _PARKED_SECONDS if has_moved else _GHOST_SECONDS
            self._follow(chosen, offsets[chosen], view, time, patience)

    def shift(self, by: Array) -> None:
        """The odometer has been put right by so much."""
        self._path = deque(((time, place + by) for time, place in self._path), self._path.maxlen)

    def course(self, time: float) -> tuple[Array, Array] | None:
        """Its place and its speed, unless it has been hidden for too long."""
        if self.id is None or time > self.seen + _COAST_SECONDS:
            return None
        recent = [one for one in self._path if one[0] >= self.seen - _SPEED_SECONDS]
        times, places = map(np.array, zip(*max(recent, list(self._path)[-_LEAST_SIGHTINGS:], key=len)))
        if len(times) < _LEAST_SIGHTINGS:
            return places[-1], np.zeros(2)
        ages, mean = times - times.mean(), places.mean(0)
        speed = ages @ places / (spread := max(ages @ ages, 1e-9))
        sigma = np.sqrt(((places - mean - np.outer(ages, speed)) ** 2).sum(0) / (len(times) - 2) / spread)
        speed *= np.abs(speed) > np.maximum(_STILL_SPEED, _STILL_SIGMAS * sigma)
        return mean + speed * (time - times.mean()), speed

    def _follow(self, id: int, offset: Array, view: Array, time: float, patience: float) -> None:
        """It is left once it has stood still for `patience` seconds."""
        now, is_new = (time, view, offset), not self._path
        self._path.append((time, view + offset))
        self.seen = time
        if is_new or _has_left(self._rest[1] + self._rest[2], view + offset):
            self._rest = now
        if is_new or np.abs(offset - self._stuck[2]).max() > _STUCK_VIEWS:
            self._stuck = now
        if np.abs(offset).max() > _OFF_MIDDLE and np.abs(view - self._stuck[1]).max() > _STUCK_TRAVEL:
            self._stuck_ids.add(id)
        elif time > self._rest[0] + patience:
            self._parked.append(view + offset)
            self.id = None

    def _is_parked(self, place: Array) -> bool:
        return not all(_has_left(parked, place) for parked in self._parked)


def _offset(track: Track, tracks: Tracks) -> Array:
    return centre(track.box) / tracks.size - 0.5


def _has_left(before: Array, now: Array) -> bool:
    return bool(np.abs(now - before).max() > _PARKED_VIEWS)
