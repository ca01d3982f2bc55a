"""Scores outlines against masks: overlap, and the distances of the thesis's section 4.4."""

from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from live.bus.messages import Track
from live.errors import InputError
from live.imaging.geometry import Array
from live.tracking.outlines.files import read_mask
from live.tracking.outlines.polygon import evenly, filled, normals, simple, traced

_LANDMARKS = 100
_DENSITY = 4  # points a landmark
_SEGMENT = 2  # landmarks each way


def score_outlines(tracks: list[Track | None], masks: list[Path], size: list[int]) -> dict[str, float]:
    """The first frame was given, so it is not scored. Distances need both an outline and a mask."""
    if not any(track and track.contour for track in tracks):
        raise InputError("The log has no outlines. Run with --outline, or with --method cascade.")
    if not size:
        raise InputError("The log does not give the video's size, so masks cannot be compared with it.")
    overlaps, rows = [], []
    for track, path in zip(tracks[1:], masks[1:]):
        truth = read_mask(path)
        if list(truth.shape[::-1]) != size:
            raise InputError(
                f"{path} is {truth.shape[1]}x{truth.shape[0]}, but the video is {size[0]}x{size[1]}."
            )
        outline = np.array(track.contour) if track and track.contour else None
        mask, edge = truth * 0 if outline is None else filled(outline, truth.shape), traced(truth)
        if edge is not None:
            overlaps.append((mask & truth).sum() / (mask | truth).sum())
            if outline is not None:
                rows.append(distances(outline, edge))
    if not rows:
        raise InputError("No mask after the first has anything in it.")
    means = dict(zip(("mean_squared", "hausdorff", "surprisal"), np.mean(rows, axis=0)))
    return {"frames": len(overlaps), "j": np.mean(overlaps), **means}


def distances(first: Array, second: Array) -> tuple[float, float, float]:
    """Mean squared, segmental Hausdorff (4.27) and surprisal (4.29) distances, in pixels."""
    count = _LANDMARKS * _DENSITY
    a, b = (evenly(simple(evenly(outline, count)), count) for outline in (first, second))
    apart, order = cdist(a, b), np.arange(count)
    # Landmarks correspond by arc length, from the start that brings them closest.
    start = apart[order, (order + order[:, None]) % count].sum(axis=1).argmin()
    b, apart = np.roll(b, -start, axis=0), np.roll(apart, -start, axis=1)
    segments = (order[::_DENSITY, None] + np.arange(-_SEGMENT * _DENSITY, _SEGMENT * _DENSITY + 1)) % count
    blocks = apart[segments[:, :, None], segments[:, None]]
    hausdorff = np.maximum(blocks.min(axis=1).max(axis=1), blocks.min(axis=2).max(axis=1)).mean()
    squared = (np.square(apart.min(axis=0)).mean() + np.square(apart.min(axis=1)).mean()) / 2
    surprise = np.linalg.norm(_surprisal(a[::_DENSITY]) - _surprisal(b[::_DENSITY]), axis=1).mean()
    return squared, hausdorff, surprise


def _surprisal(curve: Array) -> Array:
    """Outward vectors as long as each turn is unlikely: -log of a von Mises density, less its least."""
    steps = np.diff(curve @ np.array([1, 1j]), append=complex(*curve[0]))
    return normals(curve) * (1 - np.cos(np.angle(steps * np.roll(steps, 1).conj())))[:, None]
