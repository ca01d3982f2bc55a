"""The tracking methods. A new one is a file with a `Method`, and a row here."""

from collections.abc import Sequence

METHODS = {
    "fused": "live.tracking.fused:Fused",
    "tiny": "live.tracking.tiny:Tiny",
    "ellipse": "live.tracking.ellipse:Ellipse",
}
_TINY_AREA = 64  # square pixels


def default_method(box: Sequence[float]) -> str:
    return "tiny" if box[2] * box[3] <= _TINY_AREA else "fused"
