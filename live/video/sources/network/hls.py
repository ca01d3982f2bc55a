"""HLS playlists."""

import io
import zlib
from collections import deque
from collections.abc import Iterator
from typing import BinaryIO

import av
from av.container import InputContainer

from live.errors import InputError
from live.video.sources.containers import OLD_PYAV, QUICK_START, open_container
from live.video.sources.location import with_login
from live.video.sources.network.http_body import HttpBody
from live.video.sources.network.http_client import READ_SECONDS, HttpClient
from live.video.sources.source import Source, SourceDown

_REMEMBERED_PACKETS = 4000


class Playlist:
    def __init__(self, source: Source, client: HttpClient) -> None:
        self._source, self._client = source, client
        self._seen: deque[tuple[int | None, int]] = deque(maxlen=_REMEMBERED_PACKETS)

    def open(self, url: str) -> InputContainer:
        options = QUICK_START | {"http_persistent": "0"}  # with it, FFmpeg 9 aborts when segments are missing
        common = {"format": "hls", "options": options, "timeout": READ_SECONDS}
        # FFmpeg fetches segments with its own default for certificates, whatever it is told.
        if url.startswith("https:") and (self._source.options.verify_tls or not OLD_PYAV):
            return open_container(url, io_open=self._fetch, **common)
        login = self._client.login if self._client.is_own_host(url) else None
        return open_container(with_login(url, *login) if login else url, **common)

    def unseen(self, packets: Iterator[av.Packet], _: str) -> Iterator[av.Packet]:
        """Leaves out what an earlier connection gave, since each starts three segments back."""
        earlier = set(self._seen)
        for packet in packets:
            mark = (packet.pts, zlib.crc32(bytes(packet)))
            if mark not in earlier:
                earlier = set()
                self._seen.append(mark)
                yield packet

    def _fetch(self, url: str, _: int, options: dict[str, str]) -> HttpBody | BinaryIO:
        end = options.get("end_offset")
        try:
            return HttpBody(self._client, url, f"{options.get('offset', 0)}-{int(end) - 1 if end else ''}")
        except (InputError, SourceDown):
            if url.startswith("crypto"):
                self._source.warn_once(
                    f"{self._source.location} has encrypted segments, which cannot be read."
                )
            return io.BytesIO()  # FFmpeg goes on to the next segment, or gives up
