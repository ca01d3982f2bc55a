"""The public address, and the control port beside it."""

import ipaddress
import re
import socket
from typing import NamedTuple

from live.errors import InputError

DEFAULT_ADDRESS = "tcp://127.0.0.1:5556"


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> "Address":
        found = re.fullmatch(r"(?:tcp://)?(?:([\w.*-]+|\[[0-9a-fA-F:]+\]):)?([0-9]{1,5})", text.strip())
        if not found or not 0 < int(found[2]) < 65535 or not (host := _in_ascii(found[1] or "localhost")):
            raise InputError(f"{text!r} is not a TCP address such as {DEFAULT_ADDRESS}.")
        return cls({"localhost": "127.0.0.1", "*": "0.0.0.0"}.get(host, host), int(found[2]))

    def __str__(self) -> str:
        return f"tcp://{self.host}:{self.port}"

    @property
    def control(self) -> "Address":
        return Address(self.host, self.port + 1)

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host.strip("[]")).is_loopback
        except ValueError:
            return False

    @property
    def reachable(self) -> "Address":
        """Where a program on this machine connects to reach a socket bound here."""
        return Address({"0.0.0.0": "127.0.0.1", "[::]": "[::1]"}.get(self.host, self.host), self.port)

    def listen(self) -> socket.socket:
        family = socket.AF_INET6 if self.host.startswith("[") else socket.AF_INET
        return socket.create_server((self.host.strip("[]"), self.port), family=family)


def _in_ascii(host: str) -> str | None:
    """As ZeroMQ takes it, if it can be a host at all."""
    try:
        host = host.encode("idna").decode()
    except UnicodeError:
        return None
    return host if re.fullmatch(r"\*|\[[0-9a-fA-F:]+\]|[0-9a-zA-Z][\w.-]*", host) else None
