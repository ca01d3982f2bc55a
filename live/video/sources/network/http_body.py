"""An HTTP answer as a file that FFmpeg can read."""

import contextlib
import io
import re

from live.errors import InputError
from live.video.sources.network.http_client import NETWORK_ERRORS, READ_SECONDS, HttpClient
from live.video.sources.source import SourceDown

_HEAD_BYTES = 2**18
_FIRST_BYTES = 16  # enough to tell a playlist or an MP4
_NEAR_BYTES = 2**18  # reading through this much is cheaper than another request


class HttpBody:
    """Reading never raises, because FFmpeg calls it: a failure is an early end, with `broken` set."""

    def __init__(
        self, client: HttpClient, url: str, byte_range: str = "0-", seconds: float = READ_SECONDS
    ) -> None:
        self._client, self._response = client, client.get(url, byte_range, seconds)
        headers = self._response.headers
        self.url, self.content_type = self._response.url, headers.get("Content-Type", "").lower()
        stated = headers.get("Content-Length", "") if "Transfer-Encoding" not in headers else ""
        self.length = int(stated) if re.fullmatch("[0-9]+", stated) else None
        self._takes_ranges = self._response.status_code == 206 and byte_range == "0-"
        self.broken = self._closed = False
        self.head = b""
        """The start of the body, as far as it has been received."""
        self._position = self._received = 0
        self.look_ahead(_FIRST_BYTES)

    def look_ahead(self, size: int) -> bool:
        """Before any read: makes `head` this long, and says whether the body is."""
        while len(self.head) < size and (data := self._receive(_HEAD_BYTES)):
            if self._received > len(self.head):
                self.head += data
        return len(self.head) >= size

    def read(self, size: int = _HEAD_BYTES) -> bytes:
        if self._position < len(self.head):
            data = self.head[self._position : self._position + size]
        elif self._closed or (self.seekable() and self._position >= (self.length or 0)):
            data = b""
        else:
            data = self._read_on(size) or (self._read_anew(size) if self.seekable() else b"")
        self._position += len(data)
        return data

    def seekable(self) -> bool:
        return self._takes_ranges and self.length is not None

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self.length or 0)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def close(self) -> None:
        """Also ends a read that is waiting on another thread."""
        self._closed = True
        with contextlib.suppress(RuntimeError, *NETWORK_ERRORS):
            self._response.raw.shutdown()
        self._response.close()

    def _read_on(self, size: int) -> bytes:
        while 0 < (gap := self._position - self._received) <= _NEAR_BYTES and self._receive(gap):
            pass
        return self._receive(size) if self._position == self._received else b""

    def _read_anew(self, size: int) -> bytes:
        """After a seek, or a download that broke."""
        self._response.close()
        try:
            self._response = self._client.get(self.url, f"{self._position}-")
        except (InputError, SourceDown):
            self.broken = True
            return b""
        self._received, self.broken = self._position, self._response.status_code != 206
        return b"" if self.broken else self._receive(size)

    def _receive(self, size: int) -> bytes:
        try:
            data: bytes = self._response.raw.read1(size, decode_content=True)
        except (*NETWORK_ERRORS, AttributeError):  # the last if it is closed meanwhile
            self.broken = True
            return b""
        if self._received == len(self.head) < _HEAD_BYTES:
            self.head += data
        self._received += len(data)
        return data
