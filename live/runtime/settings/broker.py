"""What `--mqtt URL` means."""

from typing import NamedTuple
from urllib.parse import parse_qsl, unquote, urlsplit

from live.errors import InputError
from live.video.sources.location import Location

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_DEFAULT_PREFIX, _DEFAULT_DISCOVERY_PREFIX = "livetrack", "homeassistant"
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
    discovery_prefix: str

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
        options = dict(parse_qsl(parts.query.replace("+", "%2B"), keep_blank_values=True))
        prefix = unquote(parts.path).strip("/") or _DEFAULT_PREFIX
        discovery_prefix = options.pop("discovery", _DEFAULT_DISCOVERY_PREFIX).strip("/")
        if (
            options
            or "#" in location.without_login
            or not (_is_prefix(prefix) and _is_prefix(discovery_prefix))
        ):
            raise InputError(
                f"The path of {location} is the topics' prefix, and ?discovery= may give Home Assistant's. "
                f"Each has up to {_LONGEST_PREFIX} printable characters, with no + # ? or leading $."
            )
        logins = location.logins_to_try
        return cls(str(location), host, port, location.scheme == "mqtts", logins, prefix, discovery_prefix)


def _is_prefix(text: str) -> bool:
    is_reserved = text.startswith("$") or "+" in text or "#" in text
    return 0 < len(text) <= _LONGEST_PREFIX and text.isprintable() and not is_reserved
