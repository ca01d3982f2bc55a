"""Sends one message to one of Apprise's addresses."""

import logging
import re
from typing import Any, NamedTuple

import apprise
from apprise.attachment.memory import AttachMemory

from live.errors import InputError, RunError

_ASSET = apprise.AppriseAsset(app_id="livetrack", app_desc="livetrack", image_url_mask="", image_url_logo="")
_ANSWER_SECONDS = 40.0  # with Apprise's 4, a slow service would be sent again what it has
_HTTP_STATUS = re.compile(r"error=([0-9]{3})\b")
_PICTURE_REFUSED = ("400", "413", "415", "422")  # as by an ntfy server that takes no attachments
_TRIES_WITH_PICTURE = 3  # after which each is followed by one without


class Note(NamedTuple):
    title: str
    body: str
    picture: bytes | None = None
    """A JPEG."""


class Service:
    """Any part of an address may be its token, as ntfy's topic is. So only its kind is ever shown."""

    def __init__(self, url: str, number: int | None = None) -> None:
        """`number` tells it from the user's other addresses."""
        scheme = re.match(r"\w{1,20}://", url := url.strip())
        self.shown = (f"{scheme[0]}***" if scheme else "***") + (f" (address {number})" if number else "")
        logging.getLogger("apprise").propagate = False  # it quotes addresses
        service = apprise.Apprise.instantiate(url, _ASSET) if scheme else None
        if service is None:
            raise InputError(
                f"Cannot notify {self.shown}. Give an address that Apprise knows, with all its parts, such "
                "as ntfys://TOPIC."
            )
        if "rto=" not in url:
            service.socket_read_timeout = _ANSWER_SECONDS
        self._service, self._failures, self._taken = service, 0, list[object]()
        service.mark_delivered = self._note_taken  # type: ignore[method-assign]  # its result does not say
        self._apprise = apprise.Apprise(service, asset=_ASSET)

    @classmethod
    def each(cls, urls: list[str]) -> dict[str, "Service"]:
        urls = list(dict.fromkeys(urls))
        return {url: cls(url, number if urls[1:] else None) for number, url in enumerate(urls, 1)}

    def send(self, note: Note) -> str | None:
        """Raises RunError. If only some of an address's recipients have it, it says so instead.

        Another try would repeat it to the others without end.
        """
        said, self._taken = list[str](), []
        picture = note.picture and AttachMemory(note.picture, name="visit.jpg", mimetype="image/jpeg")
        if self._apprise.notify(
            note.body,
            note.title,
            body_format=apprise.NotifyFormat.TEXT,  # so that a name is escaped where HTML is sent
            attach=picture or None,
            log_callback=lambda entry, _: said.append(entry.message),
            log_level=logging.WARNING,
        ):
            self._failures = 0
            return None
        status = _HTTP_STATUS.search(text := " ".join(said))
        cause = "cannot be reached" if "connection" in text.lower() else "did not take the message"
        cause = f"refused the message (HTTP {status[1]})" if status else cause
        if self._taken:
            return (
                f"{self.shown} {cause} in part. If it names several recipients, give each its own --notify."
            )
        self._failures += 1
        if note.picture and (
            self._failures > _TRIES_WITH_PICTURE or (status and status[1] in _PICTURE_REFUSED)
        ):
            return self.send(note._replace(picture=None))
        raise RunError(f"{self.shown} {cause}.")

    def _note_taken(self, key: Any, per_message: bool = False) -> None:
        self._taken.append(key)
        apprise.NotifyBase.mark_delivered(self._service, key, per_message)
