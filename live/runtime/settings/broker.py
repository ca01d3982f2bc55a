"""What `--mqtt URL` means."""

from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from live.errors import InputError
from live.video.sources.location import Location

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_DEFAULT_PREFIX = "livetrack"
_LONGEST_PREFIX = 100
_LONGEST_ADDRESS = 2**16 - 1  # bytes, which is MQTT's limit for a user or a password


class Broker(NamedTuple):
    shown: str
    """The URL without its password."""
    host: str
    port: int
    tls: bool
    logins: list[tuple[str, str]]
    prefix: str

    @classmethod
    def parse(cls, url: str) -> "Broker":
        """An address that is too broken to show where its password is, is not quoted."""
        location = Location(url)
        if location.kind != "url" or location.scheme not in _PORTS:
            raise InputError("The broker's address must begin with mqtt:// or mqtts://.")
        try:
            if len(url.encode()) > _LONGEST_ADDRESS:
                raise InputError(f"The broker's address is longer than {_LONGEST_ADDRESS} bytes.")
        except UnicodeError:
            raise InputError("The broker's address is not UTF-8. Write other bytes as %E9 is.") from None
        try:
            parts = urlsplit(location.without_login)
            host, port = parts.hostname or "", _PORTS[location.scheme] if parts.port is None else parts.port
            host.encode("idna")
        except ValueError:
            host, port = "", 0
        if not host or not port:
            raise InputError("The broker's address has no host, or a port that is not a number up to 65535.")
        prefix = unquote(parts.path).strip("/") or _DEFAULT_PREFIX
        reserved = prefix.startswith("$") or "+" in prefix or "#" in prefix + location.without_login
        if reserved or parts.query or not prefix.isprintable() or len(prefix) > _LONGEST_PREFIX:
            raise InputError(
                f"The path of {location} is the topics' prefix: up to {_LONGEST_PREFIX} printable "
                "characters, with no + # ? or leading $."
            )
        logins = location.logins or ([(unquote(parts.username), "")] if parts.username else [])
        return cls(str(location), host, port, location.scheme == "mqtts", logins, prefix)
