"""Walkers as moving references: each keeps one height, stands upright, and keeps about one pace."""

from dataclasses import dataclass, replace

import numpy as np

from live.imaging.geometry import Array
from live.measure.camera import Camera
from live.measure.gait import STEP_SECONDS, Gait, low_and_middle
from live.measure.refinement import Evidence, robust_sigma
from live.measure.silhouette import under_head

_WHOLE_STEP_FRAME_SHARE = 0.7  # of the frames in the walk's fullest step
_STRETCH_TOLERANCE_SECONDS = 0.2
_MOST_BEND_SHARE = 0.25  # of the distance gone in a stretch
_LEAST_TRAVEL_SHARE = 0.1  # of the walker's length in the picture
_SIZE_PERCENTILES = (10, 90)
_PACE_SPREAD = 0.15  # between people, as a logarithm
_LEAST_RESIDUAL_SIGMAS = (0.003, 0.003, 0.02)  # log height, radians of lean, log pace
_MOST_CORRELATION = 0.6  # between the errors of successive steps
_REWEIGHT_ITERATIONS = 4
_OUTLIER_MEAN_ERRORS = 2  # a value this far out has a quarter of the weight


@dataclass(frozen=True)
class Walk:
    """One walker's feet and head, frame by frame."""

    id: int
    times: Array
    feet: Array
    heads: Array
    outlined: bool = False
    """Whether those are the ends of its silhouette, which reach a little further."""

    def stretched(self, factor: float) -> "Walk":
        return replace(self, feet=self.feet * (factor, 1), heads=self.heads * (factor, 1))

    def steps(self) -> list[Array]:
        """The frames of each half second in which it was seen throughout."""
        groups = np.split(np.arange(len(self.times)), np.flatnonzero(np.diff(self.times // STEP_SECONDS)) + 1)
        most = max(map(len, groups))
        return [group for group in groups if len(group) >= _WHOLE_STEP_FRAME_SHARE * most]


class Steps:
    """All walks, one row a step. A step averages out the swing of the limbs."""

    def __init__(self, walks: list[Walk], camera: Camera | None) -> None:
        tables = [_tabulate(walk, camera) for walk in walks]
        self.walker = np.repeat(np.arange(len(walks)), [len(table) for table in tables])
        self.ids = np.array([walk.id for walk in walks])[self.walker]
        self._outlined = np.array([walk.outlined for walk in walks], bool)[self.walker, None]
        table = np.vstack([np.zeros((0, 9)), *tables])
        self.times = table[:, 0]
        self.feet, self.heads, self._closed_feet, self._closed_heads = np.split(table[:, 1:], 4, axis=1)
        self.middles = (self.feet + self.heads) / 2
        self.lengths = np.linalg.norm(self.heads - self.feet, axis=1)
        self.axes = (self.heads - self.feet) / np.maximum(self.lengths, 1e-9)[:, None]
        first, second, third = self.middles[:-2], self.middles[1:-1], self.middles[2:]
        travel = np.linalg.norm(third - first, axis=1)
        whole = (self.walker[2:] == self.walker[:-2]) & (
            np.abs(self.times[2:] - self.times[:-2] - 2 * STEP_SECONDS) < _STRETCH_TOLERANCE_SECONDS
        )
        straight = np.linalg.norm(first + third - 2 * second, axis=1) < _MOST_BEND_SHARE * travel
        starts = np.flatnonzero(whole & straight & (travel > _LEAST_TRAVEL_SHARE * self.lengths[1:-1]))
        self.stretches = np.array([starts, starts + 2])
        """The first steps and the last of each second in which a walker went some way, and straight."""

    @property
    def size_change(self) -> float:
        """The most that one walker grew or shrank in the picture, as a logarithm."""
        sizes = (
            np.percentile(self.lengths[self.walker == one], _SIZE_PERCENTILES) for one in set(self.walker)
        )
        return max((np.ptp(np.log(size)) for size in sizes), default=0.0)

    def heights(self, camera: Camera) -> Array:
        feet, heads = self._closed_feet, self._closed_heads
        return camera.height(np.where(self._outlined, under_head(camera, feet, heads), feet), heads)

    def evidence(self, start: Camera) -> Evidence:
        parts = self._residuals(start)
        sigmas = [*map(robust_sigma, parts, _LEAST_RESIDUAL_SIGMAS), _PACE_SPREAD]
        striding = self.stretches[0]
        paced = striding[np.unique(self.walker[striding], return_index=True)[1]]
        return Evidence(
            lambda camera: np.concatenate(
                [part / sigma for part, sigma in zip(self._residuals(camera), sigmas)]
            ),
            np.concatenate([self.ids, self.ids, self.ids[striding], self.ids[paced]]),
            _independent_share(parts[0]) ** 0.5,
        )

    def _residuals(self, camera: Camera) -> list[Array]:
        heights = np.log(np.maximum(self.heights(camera), 1e-3))
        up, (first, last) = camera.up(self.middles), self.stretches
        ground = camera.ground(self.feet)
        travel = np.linalg.norm(ground[last] - ground[first], axis=1)
        paces = np.log(travel / (self.times[last] - self.times[first]) + 1e-9)
        usual = _robust_means(paces, self.walker[first])
        return [
            heights - _robust_means(heights, self.walker)[self.walker],
            self.axes[:, 0] * up[:, 1] - self.axes[:, 1] * up[:, 0],
            paces - usual[self.walker[first]],
            usual[np.unique(self.walker[first])] - paces.mean(),
        ]


def _tabulate(walk: Walk, camera: Camera | None) -> Array:
    """For each step: its time, its mean foot and head, and those with the feet together."""
    ends, gait, rows = np.hstack([walk.feet, walk.heads]), Gait(), []
    heights = (
        camera.height(walk.feet, walk.heads) if camera else np.linalg.norm(walk.heads - walk.feet, axis=1)
    )
    for group in walk.steps():
        gait.add(walk.times[group], heights[group])
        low, middle = (group[frames] for frames in low_and_middle(heights[group]))
        rows.append(
            [walk.times[group].mean(), *ends[group].mean(axis=0), *ends[middle].mean(axis=0), *ends[low]]
        )
    means, middles, lows = np.split(np.array(rows), [5, 9], axis=1)
    # A stride grows with the walker in the picture, and noise does not.
    lengths = np.linalg.norm(middles[:, 2:] - middles[:, :2], axis=1, keepdims=True)
    strides = gait.swing * lengths / lengths.mean()
    swings = strides / np.sqrt(strides**2 + 1 - gait.swing**2)
    return np.hstack([means, middles + swings * (lows - middles)])


def _independent_share(errors: Array) -> float:
    """What each of a series is worth, when it tends to repeat the error of the one before."""
    signs = np.sign(errors)  # so that outliers do not count
    correlation = np.clip(np.sin(np.pi / 2 * np.mean(signs[1:] * signs[:-1])), 0, _MOST_CORRELATION)
    return float((1 - correlation) / (1 + correlation))


def _robust_means(values: Array, groups: Array) -> Array:
    """Each group's mean, reweighted so that outliers hardly count."""
    weights = np.ones(len(values))
    for _ in range(_REWEIGHT_ITERATIONS):
        centres = np.bincount(groups, weights * values) / np.maximum(np.bincount(groups, weights), 1e-12)
        errors = values - centres[groups]
        weights = 1 / (1 + (errors / (_OUTLIER_MEAN_ERRORS * np.abs(errors).mean() + 1e-9)) ** 2) ** 2
    return centres
