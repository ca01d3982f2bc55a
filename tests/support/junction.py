"""Generated roads with traffic, in true perspective, and the truth about each vehicle."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from live.imaging.geometry import bounds, overlap, transform
from live.video import demo
from tests.support import clips

FINE = 3  # samples a pixel, each way
PAD = demo._PAD
LANE = 3.5  # metres
REACH = 32  # metres from the middle of the junction, at which vehicles start and end
TURN_RADIUS = 9  # metres
SIZES = {"car": (4.3, 1.8, 1.45), "van": (5.4, 2.0, 2.2), "bus": (10.0, 2.5, 3.0)}
SIZES |= dict.fromkeys(("box", "plain"), (4.4, 1.9, 1.6))  # mottled, and of one colour a side
SIDES = ((0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7), (4, 5, 6, 7))  # the last is the roof
SUN = np.array([0.5, 0.3])  # a shadow's reach for each metre of height


def unit(degrees):
    return np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


@dataclass(frozen=True)
class Vehicle:
    """Passes `through` at `arrives` seconds, heading so many degrees left of the camera's right."""

    kind: str
    through: tuple[float, float]
    heading: float
    arrives: float
    speed: float
    seed: int
    turn: float = 0.0
    """Degrees, on an arc that begins there."""
    surge: float = 0.0
    """The share by which its speed rises and falls."""
    radius: float = TURN_RADIUS

    def gone(self, seconds):
        late = seconds - self.arrives
        return self.speed * (late - self.surge * np.sin(late))

    def pose(self, seconds):
        gone = self.gone(seconds)
        on_arc = np.clip(gone, 0, self.radius * np.radians(abs(self.turn)))
        swept = on_arc / self.radius
        heading = self.heading + np.sign(self.turn) * np.degrees(swept)
        chord = 2 * self.radius * np.sin(swept / 2) * unit((self.heading + heading) / 2)
        return self.through + chord + (gone - on_arc) * unit(heading), heading

    def blocks(self, seconds):
        """The eight corners of each part. A car's cabin slopes on every side."""
        (length, width, height), (place, heading) = SIZES[self.kind], self.pose(seconds)
        ring = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * (length / 2, width / 2)
        parts = [(ring, 0, ring, height)]
        if self.kind == "car":
            parts = [(ring, 0, ring, 0.9), (ring * (0.62, 0.98), 0.9, ring * (0.36, 0.8), height)]
        axes = np.array([unit(heading), unit(heading + 90)])
        return [
            np.vstack([np.c_[place + low @ axes, [bottom] * 4], np.c_[place + high @ axes, [top] * 4]])
            for low, bottom, high, top in parts
        ]

    @cached_property
    def looks(self):
        """A picture for each side of each part. A box is mottled, so its only straight edges are its own."""
        rng = np.random.default_rng(self.seed)
        paint = rng.permutation([rng.uniform(20, 80), rng.uniform(40, 200), rng.uniform(150, 240)])
        looks = []
        for index, shade in enumerate([0.8, 0.65, 0.8, 0.65, 1.0] * 2):
            dirt = {"box": 0.45, "plain": 0}.get(self.kind, 0.12)
            look = shade * ((1 - dirt) * paint + dirt * clips.texture(64, 64, self.seed + index, 8, 0, 255))
            look = look.astype(np.uint8)
            if self.kind not in ("box", "plain"):
                self._trim(look, index)
            looks.append(look)
        return looks

    def _trim(self, look, index):
        """Windows, wheels and lamps. Row 0 is the lower edge."""
        glass = (60, 48, 40)
        if 5 <= index < 9:
            look[8:56, 5:30] = look[8:56, 34:59] = glass
        elif index < 4 and self.kind != "car":
            look[36:56, 5:20] = look[36:56, 25:40] = look[36:56, 45:60] = glass
        if index in (0, 2):
            for x in (13, 51):
                cv2.ellipse(look, (x, 10), (5, 13), 0, 0, 360, (25, 25, 25), -1)
                cv2.ellipse(look, (x, 10), (2, 5), 0, 0, 360, (190, 190, 190), -1)
        elif index in (1, 3):
            look[22:32, 5:16] = look[22:32, 48:59] = look[8:16, 24:40] = (225, 235, 240)


def middle_of(camera):
    return camera.ground(np.multiply(camera.size, (0.5, 0.55)))


