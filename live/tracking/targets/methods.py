"""The tracking methods. A new one is a file with a `Method`, and a row here."""

from collections.abc import Sized
from typing import Any

METHODS = {
    "fused": "live.tracking.boxes.fused:Fused",
    "tiny": "live.tracking.boxes.tiny:Tiny",
    "ellipse": "live.tracking.boxes.ellipse:Ellipse",
    "snake": "live.tracking.outlines.snake:Snake",
    "condensation": "live.tracking.outlines.sampling.condensation:Condensation",
    "metropolis": "live.tracking.outlines.sampling.metropolis:Metropolis",
    "cascade": "live.tracking.outlines.cascade:Cascade",
}
BOX_DEFAULT = "default"
"""Stands for `fused` and `tiny` together, which is what a box gets when no method is named."""
LANDMARKS = "landmarks"
"""What landmarks always get. It also marks a list of points as landmarks rather than an outline."""
FINDER = "condensation"
"""The method that can find its own target."""
CLASSES = METHODS | {
    BOX_DEFAULT: "live.tracking.boxes.handover:Handover",
    LANDMARKS: "live.tracking.landmarks.method:Landmarks",
}


def default_method(shape: Any) -> str:
    """For a box, or for an outline, whose items are points."""
    return "cascade" if len(shape) != 4 or isinstance(shape[0], Sized) else BOX_DEFAULT
