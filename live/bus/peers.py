"""Tells which of this machine's users is at the other end of a TCP connection."""

import contextlib
import ipaddress
import os
import socket
import struct
from collections.abc import Sequence

# Linux's sock_diag, which `ss` uses. One exact question is quick, where /proc/net/tcp lists every socket.
_NETLINK_SOCK_DIAG, _BY_FAMILY, _REQUEST = 4, 20, 1
_ANY = 0xFFFFFFFF
_LISTENING = 10
_HEADER = struct.Struct("=IHH8x")
_ANSWER = struct.Struct("=4xH10xxB62xII")  # the message's type, and the socket's state, user and inode


def is_owner(connection: socket.socket) -> bool:
    """Whether its other end is this user's or root's."""
    with contextlib.suppress(OSError, AttributeError, struct.error):  # then nobody is known
        kind, state, user, inode = _ANSWER.unpack_from(
            _describe(connection.getpeername(), connection.getsockname())
        )
        # A closed socket lingers as root's, with no inode. For one that is gone, a listener may answer.
        return kind == _BY_FAMILY and inode != 0 and state != _LISTENING and user in (0, os.geteuid())
    return False


def _describe(local: Sequence, remote: Sequence) -> bytes:
    hosts = [ipaddress.ip_address(end[0]) for end in (local, remote)]
    family = socket.AF_INET if hosts[0].version == 4 else socket.AF_INET6
    question = (
        struct.pack("=BBxxI", family, socket.IPPROTO_TCP, _ANY)
        + struct.pack("!HH16s16s", local[1], remote[1], hosts[0].packed, hosts[1].packed)
        + struct.pack("=III", 0, _ANY, _ANY)  # any interface, and no cookie
    )
    with socket.socket(socket.AF_NETLINK, socket.SOCK_DGRAM, _NETLINK_SOCK_DIAG) as kernel:
        kernel.send(_HEADER.pack(_HEADER.size + len(question), _BY_FAMILY, _REQUEST) + question)
        return kernel.recv(4096)
