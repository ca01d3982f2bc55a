"""The tracking methods. A new one is a file with a `Method`, and a row here."""

from collections.abc import Sized
from typing import Any

METHODS = {
    "fused": "live.tracking.boxes.fused:Fused",
    "tiny": "live.tracking.boxes.tiny:Tiny",
    "ellipse": "live.tracking.boxes.ellipse:Ellipse",
    "snake": "live.tracking.outlines.snake:Snake",
    "condensation": "live.tracking.outlines.condensation:Condensation",
    "metropolis": "live.tracking.outlines.metropolis:Metropolis",
    "cascade": "live.tracking.outlines.cascade:Cascade",
}
_TINY_AREA = 64  # square pixels


def default_method(shape: Any) -> str:
    """For a box, or for an outline, whose items are points."""
    if len(shape) != 4 or isinstance(shape[0], Sized):
        return "cascade"
    return "tiny" if shape[2] * shape[3] <= _TINY_AREA else "fused"
