"""CURVE keys: a folder with one pair for the pipeline, and one or more for its clients."""

from collections.abc import Collection
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import zmq
import zmq.auth

from live.errors import InputError

KEY_FILES = ("server.key", "server.key_secret", "client.key", "client.key_secret")


def create_keys(folder: Path) -> None:
    if any((folder / name).exists() for name in KEY_FILES):
        raise InputError(f"{folder} already has keys. Choose another folder.")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for side in ("server", "client"):
            (folder / f"{side}.key_secret").touch(0o600)
            zmq.auth.create_certificates(folder, side)
    except OSError as error:
        raise InputError(f"Cannot write {folder}: {error.strerror}.") from None


def secure_server(socket: zmq.Socket, folder: str) -> None:
    _identify(socket, Path(folder, "server.key_secret"))
    socket.set(zmq.CURVE_SERVER, 1)


def secure_client(socket: zmq.Socket, folder: str) -> None:
    _identify(socket, Path(folder, "client.key_secret"))
    socket.set(zmq.CURVE_SERVERKEY, _read(Path(folder, "server.key"))[0])


def allowed_clients(folder: str) -> set[bytes]:
    return {_read(path)[0] for path in Path(folder).glob("*.key")}


def guard(context: zmq.Context, allowed: Collection[bytes]) -> Any:
    """Starts the thread that admits only the clients with these public keys, to all the context's sockets."""
    from zmq.auth.thread import ThreadAuthenticator

    thread = ThreadAuthenticator(context)
    thread.start()
    thread.configure_curve_callback("*", SimpleNamespace(callback=lambda _, key: key in allowed))
    return thread


def _identify(socket: zmq.Socket, path: Path) -> None:
    public, secret = _read(path)
    if len(secret) != 40:
        raise InputError(f"{path} has no secret key in it.")
    socket.set(zmq.CURVE_PUBLICKEY, public)
    socket.set(zmq.CURVE_SECRETKEY, secret)


def _read(path: Path) -> tuple[bytes, bytes]:
    try:
        public, secret = zmq.auth.load_certificate(path)
    except (OSError, ValueError):
        public, secret = b"", None
    if len(public) != 40:
        raise InputError(f"Cannot read a key from {path}. `livetrack keys FOLDER` makes a set.")
    return public, secret or b""