def traffic(camera, roads, seconds, seed, kinds=("car", "car", "van", "box", "bus"), gap=2.0, turning=0.0):
    """One vehicle every `gap` seconds, on each road in turn, and either way. `roads` are headings."""
    rng, vehicles = np.random.default_rng(seed), []
    for index, arrives in enumerate(np.arange(2.5, seconds - 1, gap)):
        heading = roads[index % len(roads)] + 180 * (index // len(roads) % 2) + rng.normal(0, 0.5)
        through = middle_of(camera) + rng.normal(LANE / 2, 0.25) * unit(heading - 90)
        turn = rng.choice([-80, 80]) * (rng.random() < turning)
        through -= bool(turn) * TURN_RADIUS * unit(heading)
        kind, speed, surge = rng.choice(kinds), rng.uniform(7, 13), rng.choice([0, 0.25])
        vehicles.append(
            Vehicle(kind, tuple(through), heading, arrives, speed, 100 * seed + 10 * index, turn, surge)
        )
    return vehicles


class Junction(demo.Scene):
    def __init__(self, camera, roads, vehicles, walkers=(), shake=0.0, shadows=True):
        self.camera, self.size, self._shake, self._shadows = camera, camera.size, shake, shadows
        self.vehicles, self.walkers = vehicles, walkers
        self._ground = self._pave()
        marks = [(-14, 14, LANE, (104, 102, 100))] + [
            (at, at + 2, 0.08, (220,) * 3) for at in range(-14, 14, 4)
        ]
        for start, end, half, paint in marks:
            for road in roads:
                flat = np.array([[start, -half], [end, -half], [end, half], [start, half]])
                corners = self._pixels(
                    np.c_[middle_of(camera) + flat @ [unit(road), unit(road + 90)], [0] * 4]
                )
                if np.isfinite(corners).all():
                    cv2.fillConvexPoly(self._ground, np.int32(16 * corners), paint, cv2.LINE_AA, 4)
        grain = clips.texture(*self._ground.shape[1::-1], grain=3, low=0, high=16)
        self._ground = cv2.add(self._ground, grain[..., [0, 0, 0]])

    def vehicle_box(self, vehicle, seconds):
        return bounds(transform(self.pose(seconds), self.camera.project(np.vstack(vehicle.blocks(seconds)))))

    def frame(self, seconds):
        image = self._ground.copy()
        things = [(one.pose(seconds)[0], self._drive, one) for one in self.present(seconds)]
        things += [(one.position(seconds), self._draw, one) for one in self.walkers]
        for _, draw, one in sorted(things, key=lambda thing: -np.linalg.norm(thing[0])):
            draw(image, one, seconds)
        warp = self.pose(seconds)
        warp[:, 2] -= warp[:, :2].sum(axis=1) * (PAD - 0.5) + 0.5
        return cv2.warpAffine(image, warp, self.size, borderMode=cv2.BORDER_REFLECT)

    def present(self, seconds):
        return [one for one in self.vehicles if abs(one.gone(seconds)) < REACH]

    def _pixels(self, points):
        return self.camera.project(points) + PAD

    def _drive(self, image, vehicle, seconds):
        blocks = vehicle.blocks(seconds)
        corners = np.vstack(blocks)
        shadow = self._pixels(np.c_[corners[:, :2] + corners[:, 2:] * SUN, 0 * corners[:, 2]])
        reach = np.vstack([self._pixels(corners), shadow])
        if not np.isfinite(reach).all():
            return
        low, high = np.clip([reach.min(axis=0) - 1, reach.max(axis=0) + 2], 0, image.shape[1::-1]).astype(int)
        if (high <= low).any():
            return
        patch = image[low[1] : high[1], low[0] : high[0]]
        fine = cv2.resize(patch, None, fx=FINE, fy=FINE, interpolation=cv2.INTER_NEAREST)
        if self._shadows:
            hull = cv2.convexHull(np.int32(FINE * (shadow - low)))
            shaded = cv2.fillConvexPoly(np.zeros(fine.shape[:2], np.uint8), hull, 1)
            cv2.copyTo(cv2.convertScaleAbs(fine, alpha=0.72), shaded, fine)
        faces = [block[list(side)] for block in blocks for side in SIDES]
        for face, look in zip(faces, vehicle.looks):
            _paste_face(fine, look, np.float32(FINE * (self._pixels(face) - low) - 0.5))
        patch[:] = cv2.resize(fine, patch.shape[1::-1], interpolation=cv2.INTER_AREA)


def _paste_face(image, look, corners):
    low, high = np.clip([corners.min(axis=0), corners.max(axis=0) + 2], 0, image.shape[1::-1]).astype(int)
    if cv2.contourArea(corners, oriented=True) > -1 or (high <= low).any():  # it faces away, or is outside
        return
    square = np.float32([[0, 0], [64, 0], [64, 64], [0, 64]]) - 0.5
    warp, size = cv2.getPerspectiveTransform(square, np.float32(corners - low)), tuple(map(int, high - low))
    cover = cv2.warpPerspective(np.ones((64, 64), np.uint8), warp, size, flags=cv2.INTER_NEAREST)
    warped = cv2.warpPerspective(look, warp, size, borderMode=cv2.BORDER_REPLICATE)
    cv2.copyTo(warped, cover, image[low[1] : high[1], low[0] : high[0]])


def speed_errors(scene, tracks, measures):
    """For each vehicle, its speed's error as a share, in each frame in which it is whole and tracked."""
    errors = {}
    for tracked, measured in zip(tracks, measures):
        pts, speeds = tracked["pts"], {one["id"]: one["speed"] for one in measured["ground"]}
        for vehicle in scene.present(pts):
            box = scene.vehicle_box(vehicle, pts)
            whole = (box[:2] > 0).all() and (box[:2] + box[2:] < scene.size).all()
            share, id = max(
                ((overlap(box, one["box"]), one["id"]) for one in tracked["tracks"]), default=(0, 0)
            )
            if whole and share > 0.5 and speeds.get(id) is not None:
                last_second = vehicle.gone(pts) - vehicle.gone(pts - 1)
                errors.setdefault(vehicle, []).append(speeds[id] / last_second - 1)
    return list(errors.values())
