"""The one-pass scores of the Object Tracking Benchmark."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from live.bus.messages import Track, Tracks
from live.errors import InputError
from live.imaging.geometry import Array, overlap

THRESHOLDS = np.linspace(0, 1, 21)
_PRECISION_PIXELS = 20


class BoxScores(NamedTuple):
    figures: dict[str, float]
    success: Array
    """The share of frames above each of `THRESHOLDS`."""


def follow_one(log: list[Tracks], id: int | None, labelled: int) -> list[Track | None]:
    """One target's track for each labelled frame; None where the log lacks it."""
    ids = sorted({track.id for message in log for track in message.tracks})
    if (id is None and len(ids) != 1) or (id is not None and id not in ids):
        raise InputError(
            f"The log has the targets {', '.join(map(str, ids[:20])) or '(none)'}. Choose one with --id."
        )
    if log[-1].frame + 1 != labelled:
        raise InputError(f"The log covers {log[-1].frame + 1} frames, but the labels cover {labelled}.")
    found = {message.frame: track for message in log for track in message.tracks if id in (None, track.id)}
    return [found.get(frame) for frame in range(labelled)]


def score_boxes(tracks: list[Track | None], labels: Array) -> BoxScores:
    """Frames where the target is absent (NaN, or no area) count only towards `admitted`."""
    present = np.isfinite(labels).all(axis=1) & (labels[:, 2:] > 0).all(axis=1)
    if not present.any():
        raise InputError("The target is absent from every label.")
    truth = labels[present]
    found = np.array([track.box if track else [np.nan] * 4 for track in tracks])[present]
    success = (overlap(found, truth)[:, None] > THRESHOLDS).mean(axis=0)
    apart = np.linalg.norm(found[:, :2] - truth[:, :2] + (found[:, 2:] - truth[:, 2:]) / 2, axis=1)
    figures = {"frames": len(truth), "auc": success.mean(), "precision": (apart <= _PRECISION_PIXELS).mean()}
    if not present.all():
        unseen = np.array([track is None or track.state != "tracking" for track in tracks])
        figures["admitted"] = unseen[~present].mean()
    return BoxScores(figures, success)


def plot_success(scores: BoxScores, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5, 4), dpi=150, layout="constrained")
    axes = figure.subplots()
    axes.plot(THRESHOLDS, scores.success, label=f"livetrack, AUC {scores.figures['auc']:.3f}")
    axes.set(xlabel="Overlap threshold", ylabel="Share of frames above it", xlim=(0, 1), ylim=(0, 1.02))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower left")
    try:
        figure.savefig(path)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot save {path}: {error}") from None
