"""The supervisor's part in a camera's events: none is lost with a node, and idle frames stay inside."""

import math
from collections import deque
from collections.abc import Collection

import msgspec

from live.bus.link import message_parts, read_message
from live.bus.messages import Events
from live.events.memory import closing_after
from live.runtime.supervisor.node_table import EVENTS
from live.runtime.supervisor.supervised_node import SupervisedNode

_MOST_KEPT = 600  # a frame's message and its tracks, for ten seconds at 30 fps
_QUIET_SECONDS = 1.0 - 1e-4
_decode = msgspec.msgpack.Decoder(Events).decode


def needs_events(nodes: Collection[SupervisedNode]) -> bool:
    """Only when all nodes are ready is it known whether a user's reads events, or writes its own."""
    is_read = any(Events.topic in node.reads for node in nodes)
    is_written = any(Events.topic in node.writes for node in nodes)
    return any(node.row is EVENTS for node in nodes) or (is_read and not is_written)


def events_clash(nodes: Collection[SupervisedNode]) -> str | None:
    """What to say, if a user's node has the name or the topic of the built-in one."""
    for node in nodes:
        if node.row is not EVENTS and (node.row.name == EVENTS.name or Events.topic in node.writes):
            return (
                f"Zones, lines, clips and MQTT need the name events, which your node {node.row.name} has "
                "taken. Rename its class or its topic."
            )
    return None


class EventRelay:
    def __init__(self) -> None:
        self.published: Events | None = None
        self._inputs: deque[tuple[int, list[bytes]]] = deque(maxlen=_MOST_KEPT)
        self._last: list[bytes] = []
        self._answered, self._published_pts = -1, -math.inf

    def keep(self, newest_frame: int, parts: list[bytes]) -> None:
        """Takes a message that the events node reads."""
        self._inputs.append((newest_frame, parts[:3]))

    def unanswered(self) -> list[list[bytes]]:
        """What a restarted node has to catch up on."""
        return [parts for frame, parts in self._inputs if frame > self._answered]

    def is_news(self, parts: list[bytes]) -> bool:
        """Takes the next message, and says whether subscribers and the log get it."""
        message, before = _decode(parts[1]), self.published
        self._last, self._answered = parts, message.frame
        same = before and (before.zones, before.lines) == (message.zones, message.lines)
        if same and not message.events and message.pts < self._published_pts + _QUIET_SECONDS:
            return False
        self.published, self._published_pts = message, message.pts
        return True

    def closing(self) -> list[bytes] | None:
        """The events that the node owes, if it ended before it could give them."""
        if not self._last:
            return None
        closing = closing_after(read_message(self._last, Events))
        return message_parts(closing) if closing.events else None
