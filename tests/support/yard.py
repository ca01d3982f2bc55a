"""Drawn scenes of everyday cases that fool a counter. A seed chooses the ground, colours, sizes and speeds.

Each function gives the frames, in a yard of `SIZE`. `GATE` runs down its middle, and `KERB` across it.
"""

import cv2
import numpy as np

SIZE = WIDTH, HEIGHT = 480, 272
FPS = 10
GATE, KERB = [(0.5, 0), (0.5, 1)], [(0, 0.7), (1, 0.7)]
BAY = [(0.08, 0.6), (0.45, 0.6), (0.45, 0.9), (0.08, 0.9)]
LAWN = [(0, 0.66), (1, 0.66), (1, 1), (0, 1)]
PAINTS = (40, 40, 180), (160, 70, 30), (220, 220, 220), (50, 50, 50), (50, 130, 50), (40, 170, 200)
_SKIN, _JEANS, _TYRE = (120, 150, 200), (90, 45, 30), (20, 20, 20)


def ground(rng, level=135, contrast=12):
    layers = [
        cv2.resize(rng.normal(size=(HEIGHT // n, WIDTH // n)), SIZE, interpolation=2) for n in (3, 9, 40)
    ]
    grey = level + contrast * np.dot((0.3, 0.5, 0.8), np.stack(layers, axis=1))
    return (grey[..., None] * (0.94, 1, 1.02)).astype(np.float32)


def filmed(image, rng, noise=2.0):
    grain = noise * rng.standard_normal((HEIGHT, WIDTH, 1), np.float32)
    return (image + grain).clip(0, 255).astype(np.uint8)


def _fill(image, points, colour):
    """With soft edges, which OpenCV draws only in bytes."""
    cover = cv2.fillPoly(np.zeros((HEIGHT, WIDTH), np.uint8), [np.int32(16 * points)], 255, cv2.LINE_AA, 4)
    x, y, width, height = cv2.boundingRect(cover)
    part = np.s_[y : y + height, x : x + width]
    image[part] += cover[part][..., None] / 255 * (np.float32(colour) - image[part])


def _disc(x, y, radius):
    turns = np.linspace(0, 2 * np.pi, 16)
    return np.column_stack([x + radius * np.cos(turns), y + radius * np.sin(turns)])


def car(image, x, y, length, paint):
    """Standing on `(x, y)`, as does a person."""
    body = [(-0.5, 0.05), (-0.5, 0.23), (-0.3, 0.23), (-0.2, 0.38), (0.15, 0.38), (0.3, 0.23), (0.5, 0.2)]
    windows = [(-0.2, 0.25), (-0.17, 0.35), (0.12, 0.35), (0.2, 0.25)]
    wheels = [(_disc(side, 0.07, 0.07), _TYRE) for side in (-0.3, 0.3)]
    for points, colour in ([*body, (0.5, 0.05)], paint), (windows, (60, 55, 45)), *wheels:
        _fill(image, np.multiply(points, (length, -length)) + np.array([x, y]), colour)


def _limbs(stride):
    """In heights, upward from the feet: the legs, the coat and the head."""
    legs = [
        [(hip - 0.05, 0.5), (hip + 0.05, 0.5), (foot + 0.04, 0), (foot - 0.04, 0)]
        for hip, foot in ((-0.05, -0.04 - 0.14 * stride), (0.05, 0.04 + 0.14 * stride))
    ]
    return (
        *map(np.array, legs),
        np.array([(-0.13, 0.86), (0.13, 0.86), (0.15, 0.46), (-0.15, 0.46)]),
        _disc(0, 0.92, 0.07),
    )


def person(image, x, y, height, coat, trousers=_JEANS, stride=0.0, skin=_SKIN):
    for points, colour in zip(_limbs(stride), (trousers, trousers, coat, skin)):
        _fill(image, points * (height, -height) + (x, y), colour)


def _shade(image, x, y, height, stride, slant, light):
    dimming = np.ones((HEIGHT, WIDTH, 1), np.float32)
    for points in _limbs(stride):
        _fill(dimming, height * points @ [(1, 0), slant] + (x, y), light)
    image *= cv2.GaussianBlur(dimming, (0, 0), 1)[..., None]


def parked(seed, fps=FPS):
    """A car stands in the bay from the first frame, and then drives off through the gate."""
    rng = np.random.default_rng(seed)
    yard, paint, length = ground(rng), PAINTS[seed % len(PAINTS)], rng.uniform(90, 150)
    x, wait, top_speed, pick_up = 130.0, rng.uniform(2, 6), rng.uniform(25, 90), rng.uniform(0.1, 2.5)
    for index in range(60 * fps):
        x += top_speed * np.clip((index / fps - wait) / pick_up, 0, 1) / fps
        if x - length > WIDTH:
            return
        car(image := yard.copy(), x, 205, length, paint)
        yield filmed(image, rng)


def queue(seed, fps=FPS):
    """Four cars stop and go through the gate, nose to tail."""
    rng = np.random.default_rng(seed)
    yard, paints, length = ground(rng), rng.permutation(PAINTS)[:4], rng.uniform(70, 120)
    pitch, speed, (going, waiting) = (
        length * rng.uniform(1.08, 1.3),
        rng.uniform(35, 80),
        rng.uniform(1.5, 3.5, 2),
    )
    x = -length - speed
    for index in range(120 * fps):
        x += speed / fps * (index / fps % (going + waiting) < going)
        if x - 3 * pitch > 0.5 * WIDTH + length:
            return
        image = yard.copy()
        for place, paint in enumerate(paints):
            car(image, x - place * pitch, 200, length, paint)
        yield filmed(image, rng)


def shadowed(seed, fps=FPS):
    """Someone passes beyond the lawn, on which their shadow falls."""
    rng = np.random.default_rng(seed)
    yard, height, speed = ground(rng, contrast=rng.uniform(6, 14)), rng.uniform(70, 110), rng.uniform(60, 110)
    slant, light = rng.uniform((-0.6, 0.55), (0.6, 1)), rng.uniform(0.4, 0.7)
    for index in range(round(fps * (2 + 0.8 * WIDTH / speed))):
        image, x, stride = yard.copy(), speed * (index / fps - 2), abs(np.sin(5 * index / fps))
        _shade(image, x, 155, height, stride, slant, light)
        person(image, x, 155, height, PAINTS[seed % len(PAINTS)], stride=stride)
        yield filmed(image, rng)


def creeping(seed, fps=FPS, seconds=20):
    """At night, a faint figure comes out of the dark, and slowly toward the camera over the kerb."""
    rng = np.random.default_rng(seed)
    level, noise = rng.uniform(35, 80), rng.uniform(1, 3.5)
    yard, contrast = ground(rng, level, 3), rng.choice([-1, 1]) * (6 + 2 * noise + rng.uniform(0, 6))
    start, drift = rng.uniform(150, 330), rng.uniform(-40, 40)
    for index in range(fps * (3 + seconds)):
        image, since = yard.copy(), index / fps - 3
        share, colour = max(since / seconds, 0), level + contrast
        stride = 0.3 * abs(np.sin(2 * since))
        person(
            image, start + drift * share, 130 + 90 * share, 55 + 50 * share, colour, colour, stride, colour
        )
        yield filmed(yard + np.clip(since / 1.5, 0, 1) * (image - yard), rng, noise)


def overexposed(seed, fps=FPS):
    """An empty yard with painted panels. The exposure swings, far enough to burn much of it out."""
    rng = np.random.default_rng(seed)
    yard = ground(rng, 150, 20)
    for x, y, w, h, *paint in rng.integers(
        (0, 0, 10, 10, 30, 30, 30), (460, 250, 120, 60, 220, 220, 220), (25, 7)
    ):
        panel = yard[y : y + h, x : x + w]
        panel += paint - panel.mean(axis=(0, 1))
    for index in range(12 * fps):
        gain = np.interp(index / fps, (2, 3, 5, 6, 8, 9, 10), (1, 1.7, 1.7, 0.8, 1.6, 1.6, 1))
        yield filmed(gain * yard, rng, 1)


def visit(seed, fps=FPS, stay=8.0, coat=None, trousers=_JEANS):
    """Someone walks into the bay, by the fourth second, stands there, and walks on through the gate."""
    rng = np.random.default_rng(seed)
    yard, height = ground(rng), rng.uniform(70, 110)
    for index in range(round(fps * (7 + stay))):
        walked = min(index / fps, 4) + max(index / fps - 4 - stay, 0)
        image, stride = yard.copy(), abs(np.sin(5 * walked))
        person(image, 70 * (walked - 2), 205, height, coat or PAINTS[seed % len(PAINTS)], trousers, stride)
        yield filmed(image, rng)


FAULTS = {
    "grey": lambda image, rng: np.full_like(image, 128),
    "black": lambda image, rng: np.zeros_like(image),
    "green": lambda image, rng: np.full_like(image, (0, 135, 0)),
    "noisy grey": lambda image, rng: filmed(np.full(image.shape, 128.0), rng),
    "grey foot": lambda image, rng: np.vstack([image[:150], np.full_like(image[150:], 128)]),
    "smear": lambda image, rng: np.vstack([image[:80], np.repeat(image[80:81], HEIGHT - 80, axis=0)]),
}


def glitched(frames, fault, start, seconds, fps=FPS):
    """What a decoder gives after lost packets."""
    rng = np.random.default_rng(0)
    for index, image in enumerate(frames):
        yield FAULTS[fault](image, rng) if 0 <= index / fps - start < seconds else image
