"""Groups events into bursts, and names each one's clip."""

import time

from live.bus.messages import Event, Events
from live.events.memory import Burst

SECONDS_BEFORE = SECONDS_AFTER = 5.0
_LONGEST_SECONDS = 60.0  # from a clip's first event; a later one starts the next clip


def notable(message: Events) -> list[Event]:
    """The events that deserve a clip: those of zones and lines or, with none of them, each new target.

    A camera that turns after someone leaves its regions, so that counts too.
    """
    if message.zones or message.lines:
        return [event for event in message.events if event.name or event.kind == "follow"]
    return [event for event in message.events if event.kind == "appear"]


def assign_clip(burst: Burst, message: Events, is_stirring: bool = False, start: float | None = None) -> None:
    """Moves `burst` on to this frame, and has the message name the clip that the frame belongs to.

    `is_stirring` says that someone moves in a zone, which is as good as an event. A file that was filmed
    at a known `start` has its clips named by that.
    """
    if message.pts > burst.last + SECONDS_AFTER:
        burst.clip = None
    if is_stirring or notable(message):
        if burst.clip is None or message.pts >= burst.first + _LONGEST_SECONDS:
            # A file is read faster than it plays, and a clock may be set back. The names must still sort.
            filmed = message.time if start is None else start + message.pts
            burst.milliseconds = max(round(1000 * filmed), burst.milliseconds + 1)
            seconds, milliseconds = divmod(burst.milliseconds, 1000)
            stamp = time.strftime("%Y%m%d-%H%M%S", time.gmtime(seconds))
            burst.clip, burst.first = f"{message.camera}-{stamp}-{milliseconds:03}Z.mp4", message.pts
        burst.last = message.pts
    message.clip = burst.clip
