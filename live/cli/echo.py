"""`livetrack echo`."""

import itertools
import threading

import click
import msgspec

from live.bus.client import receive
from live.bus.messages import topic_of
from live.bus.topics import TOPICS
from live.cli import options
from live.errors import InputError, unknown

_HINT_SECONDS = 3
_ONLY_WITH = {"events": "a zone, a line, --clips or --mqtt", "frames": "--publish-frames"}


@click.command("echo")
@click.argument("topics", metavar="[TOPIC]...", nargs=-1)
@click.option("--count", type=click.IntRange(min=1), metavar="N", help="Stop after this many messages.")
@options.connect
@options.flags("keys")
@options.camera
def command(
    topics: tuple[str, ...], count: int | None, connect: str, keys: str | None, camera: str | None
) -> None:
    """Print a running pipeline's messages as JSON lines.

    With no topic, it prints them all but frames. Name a user node's own topic with a slash: counts/
    """
    for topic in topics:
        if topic not in TOPICS and not topic.endswith("/"):
            raise InputError(
                f"{unknown('topic', topic, TOPICS)} For a node's own, add a slash: {topic[:60]}/"
            )
    names = [topic.rstrip("/") for topic in topics] or [topic for topic in TOPICS if topic != "frames"]
    messages = receive(names, connect, camera, keys=keys)
    hint = threading.Timer(_HINT_SECONDS, click.echo, [_waiting(names, connect, camera)], {"err": True})
    hint.daemon = True
    hint.start()
    for parts in itertools.islice(messages, count):
        hint.cancel()
        fields = msgspec.msgpack.decode(parts[1])
        click.echo(msgspec.json.encode({"topic": topic_of(parts), **fields}))


def _waiting(topics: list[str], address: str, camera: str | None) -> str:
    text = f"Waiting for messages from {address}"
    text += f" about the camera {camera!r}. `livetrack status` lists the cameras." if camera else "."
    if all(topic in _ONLY_WITH for topic in topics):
        text += "".join(f" A camera publishes {topic} only with {_ONLY_WITH[topic]}." for topic in topics)
    return text
