"""What a source's text means, and how it is shown without its password."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple
from urllib.parse import quote, unquote, urlsplit

from live.errors import InputError, unknown
from live.files.kinds import VIDEO_SUFFIXES

_SCHEMES = ("rtsp", "rtsps", "http", "https")
_VIDEO_FILE = re.compile(rf"({'|'.join(map(re.escape, VIDEO_SUFFIXES))})(\?.*)?$", re.IGNORECASE)
# The login runs to the last @, so a password may hold any character.
_LOGIN = re.compile(r"(\w+://)([^:/]*):(.*)@([^@]*)", re.DOTALL)
_TOKEN = re.compile(r"://[^/@]+@")
_INDEX = re.compile(r"[0-9]{1,3}")
_DEVICE = re.compile(r"/dev/(?!std|fd/|shm/).+")  # udev rules give webcams names of any kind
_SECRET_FIELD = re.compile(r"((?:password|passwd|pass?|pwd?|auth|token|key|secret)=)([^&;]+)", re.IGNORECASE)


class SourceOptions(NamedTuple):
    size: tuple[int, int] | None = None
    fps: float | None = None
    verify_tls: bool = False


@dataclass(frozen=True, repr=False)
class Location:
    text: str

    @property
    def kind(self) -> Literal["webcam", "url", "file"]:
        if re.match(r"\w+://", self.text):
            return "url"
        if _INDEX.fullmatch(self.text) or _DEVICE.fullmatch(self.text):
            return "webcam"
        linked = "\0" not in self.text and os.path.realpath(self.text).startswith("/dev/video")
        return "webcam" if linked else "file"

    @property
    def scheme(self) -> str:
        return self.text.partition("://")[0].lower()

    @property
    def is_live(self) -> bool:
        """Going by its name alone. An HTTP address may answer otherwise."""
        if self.kind == "url":
            return not (self.scheme.startswith("http") and _VIDEO_FILE.search(self.text))
        return self.kind == "webcam"

    @property
    def logins(self) -> list[tuple[str, str]]:
        """User and password. A password such as `a%41` has two readings, so there may be two."""
        found = _LOGIN.fullmatch(self.text)
        if not found:
            return []
        readings = dict.fromkeys((unquote(found[3], errors="surrogateescape"), found[3]))
        return [(unquote(found[2]), password) for password in readings]

    @property
    def without_login(self) -> str:
        """With the scheme in lower case, which is the only way that FFmpeg knows it."""
        found = _LOGIN.fullmatch(self.text)
        return f"{self.scheme}://{found[4] if found else self.text.partition('://')[2]}"

    @property
    def urls(self) -> list[str]:
        """The URL as FFmpeg wants it, for each reading of the password."""
        return [with_login(self.without_login, *login) for login in self.logins] or [self.without_login]

    def __str__(self) -> str:
        if self.kind != "url":
            return f"webcam {self.text}" if self.text.isdigit() else self.text
        found = _LOGIN.fullmatch(self.text)
        text = found.expand(r"\1\2:***@\4") if found else _TOKEN.sub("://***@", self.text, 1)
        return _SECRET_FIELD.sub(r"\1***", text)

    def scrub(self, text: str) -> str:
        """`text`, with this source's URL masked in any of its spellings."""
        if self.kind == "url":
            for url in (self.text, *self.urls):
                text = text.replace(url, str(self))
        return text

    def check(self) -> None:
        if self.kind == "url" and self.scheme not in _SCHEMES:
            raise unknown("kind of URL", self.scheme, _SCHEMES)
        if self.kind == "url" and not _has_host(self.without_login):
            raise InputError(f"{self} has no host, or a port that is not a number up to 65535.")
        if self.kind == "file" and not (self.text and os.path.exists(self.text)):
            login = re.sub(r":[^/\\].*@", ":***@", self.text)  # perhaps a URL that lacks its scheme
            raise InputError(f"The source {login} does not exist.")

    @property
    def missing_webcam(self) -> str | None:
        """What to say, if this is a webcam that is not there."""
        if self.kind == "webcam" and (device := self.device) and not device.exists():
            name = device if _INDEX.fullmatch(self.text) else self.text
            return f"The webcam {name} is missing. Is it plugged in?"
        return None

    @property
    def device(self) -> Path | None:
        """A webcam's device file, on systems that have them. A link may lead elsewhere after a replug."""
        if not _INDEX.fullmatch(self.text):
            return Path(os.path.realpath(self.text))
        return Path(f"/dev/video{int(self.text)}") if os.uname().sysname == "Linux" else None


def with_login(url: str, user: str, password: str) -> str:
    login = ":".join(quote(os.fsencode(word), safe="") for word in (user, password))
    return url.replace("://", f"://{login}@", 1)


def _has_host(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
