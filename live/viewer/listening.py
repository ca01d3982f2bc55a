"""The viewer's listening socket. The supervisor holds it, so the address outlives the view node."""

import contextlib
import errno
import os
import socket
from collections.abc import Iterator
from urllib.parse import quote

from msgspec import Struct

from live.bus.address import Address
from live.bus.messages import encode
from live.errors import InputError, NotYet
from live.files.state import StateFolder, new_token
from live.runtime.node.job import Provision
from live.runtime.settings.camera import Launch

_DEFAULT_PORT = 8556
_SPARE_PORTS = 100
_ELSEWHERE = ("192.0.2.1", 9)  # an address that is kept for examples


class ViewerConfig(Struct):
    socket: int
    is_loopback: bool
    token: str


@contextlib.contextmanager
def listening(launch: Launch) -> Iterator[Provision]:
    """Also tells the launch where the page is, for the links in notifications."""
    asked = _address(launch.view)
    with _listen(asked, _SPARE_PORTS if launch.view is True else 1) as listener:
        address = Address(asked.host, listener.getsockname()[1])
        token = os.environ.get("LIVETRACK_VIEW_TOKEN") or _lasting_token(StateFolder(launch.state))
        near = address.reachable
        text = f"View at http://{near.host}:{near.port}/"
        if not asked.is_loopback:
            text += f"?token={quote(token, '')}"
        if near != address:
            text += f"\nFrom another machine, put this one's name or address in place of {near.host}."
        if launch.notify and not launch.view_url and asked.is_loopback:
            text += "\nLinks in notifications open only here. For a phone, use --view 0.0.0.0:8556."
        if launch.notify:
            host = address.host if near == address else _host_in_network()
            launch.view_url = f"{(launch.view_url or f'http://{host}:{address.port}').rstrip('/')}/"
        yield Provision(
            encode(ViewerConfig(listener.fileno(), asked.is_loopback, token)), listener.fileno(), text
        )


def _host_in_network() -> str:
    with socket.socket(type=socket.SOCK_DGRAM) as link, contextlib.suppress(OSError):
        link.connect(_ELSEWHERE)  # this sends nothing, and only picks the route
        return str(link.getsockname()[0])
    return socket.gethostname()


def _lasting_token(state: StateFolder) -> str:
    try:
        return state.token()
    except InputError:  # the cameras have said that this run keeps nothing
        return new_token()


def _address(view: bool | int | str) -> Address:
    if view is True or str(view) == "0":
        return Address("127.0.0.1", _DEFAULT_PORT if view is True else 0)
    try:
        return Address.parse(str(view).removeprefix("http://").removesuffix("/"))
    except InputError:
        raise InputError(
            f"Cannot view at {view!r}. Give a port, or HOST:PORT such as 0.0.0.0:8556."
        ) from None


def _listen(address: Address, tries: int) -> socket.socket:
    try:
        return address.listen()
    except OSError as error:
        if tries > 1 and error.errno == errno.EADDRINUSE:
            return _listen(Address(address.host, address.port + 1), tries - 1)
        cause = error.strerror.partition(" (")[0] if error.strerror else error
        raise NotYet(f"Cannot view at {address.host}:{address.port}: {cause}. Choose another.") from None
