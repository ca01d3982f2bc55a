"""The launcher's end of its Ray driver.

The driver is a process of its own, because Ray takes over signals, prints to the terminal, waits minutes for
a wrong address, and ends its process at once when it loses its head.
"""

import contextlib
import os
import re
import socket
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec

from live.errors import InputError, NotYet, RunError
from live.runtime.child import Child
from live.runtime.cluster.placing.news import Joined, News, UnusableCluster

_HTTP2_GREETING, _HTTP2_SETTINGS = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", b"\x04"
_CONNECT_SECONDS = 4
_JOIN_SECONDS = 60
_CLOSE_SECONDS = 15

_RAY_DEFAULTS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # Otherwise Ray finds its own address by a socket aimed at a public DNS server. A driver takes its node's.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # or under `uv run` it uploads the current folder
    "RAY_NUM_REDIS_GET_RETRIES": "1",
    "RAY_py_gcs_connect_timeout_s": "4",
    "RAY_gcs_server_request_timeout_seconds": "5",
    "RAY_gcs_rpc_server_reconnect_timeout_s": "10",  # until the head counts as lost
}


def check_address(address: str) -> str:
    """As Ray wants it. Anything else could make Ray start a cluster of its own."""
    found = re.fullmatch(r"([\w.-]+|\[[0-9a-fA-F:]+\]):([0-9]{1,5})", address.strip())
    if address != "auto" and not (found and 0 < int(found[2]) < 2**16):
        raise InputError(
            f"The cluster {address!r} is neither `auto` nor a head's HOST:PORT, such as head:6379."
        )
    if not find_spec("ray"):
        raise InputError("--cluster needs Ray. Install livetrack with its extra: pip install '.[cluster]'")
    if not found:
        return address
    host, port = found[1], int(found[2])
    try:
        connection = socket.create_connection((host.strip("[]"), port), _CONNECT_SECONDS)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise NotYet(f"No Ray head answers at {host}:{port}: {cause}.") from None
    with connection:
        if not (os.environ.get("RAY_USE_TLS") or _speaks_http2(connection)):
            raise NotYet(f"What answers at {host}:{port} is not a Ray head, whose port is usually 6379.")
    return f"{host}:{port}"


def _speaks_http2(connection: socket.socket) -> bool:
    """As gRPC does. Ray would try any other server for a quarter of a minute."""
    with contextlib.suppress(OSError), connection.makefile("rb") as answer:
        connection.sendall(_HTTP2_GREETING)
        return answer.read(4)[3:] == _HTTP2_SETTINGS
    return False


@contextlib.contextmanager
def joined_driver(address: str) -> Iterator[tuple[Child, Joined]]:
    """The driver ends when its cameras have, and Ray then ends their actors."""
    with tempfile.TemporaryFile() as log:
        driver = Child(
            ["-m", "live.runtime.cluster.placing.driver"],
            [address],
            stdout=log,
            stderr=log,
            env=_RAY_DEFAULTS | os.environ | {"RAY_ADDRESS": address},  # which would override `auto`
            cwd="/",  # Ray would put the current folder on every worker's path
            start_new_session=True,  # Ctrl-C is the launcher's to act on
        )
        joined = None
        try:
            if not driver.connection.poll(_JOIN_SECONDS):
                raise NotYet(f"Ray's head at {address} does not answer.")
            if isinstance(joined := driver.receive(News), UnusableCluster):
                raise joined.as_error()
            if joined is None:
                log.seek(0)
                last = log.read().decode(errors="replace").strip().rpartition("\n")[2]
                raise RunError(f"Ray ended while it joined {address}: {last[:300]}")
            yield driver, joined
        finally:
            driver.close(_CLOSE_SECONDS if isinstance(joined, Joined) else 0)
