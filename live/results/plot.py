"""Draws the targets' paths over the scene, and from above."""

import io
import math
from array import array
from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib import colormaps, patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from live.imaging.geometry import Array, place
from live.results.result import Result

_STEP_SECONDS = 0.2  # between the points of a path, which is all that a picture can show
_GAP_SECONDS = 1.5  # a path is not drawn through a longer one
_MOST_NAMED = 40  # paths; more names would hide them
_PANEL_INCHES = 7.0
_OUTLYING_PERCENT = 1  # of the places, at each end: near the horizon, a pixel is many metres
_HALO = [patheffects.withStroke(linewidth=2.5, foreground="white")]


class Paths:
    """Each target's points, with NaN where it was not seen."""

    def __init__(self) -> None:
        self._points: dict[int, array[float]] = {}
        self._drawn_at: dict[int, float] = {}

    def add(self, id: int, pts: float, point: Iterable[float]) -> None:
        points, seconds = self._points.setdefault(id, array("d")), pts - self._drawn_at.get(id, -math.inf)
        if seconds > _GAP_SECONDS:
            points.extend((math.nan, math.nan))
        if seconds >= _STEP_SECONDS:
            points.extend(point)
            self._drawn_at[id] = pts

    @property
    def by_id(self) -> dict[int, Array]:
        return {id: np.reshape(points, (-1, 2))[1:] for id, points in self._points.items()}


def plot_paths(results: Iterable[Result], scene: Array | None, pixel_aspect: float = 1.0) -> bytes:
    """A PNG. `scene` is BGR, at any size."""
    seen, placed, size = Paths(), Paths(), list[int]()
    for result in results:
        size = size or result.size
        stretch = np.divide(size, result.size) if result.size else 1  # a camera may change its size
        for track in result.tracks:
            if track.state == "tracking":
                seen.add(track.id, result.pts, place(track.box) * stretch)
        for ground in result.measures.ground:
            placed.add(ground.id, result.pts, ground.position)
    on_ground = placed.by_id
    shape = np.clip(size[1] / size[0] / pixel_aspect, 0.5, 1.3) if size else 0.75
    inches = _PANEL_INCHES * np.array([2 if on_ground else 1, shape]) + (0, 0.6)
    figure = Figure(figsize=tuple(inches), dpi=150, layout="constrained")
    panels = figure.subplots(1, 2 if on_ground else 1, squeeze=False)[0]
    _draw_scene(panels[0], seen.by_id, scene, size, pixel_aspect)
    if on_ground:
        _draw_ground(panels[1], on_ground)
    figure.savefig(png := io.BytesIO(), format="png")
    return png.getvalue()


def _draw_scene(
    axes: Axes, paths: dict[int, Array], scene: Array | None, size: Sequence[int], pixel_aspect: float
) -> None:
    _draw_paths(axes, paths)
    if size:
        if scene is not None:
            axes.imshow(scene[..., ::-1], extent=(0, size[0], size[1], 0), alpha=0.75)
        axes.set(xlim=(0, size[0]), ylim=(0, size[1]))
    axes.invert_yaxis()
    title = f"{len(paths)} path{'s' * (len(paths) != 1)}, each ending in a dot"
    axes.set(title=title, xlabel="x (pixels)", ylabel="y (pixels)", aspect=1 / pixel_aspect)


def _draw_ground(axes: Axes, paths: dict[int, Array]) -> None:
    _draw_paths(axes, paths)
    places = np.concatenate(list(paths.values()))
    low, high = np.nanpercentile(places, (_OUTLYING_PERCENT, 100 - _OUTLYING_PERCENT), axis=0)
    near = places[((2 * low - high <= places) & (places <= 2 * high - low)).all(axis=1)]
    axes.ignore_existing_data_limits = True
    axes.update_datalim(near)
    axes.autoscale_view()
    axes.set(title="From above", xlabel="right (m)", ylabel="ahead (m)", aspect="equal", adjustable="datalim")
    axes.grid(alpha=0.3)


def _draw_paths(axes: Axes, paths: dict[int, Array]) -> None:
    is_few = len(paths) <= _MOST_NAMED
    paints = colormaps["tab10"]([(id - 1) % 10 for id in paths])
    ends = np.reshape([path[-1] for path in paths.values()], (-1, 2))
    width, alpha = (1.6, 1.0) if is_few else (0.8, 0.6)
    axes.add_collection(LineCollection(list(paths.values()), colors=paints, linewidths=width, alpha=alpha))
    axes.scatter(ends[:, 0], ends[:, 1], 10 * width, paints, alpha=alpha, zorder=3)
    for id, (x, y), paint in zip(paths, ends, paints) if is_few else ():
        axes.annotate(
            str(id), (x, y), (3, 3), textcoords="offset points", color=paint, size=8, path_effects=_HALO
        )
