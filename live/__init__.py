"""Real-time tracking for live cameras. `__all__` is the whole public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from live.bus.client import subscribe
    from live.bus.messages import (
        Detection,
        Detections,
        Events,
        Frame,
        Health,
        Measures,
        Message,
        Motion,
        StoredEvent,
        Track,
        Tracks,
    )
    from live.results.result import Result
    from live.runtime.node.base import Latest, NeverLost, Node
    from live.runtime.whole_file.caller import track
    from live.tracking.targets.tracker import Tracker

__all__ = [
    "Detection",
    "Detections",
    "Events",
    "Frame",
    "Health",
    "Latest",
    "Measures",
    "Message",
    "Motion",
    "NeverLost",
    "Node",
    "Result",
    "StoredEvent",
    "Track",
    "Tracker",
    "Tracks",
    "subscribe",
    "track",
]

# Loaded on first use, so that a subscriber never pays for numba or OpenCV.
_HOMES = {
    "subscribe": "live.bus.client",
    **dict.fromkeys(("Latest", "NeverLost", "Node"), "live.runtime.node.base"),
    "track": "live.runtime.whole_file.caller",
    "Result": "live.results.result",
    "Tracker": "live.tracking.targets.tracker",
}


def __dir__() -> list[str]:
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'live' has no attribute {name!r}")
    return getattr(import_module(_HOMES.get(name, "live.bus.messages")), name)
