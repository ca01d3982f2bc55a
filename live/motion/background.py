"""A model of the still scene, at reduced size, and what differs from it."""

from collections.abc import Sequence

import cv2
import numpy as np

from live.imaging.geometry import (
    Array,
    Box,
    compose,
    corners,
    identity,
    invert,
    rescaled,
    transform,
    warp_image,
)
from live.imaging.jit import kernel
from live.imaging.picture import Picture

_LEARN_SECONDS = 3.0  # the time constant of the mean and variance
_ABSORB_SECONDS = 4.0  # after this long, a change that is no target becomes background
_LEAST_CONTRAST = 14.0  # grey levels; a smaller difference never counts
_NOISE_SIGMAS = 4.0  # nor does one within this many of the pixel's own
_DARKEST_SHADOW = 0.52  # of the background's brightness
_REANCHOR_PIXELS = 8.0  # when the view drifts further, the model is warped to it
SMALLEST_BLOB = 12  # pixels
_OPENING = np.ones((5, 1), np.uint8)
_ALIGNED_PIXELS = 0.25  # a smaller drift needs no warp
_BRIGHTEST_SHADOW = 1.1  # of the background's brightness
_SHADOW_TINT = 20  # the most squared chroma by which a shadow differs
_CHROMA_WEIGHT = 4  # of squared differences, against luma
_LIGHT_STRIDE = 12  # pixels between the samples that give the gain
_BLACK_LEVEL = 12  # the luma that a change of light leaves alone
_FIRST_VARIANCE = 9  # square grey levels
_WARM_UP_RATE = 0.5  # over the frames seen, so that a new model learns fast
_VARIANCE_CAP_FACTOR = 3  # one frame counts for at most this many variances, plus the offset
_VARIANCE_CAP_OFFSET = 10  # square grey levels
_NEW_VIEW_SHARE = 0.6  # of the pixels; more change than this is new lighting or a new view
_GHOST_EDGE_RATIO = 1.5  # how much stronger a ghost's outline is in the model than in the frame
_GHOST_MOVING_SHARE = 0.1  # of its pixels, at most
_EDGE_OFFSETS = ((-2, 0), (2, 0), (0, -2), (0, 2))  # pixels, across a blob's outline


