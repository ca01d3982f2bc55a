"""The tracking methods. A new one is a file with a `Method`, and a row here."""

from collections.abc import Sequence

METHODS = {
    "ellipse": "live.tracking.ellipse:Ellipse",
}


def default_method(box: Sequence[float]) -> str:
    return "ellipse"
