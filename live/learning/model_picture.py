"""A picture of a model: each phase's mean shape and main modes, and the transitions."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from live.imaging.geometry import Array
from live.tracking.outlines.model import Model
from live.tracking.targets.models import AnyModel

_MODES_SHOWN = 2


def draw_model(model: AnyModel, path: Path) -> None:
    draw = _outline if isinstance(model, Model) else _points
    phases, count, size = len(model.transitions), len(model.modes), model.phase_means.shape[1]
    figure = Figure(figsize=(1.7 * phases + 4, 6), dpi=110, layout="constrained")
    halves = figure.add_gridspec(1, 2, width_ratios=[1.7 * phases, 4])
    left, right = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    grid = left.subplots(1 + _MODES_SHOWN, phases, squeeze=False, sharex=True, sharey=True)
    for phase, column in enumerate(grid.T):
        arriving, mean = model.pairs[:, 1] == phase, model.phase_means[phase, :count]
        spread = model.pair_covariances[arriving].mean(axis=0)[size:, size:][:count, :count]
        lengths = np.linalg.norm(model.modes.reshape(count, -1), axis=1)
        variances, directions = np.linalg.eigh(spread * np.outer(lengths, lengths))
        for row, axes in enumerate(column):
            draw(axes, model.shapes(mean), "#d5dae3" if row else "#3b82c4", solid=True)
            for sign, colour in ((-2, "#e07b39"), (2, "#3b82c4")) if 0 < row <= count else ():
                shape = model.shapes(mean + sign * np.sqrt(variances[-row]) * directions[:, -row] / lengths)
                draw(axes, shape, colour, solid=False)
            axes.set_title(f"mode {row}, ±2σ" if row else f"phase {phase}", fontsize=10)
            axes.set_aspect("equal")
            axes.axis("off")
    grid[0, 0].invert_yaxis()
    axes = right.subplots()
    axes.imshow(model.transitions, cmap="Blues", vmin=0, vmax=1.4)
    for start, end in model.pairs.astype(int):
        axes.text(end, start, f"{model.transitions[start, end]:.2f}", ha="center", va="center")
    axes.set(
        title="transitions",
        xlabel="to phase",
        ylabel="from phase",
        xticks=range(phases),
        yticks=range(phases),
    )
    figure.savefig(path)


def _outline(axes: Axes, shape: Array, colour: str, solid: bool) -> None:
    axes.fill(*shape.T, fill=solid, color=colour, linewidth=0 if solid else 1)


def _points(axes: Axes, shape: Array, colour: str, solid: bool) -> None:
    axes.plot(*shape.T, ".", markersize=4 if solid else 2.5, color=colour)
