"""Whether a candidate is a thing: whether it carries its own texture along a path."""

import math

import numpy as np

from live.imaging.geometry import Array, centre, transform
from live.imaging.jit import kernel
from live.motion.background.marks import FAMILIAR, LIT, RESTLESS

_POINTS = 120  # about this many of its pixels are matched
_SEARCH_PIXELS = 4  # round the shift of its box, and round no shift
_MOST_DIFFERENCE = 40  # grey levels; a swinging limb costs no more than this
_MATCH_RATIO = 0.7  # of the difference with no shift, for a match
_NOISE = 1.5  # grey levels
_PATCH_SECONDS = 0.4  # a patch is matched for this long, so that slow motion adds up
_PATCH_PIXELS = 3.0  # or until it has come this far
_TRAVEL_SECONDS, _UNMATCHED_KEPT = 4.0, 0.7
_KIND_SECONDS = 0.5  # a time constant


class Evidence:
    """In the overview's pixels."""

    def __init__(self, luma: Array, foreground: Array, marks: Array, box: Array) -> None:
        self.seconds, self.matches = 0.0, 0
        self.travel, self.picture_travel = np.zeros(2), np.zeros(2)
        """How far its texture has come without a break: over the ground, and in the picture."""
        self.path_length = 0.0
        self.reach = np.zeros(2)
        self._kinds = np.zeros(3)
        self._take_patch(luma, foreground, marks, box)

    @property
    def lit(self) -> float:
        """The share of it that is merely brighter than the background."""
        return float(self._kinds[0])

    @property
    def familiar(self) -> float:
        return float(self._kinds[1])

    @property
    def restless(self) -> float:
        """The share of it that lies where the background often stirs."""
        return float(self._kinds[2])

    def update(
        self, luma: Array, foreground: Array, marks: Array, box: Array, camera: Array, seconds: float
    ) -> None:
        self.seconds, self._patch_seconds = self.seconds + seconds, self._patch_seconds + seconds
        self._ground = transform(camera, self._ground)
        still, guess = self._ground - self._middle, centre(box) - self._middle
        x, y, moved, unmoved = _match(luma, self._patch, np.round([still, (0, 0), guess]).astype(np.int64))
        shift = np.array([x, y]) - still
        distance = math.hypot(*shift)
        if distance < _PATCH_PIXELS and self._patch_seconds < _PATCH_SECONDS:
            return
        matched = moved + _NOISE < _MATCH_RATIO * (unmoved + _NOISE)
        kept = math.exp(-self._patch_seconds / _TRAVEL_SECONDS) * (
            1 if matched or distance < 1 else _UNMATCHED_KEPT
        )
        self.travel = kept * self.travel + matched * shift
        self.picture_travel = kept * self.picture_travel + matched * np.array([x, y])
        self.path_length = kept * self.path_length + matched * distance
        self.reach += matched * shift
        self.matches += matched
        self._take_patch(luma, foreground, marks, box)

    def _take_patch(self, luma: Array, foreground: Array, marks: Array, box: Array) -> None:
        self._patch = _patch(luma, foreground, marks, np.asarray(box, float))
        if len(self._patch):
            rate = 1 - math.exp(-self._patch_seconds / _KIND_SECONDS) if self.seconds else 1.0
            kinds = (self._patch[:, 3:] & (LIT, FAMILIAR, RESTLESS) > 0).mean(axis=0)
            self._kinds += rate * (kinds - self._kinds)
        self._middle, self._ground, self._patch_seconds = centre(box), centre(box), 0.0


@kernel
def _patch(luma: Array, foreground: Array, marks: Array, box: Array) -> Array:
    """Rows of `[x, y, luma, marks]`, spread over the foreground in the box."""
    left, top = max(int(box[0]), 0), max(int(box[1]), 0)
    rows, columns = np.nonzero(
        foreground[top : max(int(box[1] + box[3]) + 1, 0), left : max(int(box[0] + box[2]) + 1, 0)]
    )
    patch = np.empty((min(len(rows), _POINTS), 4), np.int64)
    for n in range(len(patch)):
        k = n * len(rows) // len(patch)
        x, y = left + columns[k], top + rows[k]
        patch[n, 0], patch[n, 1], patch[n, 2], patch[n, 3] = x, y, luma[y, x], marks[y, x]
    return patch


@kernel
def _difference(luma: Array, patch: Array, dx: int, dy: int) -> float:
    total = 0
    for n in range(len(patch)):
        x, y = patch[n, 0] + dx, patch[n, 1] + dy
        inside = 0 <= x < luma.shape[1] and 0 <= y < luma.shape[0]
        total += min(abs(luma[y, x] - patch[n, 2]), _MOST_DIFFERENCE) if inside else _MOST_DIFFERENCE // 2
    return total / max(len(patch), 1)


@kernel
def _match(luma: Array, patch: Array, guesses: Array) -> tuple[int, int, float, float]:
    """The best shift near the guesses, its difference, and that of the first guess."""
    best_x, best_y = guesses[0, 0], guesses[0, 1]
    best = _difference(luma, patch, best_x, best_y)
    unmoved = min(best, _difference(luma, patch, 0, 0))
    for k in (0, 2):
        for dy in range(guesses[k, 1] - _SEARCH_PIXELS, guesses[k, 1] + _SEARCH_PIXELS + 1):
            for dx in range(guesses[k, 0] - _SEARCH_PIXELS, guesses[k, 0] + _SEARCH_PIXELS + 1):
                difference = _difference(luma, patch, dx, dy)
                if difference < best:
                    best_x, best_y, best = dx, dy, difference
    return best_x, best_y, best, unmoved
