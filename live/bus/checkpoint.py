"""What a node saves for after its restart, here or on another machine. The supervisor keeps it, unread."""

from collections.abc import Mapping
from typing import Any

import msgspec

from live.bus.messages import encode

SHOWN = "shown"
"""The one entry that the nodes which serve all cameras are told."""


class Checkpoint:
    """Values by name. Changes cross with the messages of the step that made them."""

    def __init__(self, saved: Mapping[str, bytes] | None = None) -> None:
        self.saved = dict(saved or {})
        self.changes: dict[str, bytes | None] = {}

    def get(self, name: str, kind: Any, default: Any = None) -> Any:
        return msgspec.msgpack.decode(self.saved[name], type=kind) if name in self.saved else default

    def put(self, name: str, value: object) -> None:
        if (content := encode(value)) != self.saved.get(name):
            self.saved[name] = self.changes[name] = content

    def forget(self, name: str) -> None:
        if self.saved.pop(name, None) is not None:
            self.changes[name] = None


def apply_changes(saved: dict[str, bytes], changes: Mapping[str, bytes | None]) -> None:
    for name, content in changes.items():
        if content is None:
            saved.pop(name, None)
        else:
            saved[name] = content
