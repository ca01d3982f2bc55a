"""Addresses that give one picture a request."""

import contextlib
import io
import re
import time
from collections.abc import Iterator

import av

from live.video.sources.images import read_image
from live.video.sources.network.http_body import HttpBody
from live.video.sources.network.http_client import HttpClient
from live.video.sources.source import SILENT_SECONDS, Decoded, Source, SourceDown, SourceMissing

_USUAL_FPS = 5.0
_JPEG, _JPEG_SCAN, _JPEG_END = b"\xff\xd8\xff", b"\xff\xda", b"\xff\xd9"
_OTHER_IMAGES = re.compile(rb"\x89PNG|BM|RIFF....WEBP", re.DOTALL)
_MOST_BYTES = 2**25


def is_snapshot(body: HttpBody) -> bool:
    """A stream of JPEGs begins the same way, so it looks for a third. A second may be a thumbnail."""
    if not body.head.startswith(_JPEG):
        return bool(_OTHER_IMAGES.match(body.head))
    if body.length and body.content_type.startswith("image/"):
        return True
    parser, parsed, whole = av.CodecContext.create("mjpeg", "r"), 0, 0
    # The parser gives a picture out when the next one starts.
    while whole < 2 and parsed < _MOST_BYTES and body.look_ahead(parsed + 1):
        whole, parsed = whole + len(parser.parse(body.head[parsed:])), len(body.head)
    return whole < 2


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
        except (SourceDown, SourceMissing):
            failing_since = failing_since or due
            if time.monotonic() >= failing_since + SILENT_SECONDS:
                raise
        else:
            failing_since = None
            yield picture


def _picture(source: Source, body: HttpBody) -> Decoded:
    data = bytearray()
    with contextlib.closing(body):
        while len(data) < _MOST_BYTES and (more := body.read()):
            data += more
    cut_short = body.broken or (data.startswith(_JPEG) and data.rfind(_JPEG_END) < data.rfind(_JPEG_SCAN))
    picture = None if cut_short else read_image(source, io.BytesIO(data))
    if picture is None:
        raise SourceDown("sends no whole picture")
    return picture
