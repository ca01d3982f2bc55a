"""What a source's text means, and how it is shown without its password."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal
from urllib.parse import quote, unquote

from live.errors import InputError, unknown

_SCHEMES = ("rtsp", "rtsps", "http", "https")
_VIDEO_FILE = re.compile(r"\.(mp4|m4v|mov|mkv|webm|avi)(\?.*)?$", re.IGNORECASE)
# The login runs to the last @, so a password may hold any character.
_LOGIN = re.compile(r"(\w+://)([^:/]*):(.*)@([^@]*)", re.DOTALL)
_SECRET_FIELD = re.compile(r"((?:password|passwd|pass|pwd|token|key|secret)=)([^&;]+)", re.IGNORECASE)


@dataclass(frozen=True, repr=False)
class Location:
    text: str

    @property
    def kind(self) -> Literal["webcam", "url", "file"]:
        if re.fullmatch(r"[0-9]{1,3}|/dev/video[0-9]+|/dev/v4l/.+", self.text):
            return "webcam"
        return "url" if re.match(r"\w+://", self.text) else "file"

    @property
    def scheme(self) -> str:
        return self.text.partition("://")[0].lower()

    @property
    def is_live(self) -> bool:
        if self.kind == "url":
            return not (self.scheme.startswith("http") and _VIDEO_FILE.search(self.text))
        return self.kind == "webcam"

    @property
    def urls(self) -> list[str]:
        """The URL as FFmpeg wants it. A password such as `a%41` has two readings, so there may be two."""
        found = _LOGIN.fullmatch(self.text)
        if not found:
            return [self.text]
        scheme, user, password, rest = found.groups()
        readings = (unquote(password, errors="surrogateescape"), password)
        encoded = (quote(os.fsencode(reading), safe="") for reading in readings)
        return list(dict.fromkeys(f"{scheme}{quote(unquote(user), safe='')}:{one}@{rest}" for one in encoded))

    def __str__(self) -> str:
        if self.kind != "url":
            return f"webcam {self.text}" if self.text.isdigit() else self.text
        found = _LOGIN.fullmatch(self.text)
        return _SECRET_FIELD.sub(r"\1***", found.expand(r"\1\2:***@\4") if found else self.text)

    def scrub(self, text: str) -> str:
        """`text`, with this source's URL masked in any of its spellings."""
        if self.kind == "url":
            for url in (self.text, *self.urls):
                text = text.replace(url, str(self))
        return text

    def check(self) -> None:
        if self.kind == "url" and self.scheme not in _SCHEMES:
            raise unknown("kind of URL", self.scheme, _SCHEMES)
        if self.kind == "file" and not (self.text and os.path.exists(self.text)):
            login = re.sub(r":[^/\\].*@", ":***@", self.text)  # perhaps a URL that lacks its scheme
            raise InputError(f"The source {login} does not exist.")
        if self.kind == "webcam" and (device := self.device) and not device.exists():
            raise InputError(f"The webcam {device} is missing. Is it plugged in?")

    @property
    def device(self) -> Path | None:
        """A webcam's device file, on systems that have them."""
        if not self.text.isdigit():
            return Path(self.text)
        return Path(f"/dev/video{int(self.text)}") if os.uname().sysname == "Linux" else None
