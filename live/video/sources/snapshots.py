"""Addresses that give one picture a request."""

import contextlib
import re
import time
from collections.abc import Iterator

import av

from live.video.sources.http_body import HttpBody
from live.video.sources.http_client import HttpClient
from live.video.sources.images import read_image
from live.video.sources.source import SILENT_SECONDS, Decoded, Source, SourceDown

_USUAL_FPS = 5.0
_JPEG = b"\xff\xd8\xff"
_OTHER_IMAGES = re.compile(rb"\x89PNG|BM|RIFF....WEBP", re.DOTALL)
_MOST_BYTES = 2**25


def is_snapshot(body: HttpBody) -> bool:
    """A bare stream of JPEGs begins the same way, so it looks for a second picture."""
    if not body.head.startswith(_JPEG):
        return bool(_OTHER_IMAGES.match(body.head))
    if body.length and body.content_type.startswith("image/"):
        return True
    parser, parsed, whole = av.CodecContext.create("mjpeg", "r"), 0, 0
    # The parser gives a picture out when the next one starts.
    while not whole and parsed < _MOST_BYTES and body.look_ahead(parsed + 1):
        whole, parsed = len(parser.parse(body.head[parsed:])), len(body.head)
    return not whole


def poll(source: Source, client: HttpClient, first: HttpBody) -> Iterator[Decoded]:
    """Ends only by raising. Small cameras fail the odd request, so only lasting failure counts."""
    interval, due = 1 / (source.options.fps or _USUAL_FPS), time.monotonic()
    yield _picture(source, first)
    failing_since = None
    while True:
        due = max(due + interval, time.monotonic())
        time.sleep(max(due - time.monotonic(), 0))
        try:
            picture = _picture(
                source, HttpBody(client, source.location.without_login, seconds=SILENT_SECONDS)
            )
        except SourceDown:
            failing_since = failing_since or due
            if time.monotonic() >= failing_since + SILENT_SECONDS:
                raise
        else:
            failing_since = None
            yield picture


def _picture(source: Source, body: HttpBody) -> Decoded:
    with contextlib.closing(body):
        picture = read_image(source, body)
    if picture is None or body.broken:
        raise SourceDown("sends no whole picture")
    return picture
