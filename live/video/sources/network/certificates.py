"""Decides whether a server is the one that was meant, before anything is sent to it."""

import contextlib
import hashlib
import shlex
import ssl
from collections.abc import Callable

from live.errors import InputError, NotYet
from live.files.pins import Pins
from live.files.state import StateFolder
from live.tls import checking_context
from live.video.sources.location import SourceOptions

Handshake = Callable[[ssl.SSLContext], ssl.SSLSocket]


class Untrusted(NotYet):
    """So is a good certificate, to a machine that does not know the date yet."""


def connect_trusted(server: str, handshake: Handshake, options: SourceOptions) -> ssl.SSLSocket:
    """Takes a certificate that an authority signed, the one seen last, or the first ever seen.

    A signed one is remembered too, or an impostor's would later pass as the first.
    """
    if options.verify_tls:
        try:
            return handshake(checking_context())
        except ssl.SSLCertVerificationError as error:
            raise Untrusted(
                f"{server} has a certificate that is not trusted ({error.verify_message.rstrip('.')}). "
                "Name its issuer's in SSL_CERT_FILE, or leave out --verify-tls."
            ) from None
    pins, link = Pins(options.state), handshake(_unchecked_context())
    shown, pin = _fingerprint(link), pins.get(server)
    if shown == pin:
        return link
    link.close()
    try:
        link = handshake(checking_context())
    except (ssl.SSLError, ConnectionResetError):
        if pin is not None:
            raise _changed(server, shown, options) from None
    else:
        with contextlib.suppress(InputError):
            pins.set(server, _fingerprint(link))
        return link
    try:
        pins.set(server, shown)
    except InputError as error:
        raise Untrusted(f"The certificate of {server} has to be remembered. {error}") from None
    return connect_trusted(server, handshake, options)


def _changed(server: str, shown: str, options: SourceOptions) -> Untrusted:
    state = ["--state", str(StateFolder(options.state).path)] if options.state else []
    return Untrusted(
        f"{server} has another certificate than before, so nothing was sent to it. If you know why, as after "
        f"resetting the camera, run: {shlex.join(['livetrack', 'trust', server, shown, *state])}"
    )


def _fingerprint(link: ssl.SSLSocket) -> str:
    return hashlib.sha256(link.getpeercert(binary_form=True) or b"").hexdigest()


def _unchecked_context() -> ssl.SSLContext:
    """Takes any certificate, and the old protocols and short keys that cameras have."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    context.minimum_version = ssl.TLSVersion.MINIMUM_SUPPORTED
    context.set_ciphers("DEFAULT:@SECLEVEL=0:!aNULL")
    return context
