"""The certificate that each server is known by, as files in the state folder."""

import contextlib
import os
from urllib.parse import quote, unquote

from live.errors import InputError
from live.files.saving import save_whole
from live.files.state import StateFolder
from live.files.text import read_text

_FOLDER = "certificates"


class Pins:
    """SHA-256 fingerprints, by `HOST:PORT`."""

    def __init__(self, state: str | None) -> None:
        self._state = StateFolder(state)
        self._told: dict[str, str] = {}

    def get(self, server: str) -> str | None:
        file = self._state.path / _FOLDER / quote(server, safe="")
        return read_text(file).strip() if os.path.lexists(file) else None

    def set(self, server: str, fingerprint: str) -> None:
        save_whole(self._state.folder(_FOLDER) / quote(server, safe=""), f"{fingerprint}\n".encode())

    def news(self) -> dict[str, str]:
        """What has changed, for a copy on another machine."""
        now = {}
        with contextlib.suppress(OSError, InputError):
            servers = [unquote(file.name) for file in (self._state.path / _FOLDER).glob("[!.]*")]
            now = {server: pin for server in servers if (pin := self.get(server)) is not None}
        before, self._told = self._told, now
        return dict(now.items() - before.items())

    def take(self, news: dict[str, str]) -> None:
        for server, fingerprint in news.items():
            self.set(server, fingerprint)
        self._told |= news


def server_name(host: str, port: int) -> str:
    host = host.strip("[]").rstrip(".").lower()
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
