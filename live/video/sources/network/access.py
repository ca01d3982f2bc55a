"""Certificates and logins, and saying which of them kept us out."""

import re
import ssl
from collections.abc import Collection

from live.errors import InputError
from live.video.sources.location import Location


def trusted_certificates() -> str | None:
    """The system's file of them, or the one that SSL_CERT_FILE names."""
    return ssl.get_default_verify_paths().cafile


def unchecked_tls() -> ssl.SSLContext:
    """Takes any certificate, and the old protocols and short keys that cameras have."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    context.minimum_version = ssl.TLSVersion.MINIMUM_SUPPORTED
    context.set_ciphers("DEFAULT:@SECLEVEL=0")
    return context


def untrusted(location: Location, error: ssl.SSLCertVerificationError) -> InputError:
    return InputError(
        f"{location} has a certificate that is not trusted ({error.verify_message.rstrip('.')}). "
        "Name its issuer's in SSL_CERT_FILE, or leave out --verify-tls."
    )


def unknown_digest(challenges: str, known: Collection[str]) -> str | None:
    """The algorithm that a login would be attempted with, which is the last offered, unless it is `known`."""
    last = re.split(r"(?i)\bdigest\s", challenges)[-1]
    found = re.search(r'(?i)\balgorithm="?([\w-]{1,20})', last)
    return found[1].upper() if found and found[1].upper() not in known else None


def refused_login(location: Location, digest: str | None = None, other_way: str = "") -> InputError:
    if not location.logins:
        return InputError(f"{location} needs a login. Put USER:PASSWORD@ before its host.")
    if digest:
        return InputError(
            f"{location} asks for a {digest} digest login, which this installation cannot give. "
            f"Set the camera's digest algorithm to MD5 alone{other_way}."
        )
    return InputError(f"{location} refused the login. Check the user and password.")