class Background:
    """Kept in a view of its own, into which each frame is warped, so that shake does not blur it."""

    def __init__(self, picture: Picture) -> None:
        self._level = picture.overview
        self._frames = 0
        self._anchor = identity()  # the camera's pose when the model's view was fixed
        self._start(self._planes(picture))
        height, width = self._mean.shape[1:]
        self._size = (width, height)

    def update(self, picture: Picture, pose: Array, seconds: float, targets: Sequence[Box]) -> Array | None:
        """How much each pixel of the overview differs where something is there, and 0 elsewhere.

        None if nothing is. Nothing is learned under `targets`, so that one may stand still.
        """
        planes, view = self._align(self._planes(picture), rescaled(pose, 0.5**self._level))
        gain = self._light_gain(planes[0])
        difference = _compare(planes, self._mean, self._variance, gain)
        target_mask = np.zeros_like(difference)
        for box in targets:
            points = transform(identity() if view is None else invert(view), corners(box) / 2**self._level)
            (left, top), (right, bottom) = np.maximum(
                [points.min(axis=0) - 1, points.max(axis=0) + 2], 0
            ).astype(int)
            target_mask[top:bottom, left:right] = 1
        self._frames += 1
        rate = max(1 - np.exp(-seconds / _LEARN_SECONDS), _WARM_UP_RATE / self._frames)
        _learn(planes, self._mean, self._variance, self._ages, difference, target_mask, gain, rate, seconds)
        # A shadow is not learned, but is not foreground either.
        cv2.threshold(difference, 1, 0, cv2.THRESH_TOZERO, dst=difference)
        found, self._previous = self._foreground(planes, difference), planes[0]
        if found is None or view is None:
            return found
        return warp_image(found, view, self._size, cv2.INTER_NEAREST)

    def _start(self, planes: Array) -> None:
        self._mean = planes.astype(np.float32)
        self._variance = np.full(planes.shape[1:], _FIRST_VARIANCE, np.float32)
        self._ages = np.zeros(planes.shape[1:], np.float32)
        self._previous, self._frames = planes[0], 1

    def _planes(self, picture: Picture) -> Array:
        y = picture.levels[self._level][0]
        chroma = picture.levels[max(self._level - 1, 0)][1:]
        return np.stack(
            [y, *(plane if plane.shape == y.shape else cv2.resize(plane, y.shape[::-1]) for plane in chroma)]
        )

    def _align(self, planes: Array, pose: Array) -> tuple[Array, Array | None]:
        """The frame in the model's view, and the map back; None where they are the same."""
        view, edge = compose(pose, invert(self._anchor)), corners((0, 0, *self._size))
        drift = np.abs(transform(view, edge) - edge).max()
        if drift < _ALIGNED_PIXELS:
            return planes, None
        if drift > _REANCHOR_PIXELS:
            known = self._covered(view)
            moved = np.array([warp_image(plane, view, self._size, cv2.INTER_CUBIC) for plane in self._mean])
            self._mean = np.where(known, moved, planes)
            self._variance, self._ages = (
                warp_image(one, view, self._size) for one in (self._variance, self._ages)
            )
            self._anchor, self._previous = pose, warp_image(self._previous, view, self._size)
            return planes, None
        back = invert(view)
        moved = np.array([warp_image(plane, back, self._size) for plane in planes])
        unseen = ~self._covered(back)
        moved[:, unseen] = self._mean[:, unseen]
        return moved, view

    def _covered(self, warp: Array) -> Array:
        inside = np.zeros(self._size[::-1], np.uint8)
        inside[1:-1, 1:-1] = 1
        return warp_image(inside, warp, self._size, cv2.INTER_NEAREST) > 0

    def _light_gain(self, luma: Array) -> float:
        """How much brighter than the model most of the frame is."""
        return float(
            np.median(
                (luma[::_LIGHT_STRIDE, ::_LIGHT_STRIDE] - np.float32(_BLACK_LEVEL)).clip(1)
                / (self._mean[0, ::_LIGHT_STRIDE, ::_LIGHT_STRIDE] - _BLACK_LEVEL).clip(1)
            )
        )

    def _foreground(self, planes: Array, difference: Array) -> Array | None:
        changed = cv2.countNonZero(difference)
        if changed > _NEW_VIEW_SHARE * difference.size:
            self._start(planes)
            return None
        if changed < SMALLEST_BLOB:
            return None
        # Opening removes noise and tape, but not legs; growing it back by a pixel restores the soft edge.
        opened = cv2.morphologyEx(difference, cv2.MORPH_OPEN, _OPENING)
        count, labels = cv2.connectedComponents(cv2.dilate(opened, np.ones((3, 3), np.uint8)))
        kept = _remove_false_blobs(labels, count, difference, planes, self._previous, self._mean)
        return difference if kept else None


@kernel
def _compare(planes: Array, mean: Array, variance: Array, gain: float) -> Array:
    """Each pixel's distance from the model; 0 where that is noise, and 1 for a shadow."""
    out: Array = np.empty(variance.shape, np.uint8)
    black, grey, zero, lit = np.float32(_BLACK_LEVEL), np.float32(128), np.float32(0), np.float32(gain)
    for j in range(out.shape[0]):
        ys, us, vs, row, variances = planes[0, j], planes[1, j], planes[2, j], out[j], variance[j]
        mean_y, mean_u, mean_v = mean[0, j], mean[1, j], mean[2, j]
        for i in range(row.size):
            y, u, v = np.float32(ys[i]) - black, np.float32(us[i]) - grey, np.float32(vs[i]) - grey
            model_y, model_u, model_v = (
                lit * (mean_y[i] - black),
                lit * (mean_u[i] - grey),
                lit * (mean_v[i] - grey),
            )
            square = (y - model_y) ** 2 + np.float32(_CHROMA_WEIGHT) * (
                (u - model_u) ** 2 + (v - model_v) ** 2
            )
            light = y / max(model_y, np.float32(1))
            tint = (u - light * model_u) ** 2 + (v - light * model_v) ** 2
            shadow = (
                (np.float32(_DARKEST_SHADOW) < light)
                & (light < np.float32(_BRIGHTEST_SHADOW))
                & (tint < np.float32(_SHADOW_TINT))
            )
            noise = square < max(np.float32(_LEAST_CONTRAST**2), np.float32(_NOISE_SIGMAS**2) * variances[i])
            row[i] = np.uint8(
                zero if noise else np.float32(1) if shadow else min(np.sqrt(square), np.float32(255))
            )
    return out


