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


@click.command("echo")
@click.argument("topics", metavar="[TOPIC]...", nargs=-1)
@click.option("--count", type=click.IntRange(min=1), metavar="N", help="Stop after this many messages.")
@options.connect
@options.keys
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
    whose = f" about the camera {camera!r}. `livetrack status` lists the cameras." if camera else ""
    if names == ["events"]:
        whose = f"{whose or '.'} A camera has events only with a zone, a line, --clips or --mqtt."
    hint = threading.Timer(
        _HINT_SECONDS, click.echo, [f"Waiting for messages from {connect}{whose}"], {"err": True}
    )
    hint.daemon = True
    hint.start()
    for parts in itertools.islice(messages, count):
        hint.cancel()
        fields = msgspec.msgpack.decode(parts[1])
        click.echo(msgspec.json.encode({"topic": topic_of(parts), **fields}))
