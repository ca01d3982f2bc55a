"""A camera's side of logins and TLS."""

import base64
import hashlib
import re
import ssl
import subprocess


def challenge(scheme, qop="auth", nonce="1234"):
    """`scheme` is Basic, or a digest's algorithm."""
    digest = f'Digest realm="camera", nonce="{nonce}", algorithm={scheme}' + (f', qop="{qop}"' if qop else "")
    return 'Basic realm="camera"' if scheme == "Basic" else digest


def admits(scheme, login, method, header, nonce="1234"):
    if scheme == "Basic":
        return header == "Basic " + base64.b64encode(login.encode()).decode()
    given = dict(re.findall(r'(\w+)="?([^",]*)', header or ""))
    if "response" not in given:
        return False

    def digest(*words):
        name = scheme.removesuffix("-sess").replace("-", "", 1).replace("-", "_")
        return hashlib.new(name, ":".join(words).encode()).hexdigest()

    user, password = login.split(":", 1)
    secret = digest(user, "camera", password)
    secret = digest(secret, nonce, given["cnonce"]) if scheme.endswith("-sess") else secret
    middle = [given[key] for key in ("nc", "cnonce", "qop") if "qop" in given]
    body = [digest("")] if given.get("qop") == "auth-int" else []
    return given["response"] == digest(secret, nonce, *middle, digest(method, given["uri"], *body))


def self_signed(folder):
    """A server's TLS context, and the file of its certificate."""
    key, certificate = folder / "key.pem", folder / "certificate.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=camera -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        ["openssl", *request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    return context, certificate


def home_made(folder):
    """The files of an authority, and of a certificate and key that it signed, with no extras."""
    (folder / "names").write_text("subjectAltName=IP:127.0.0.1")
    for command in (
        "req -x509 -newkey rsa:2048 -nodes -subj /CN=home -keyout ca.key -out ca.pem",
        "req -newkey rsa:2048 -nodes -subj /CN=server -keyout server.key -out server.csr",
        "x509 -req -in server.csr -CA ca.pem -CAkey ca.key -extfile names -out server.pem",
    ):
        subprocess.run(["openssl", *command.split()], cwd=folder, check=True, capture_output=True)
    return folder / "ca.pem", folder / "server.pem", folder / "server.key"
