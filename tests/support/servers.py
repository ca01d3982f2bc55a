"""HTTP cameras, and a gate before an RTSP one, on loopback."""

import re
import select
import socket
import threading
import time
from http.server import BaseHTTPRequestHandler
from socketserver import BaseRequestHandler, ThreadingTCPServer

from tests.support.logins import admits, challenge


class Server(ThreadingTCPServer):
    daemon_threads = allow_reuse_address = True

    def __init__(self, handler, login=None, scheme="Basic", tls=None, port=0, offers=None):
        """`offers` are its challenges, if not just that of its scheme."""
        super().__init__(("127.0.0.1", port), handler)
        self.login, self.scheme, self.port = login, scheme, self.server_address[1]
        self.tls, self.offers, self.nonce, self.logins_seen = tls, offers, "1234", []
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def get_request(self):
        link, address = super().get_request()
        if self.tls:
            link = self.tls.wrap_socket(link, server_side=True, do_handshake_on_connect=False)
        return link, address

    def admits(self, method, header):
        self.logins_seen += [header] if header else []
        return not self.login or admits(self.scheme, self.login, method, header, self.nonce)

    @property
    def challenges(self):
        """As the lines of a header."""
        return "\r\nWWW-Authenticate: ".join(self.offers or [challenge(self.scheme, nonce=self.nonce)])

    def url(self, kind, path, login=None):
        return f"{kind}://{f'{login}@' if login else ''}127.0.0.1:{self.port}{path}"

    def handle_error(self, *_):
        pass  # clients hang up, and refuse certificates

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class WebCamera(Server):
    def __init__(self, answer, **settings):
        """`answer` is called with each `Request`."""
        self.answer, self.requests = answer, 0
        super().__init__(Request, **settings)


class Request(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_GET(self):
        self.close_connection = True
        if self.server.admits("GET", self.headers["Authorization"]):
            self.server.requests += 1
            self.server.answer(self)
        else:
            self.whole(b"", status=401, **{"WWW-Authenticate": self.server.challenges})

    def begin(self, kind, status=200, **headers):
        self.send_response(status)
        for name, value in {"Content-Type": kind, "Connection": "close", **headers}.items():
            self.send_header(name, value)
        self.end_headers()

    def whole(self, data, kind="application/octet-stream", **headers):
        self.begin(kind, **headers, **{"Content-Length": len(data)})
        self.wfile.write(data)

    def ranged(self, data, most=None):
        """As a web server does. With `most`, the connection breaks after that many bytes."""
        start = int(re.match(r"bytes=(\d+)", self.headers["Range"])[1])
        extent = {
            "Content-Range": f"bytes {start}-{len(data) - 1}/{len(data)}",
            "Content-Length": len(data) - start,
        }
        self.begin("video/mp4", 206, **extent)
        self.wfile.write(data[start:][:most])

    def endless(self, pieces, kind="application/octet-stream", seconds=0.0, chunked=True):
        """With no length: a piece every so many seconds."""
        self.begin(kind, **{"Transfer-Encoding": "chunked"} if chunked else {})
        began = time.monotonic()
        for index, piece in enumerate(pieces):
            time.sleep(max(began + index * seconds - time.monotonic(), 0))
            self.wfile.write(b"%x\r\n%s\r\n" % (len(piece), piece) if chunked else piece)
        self.wfile.write(b"0\r\n\r\n" if chunked else b"")

    def log_message(self, *_):
        pass


class RtspGate(Server):
    """Gives an RTSP camera TLS, kinds of login that GStreamer lacks, or a slow start."""

    def __init__(self, camera, delay=0, redirect=None, **settings):
        """It says nothing for the first `delay` seconds of a connection."""
        self.camera, self.delay, self.redirect = camera, delay, redirect
        super().__init__(Relay, **settings)


class Relay(BaseRequestHandler):
    def handle(self):
        client = self.request
        time.sleep(self.server.delay)
        with socket.create_connection(("127.0.0.1", self.server.camera.port)) as camera:
            while ready := select.select([client, camera], [], [], 30)[0]:
                if not (data := ready[0].recv(2**16)):
                    return
                if ready[0] is camera:
                    client.sendall(data)
                elif self.passes(data.decode("latin-1")):
                    camera.sendall(data.replace(b"rtsps://", b"rtsp://"))

    def passes(self, text):
        headers = dict(re.findall(r"(?m)^([\w-]+): (.*)\r$", text))
        if "CSeq" not in headers:
            return True
        if not self.server.admits(text.split()[0], headers.get("Authorization")):
            answer = f"401 Unauthorized\r\nWWW-Authenticate: {self.server.challenges}"
        elif self.server.redirect and "/moved" in text:
            answer = f"302 Found\r\nLocation: {self.server.redirect}"
        else:
            return True
        self.request.sendall(f"RTSP/1.0 {answer}\r\nCSeq: {headers['CSeq']}\r\n\r\n".encode())
        return False
