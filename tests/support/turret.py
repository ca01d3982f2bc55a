"""A pretend pan-and-tilt camera: late, heavy, with a dead band, and with speeds that are not linear."""

import functools
import math
import threading
from collections import deque
from concurrent.futures import Future
from dataclasses import dataclass, field

import cv2
import numpy as np

from live.following.axis import STOP, Sent
from tests.support import clips

_TICK = 0.005
TURRETS = {
    "usual": {},
    "upside down": {"signs": (-1, 1)},
    "on its side": {"is_on_its_side": True},
    "heavy": {"inertia": 0.3, "acceleration": 1.5, "dead_band": 0.25},
    "one speed": {"least_share": 1, "top_speed": (0.5, 0.4), "dead_band": 0.01, "inertia": 0.05},
    "fast": {"top_speed": (3, 2.5), "power": 2, "least_share": 0.02, "dead_band": 0.04},
    "slow": {"top_speed": (0.4, 0.3), "power": 0.7},
    "at an end stop": {"reach": ((-6, 6), (-1.2, 0.02))},
}


@dataclass
class Turret:
    """Places are in views, and `position` is in the motors' own directions."""

    reaction: float = 0.05
    inertia: float = 0.15
    dead_band: float = 0.12
    power: float = 1.6
    top_speed: tuple = (1.2, 0.9)
    least_share: float = 0.04
    """Of the top speed, just past the dead band. At 1 the motors have one speed."""
    acceleration: float = 3.0
    signs: tuple = (1, -1)
    is_on_its_side: bool = False
    reach: tuple = ((-6, 6), (-1.2, 1.2))
    obeys_timeout: bool = True
    position: np.ndarray = field(default_factory=lambda: np.zeros(2))

    def __post_init__(self):
        self.speed, self.time, self.commands = np.zeros(2), None, []
        self._due, self._wanted, self._until, self._lock = deque(), np.zeros(2), math.inf, threading.Lock()

    def drive(self, time, velocity, seconds=math.inf):
        self.commands.append((time, tuple(velocity)))
        self._due.append((time + self.reaction, np.array(velocity, float), seconds))

    def view_at(self, time):
        with self._lock:
            self.time = time if self.time is None else self.time
            while self.time < time:
                self._tick()
            return (self.position * self.signs)[:: -1 if self.is_on_its_side else 1]

    def _tick(self):
        self.time += _TICK
        while self._due and self._due[0][0] <= self.time:
            _, command, seconds = self._due.popleft()
            past = np.clip((np.abs(command) - self.dead_band) / (1 - self.dead_band), 0, 1)
            share = (past > 0) * (self.least_share + (1 - self.least_share) * past**self.power)
            self._wanted, self._until = np.sign(command) * share * self.top_speed, self.time + seconds
        wanted = self._wanted * (self.time < self._until or not self.obeys_timeout)
        self.speed += _TICK * np.clip(
            (wanted - self.speed) / self.inertia, -self.acceleration, self.acceleration
        )
        self.position = np.clip(self.position + _TICK * self.speed, *np.transpose(self.reach))


@functools.lru_cache(maxsize=2)
def _surroundings(seed):
    """All round, by longitude and latitude."""
    rng = np.random.default_rng(seed)
    image = clips.texture(2880, 1440, seed, grain=40, low=70, high=190)
    for _ in range(5000):
        corner, sides = rng.uniform(0, (2880, 1440)).astype(int), rng.integers(4, 50, 2)
        cv2.rectangle(image, corner, corner + sides, [int(rng.integers(50, 210))] * 3, -1)
    grey = 0.8 * image[..., :1] + 0.2 * image + 0.15 * (clips.backdrop(2880, 1440, seed) - 125.0)
    return cv2.GaussianBlur(grey.clip(0, 255).astype(np.uint8), None, 0.8)


class Lens:
    """A pinhole that turns, so a pan is no plain shift."""

    def __init__(self, size=(320, 180), degrees=60, seed=0):
        self.size, self._seed, self._focal = size, seed, size[0] / 2 / math.tan(math.radians(degrees) / 2)
        self._radians = np.array(size) / self._focal  # in a view, as the picture's middle moves
        x, y = np.meshgrid(*(np.arange(side, dtype=np.float32) - side / 2 + 0.5 for side in size))
        self._rays = np.stack([x, y, np.full_like(x, self._focal)], -1)

    def _turn(self, view):
        pan, tilt = self._radians * view
        return cv2.Rodrigues(np.array([0, pan, 0.0]))[0] @ cv2.Rodrigues(np.array([-tilt, 0, 0.0]))[0]

    def offset(self, view, place):
        """Where a place is in the picture, from -0.5 to 0.5."""
        x, y, ahead = self._turn(view).T @ self._turn(place)[:, 2]
        return np.array([x, y]) * self._focal / max(ahead, 1e-3) / self.size

    def box(self, view, place):
        sides = np.array([0.08, 0.28]) * self.size
        return (*((self.offset(view, place) + 0.5) * self.size - sides / 2), *sides)

    def film(self, view, place=None):
        x, y, z = cv2.split(cv2.transform(self._rays, self._turn(view)))
        maps = 1440 + 458.37 * np.arctan2(x, z), 720 + 458.37 * np.arctan2(y, np.hypot(x, z))
        image = cv2.remap(_surroundings(self._seed), *maps, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP)
        is_seen = place is not None and np.abs(self.offset(view, place)).max() < 0.7
        return clips.paste(image, self.box(view, place)) if is_seen else image


class WiredMotors:
    """The turret's, with no network and on the trial's own clock."""

    is_ready = True

    def __init__(self, turret):
        self._turret, self._sent, self._until, self.now = turret, deque(maxlen=100), math.inf, 0.0

    @property
    def sent(self):
        return list(self._sent)

    def advance(self, now):
        if now >= self._until:
            self._send(self._until, STOP)
        self.now = now

    def move(self, move):
        self._send(self.now, move.velocity if self.is_ready else STOP)
        self._until = self.now + move.seconds

    def mark_home(self):
        pass

    def recall_home(self):
        (outcome := Future()).set_result(False)
        return outcome

    def _send(self, time, velocity):
        self._until = math.inf
        if velocity != (self._sent[-1].velocity if self._sent else STOP):
            self._sent.append(Sent(time, velocity))
            self._turret.drive(time, velocity)
