"""How the other end of a TLS connection is checked."""

import ssl


def checking_context() -> ssl.SSLContext:
    """By the system's authorities, or those in SSL_CERT_FILE."""
    context = ssl.create_default_context()
    # Python 3.13 asks for extensions that an authority made by `openssl req` does not have.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context