@kernel
def _learn(
    planes: Array,
    mean: Array,
    variance: Array,
    ages: Array,
    difference: Array,
    target_mask: Array,
    gain: float,
    rate: float,
    seconds: float,
) -> None:
    zero, one, usual, elapsed = np.float32(0), np.float32(1), np.float32(rate), np.float32(seconds)
    rates, lighting = np.empty(variance.shape[1], np.float32), np.float32(gain)
    for j in range(variance.shape[0]):
        variances, age, changed, covered = variance[j], ages[j], difference[j], target_mask[j]
        ys, mean_y = planes[0, j], mean[0, j]
        for i in range(rates.size):
            free = covered[i] == 0
            age[i] = age[i] + elapsed if (changed[i] > 0) & free else zero
            rates[i] = (
                one if age[i] > np.float32(_ABSORB_SECONDS) else usual if (changed[i] == 0) & free else zero
            )
            # Whatever flickers without being a target raises its own threshold.
            gap = (
                np.float32(ys[i])
                - np.float32(_BLACK_LEVEL)
                - lighting * (mean_y[i] - np.float32(_BLACK_LEVEL))
            )
            square = min(
                gap * gap, np.float32(_VARIANCE_CAP_FACTOR) * variances[i] + np.float32(_VARIANCE_CAP_OFFSET)
            )
            variances[i] += usual * (square - variances[i]) if free else zero
        for channel in range(3):
            seen, known = planes[channel, j], mean[channel, j]
            origin = np.float32(128 if channel else _BLACK_LEVEL)
            for i in range(rates.size):
                lit = origin + lighting * (known[i] - origin)
                known[i] = lit + rates[i] * (np.float32(seen[i]) - lit)


@kernel
def _remove_false_blobs(
    labels: Array, count: int, difference: Array, planes: Array, previous: Array, mean: Array
) -> bool:
    """Clears specks and ghosts from `difference`, and says whether anything is left.

    A ghost is where something stood when the model learned it. It does not move, and its outline is
    an edge in the model rather than in the frame. The model copies the frame there.
    """
    height, width = labels.shape
    area, moving, edge_now, edge_before = np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count)
    for j in range(height):
        for i in range(width):
            blob = labels[j, i]
            if blob > 0 and difference[j, i] > 0:
                area[blob] += 1
                moving[blob] += abs(float(planes[0, j, i]) - previous[j, i]) > _LEAST_CONTRAST
                for down, across in _EDGE_OFFSETS:
                    y, x = min(max(j + down, 0), height - 1), min(max(i + across, 0), width - 1)
                    if difference[y, x] == 0:
                        for channel in range(3):
                            edge_now[blob] += abs(float(planes[channel, j, i]) - planes[channel, y, x])
                            edge_before[blob] += abs(mean[channel, j, i] - mean[channel, y, x])
    ghost = (edge_before > _GHOST_EDGE_RATIO * edge_now) & (moving < _GHOST_MOVING_SHARE * area)
    real = ~ghost & (area >= SMALLEST_BLOB)
    for j in range(height):
        for i in range(width):
            if not real[labels[j, i]]:
                difference[j, i] = 0
                if ghost[labels[j, i]]:
                    mean[:, j, i] = planes[:, j, i]
    return bool(real.any())
