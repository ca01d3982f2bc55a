"""What an outdoor camera sees besides its targets. Each takes a picture, and the time in seconds."""

import cv2
import numpy as np

from tests.support import lighting


def _rng(seconds):
    return np.random.default_rng(round(1000 * seconds))


def _pool(image, x, y, width, height):
    rows, columns = np.ogrid[: image.shape[0], : image.shape[1]]
    return np.exp(-(((columns - x) / width) ** 2) - ((rows - y) / height) ** 2).astype(np.float32)[..., None]


def _veiled(image, cover, blur):
    """Something white and out of focus, in front of the scene."""
    cover = cv2.GaussianBlur(cover, (0, 0), blur)[..., None]
    return image + cover * (245 - image)


def rain(image, seconds):
    """Streaks, each of which is in one frame."""
    rng, cover = _rng(seconds), np.zeros(image.shape[:2], np.float32)
    for x, y, length, strength in rng.uniform((0, -30, 15, 0.3), (640, 360, 60, 0.8), (140, 4)):
        cv2.line(cover, (int(x), int(y)), (int(x + length / 5), int(y + length)), strength, 2)
    return _veiled(image, cover, 0.8)


def snow(image, seconds):
    """Flakes that drift down. The near ones are larger and faster."""
    cover = np.zeros(image.shape[:2], np.float32)
    for x, y, near, phase in np.random.default_rng(0).uniform(0, (640, 360, 1, 6), (120, 4)):
        place = (x + 12 * np.sin(2 * seconds + phase)) % 640, (y + (50 + 130 * near) * seconds) % 360
        cv2.circle(cover, np.int32(place), round(1 + 5 * near**3), 0.9, -1)
    return _veiled(image, cover, 1.2)


def insects(image, seconds):
    """Moths close to the lens and its lamp, at night."""
    cover = np.zeros(image.shape[:2], np.float32)
    for phase in (0, 2.1, 4.4):
        x = 320 + 380 * np.sin(1.9 * seconds + phase) + 50 * np.sin(11 * seconds + 2 * phase)
        y = 180 + 200 * np.sin(2.7 * seconds + 3 * phase) + 50 * np.cos(13 * seconds + phase)
        wings = 7 + round(4 * np.sin(90 * seconds + phase))
        cv2.ellipse(cover, (int(x), int(y)), (13, wings), 500 * seconds, 0, 360, 0.9, -1)
    return _veiled(0.5 * image, cover, 2.5)


def leaves(image, seconds):
    """A bough in gusts, whose leaves also flutter."""
    bend = (9 + 5 * np.sin(0.9 * seconds)) * np.sin(3.1 * seconds)
    for x, y, green, phase in np.random.default_rng(0).uniform((400, 0, 60, 0), (630, 100, 150, 6), (260, 4)):
        place = x + bend * (0.4 + y / 100) + 2 * np.sin(9 * seconds + phase), y + 0.3 * bend
        colour = (0.3 * green, green, 0.5 * green)
        cv2.ellipse(image, np.int32(16 * np.array(place)), (112, 64), 60 * phase, 0, 360, colour, -1, shift=4)
    return image


def clouds(image, seconds):
    return image * (1 - 0.5 * _pool(image, 150 * seconds - 150, 200, 130, 90))


def shadow(image, seconds):
    """That of something out of view, with a sharp edge."""
    cover = cv2.circle(np.zeros(image.shape[:2], np.float32), (round(90 * seconds) - 60, 290), 45, 1, -1)
    return image * (1 - 0.35 * cv2.blur(cover, (7, 7)))[..., None]


def headlights(image, seconds):
    return image * (0.35 + _pool(image, 760 - 170 * seconds, 260, 90, 45) * np.float32((0.75, 0.9, 1)))


def lamp(image, seconds):
    return image * (0.6 + 0.5 * (seconds > 2) * _pool(image, 300, 200, 90, 90))


def exposure(image, seconds):
    return image * (0.5, 1.0, 1.35, 0.7)[int(seconds / 1.3) % 4]


def infrared(image, seconds):
    return lighting.infrared(image) if seconds > 2 else image


def noise(image, seconds):
    return image + 9 * _rng(seconds).standard_normal(image.shape, np.float32)


def pan_and_zoom(image, seconds):
    along = np.clip((seconds - 1) / 2, 0, 1)
    warp = cv2.getRotationMatrix2D((320, 180), 0, 1.25 + 0.2 * along)
    warp[0, 2] += 70 - 140 * along
    return cv2.warpAffine(image, warp, image.shape[1::-1])


def cut(image, seconds):
    return np.ascontiguousarray(image[::-1, ::-1]) if seconds < 2 else image


def clock(image, seconds):
    text = f"12:59:{seconds + 47:05.2f}"
    ink = cv2.putText(
        np.zeros(image.shape[:2], np.uint8), text, (20, 50), cv2.FONT_HERSHEY_SIMPLEX, 1.4, 255, 3
    )
    return image * (ink < 128)[..., None]


def tape(image, seconds):
    x = np.arange(100, 540, 4)
    path = np.int32(np.c_[x, 290 + 9 * np.sin(15 * seconds + x / 60)])
    return cv2.polylines(image, [path], False, (40, 40, 230), 3)


NUISANCES = (
    *(rain, snow, insects, leaves, clouds, shadow, headlights, lamp),
    *(exposure, infrared, noise, pan_and_zoom, cut, clock, tape),
)


def under(nuisance, image, seconds):
    return cv2.convertScaleAbs(nuisance(image.astype(np.float32), seconds).clip(0))
