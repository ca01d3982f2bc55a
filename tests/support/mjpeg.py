"""An MJPEG camera over HTTP on loopback, at about 10 frames a second."""

import base64
import contextlib
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import cv2


class MjpegCamera(ThreadingHTTPServer):
    def __init__(self, frames, login):
        super().__init__(("127.0.0.1", 0), Handler)
        self.frames, self.token = frames, "Basic " + base64.b64encode(login.encode()).decode()
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        allowed = self.headers["Authorization"] == self.server.token
        self.send_response(200 if allowed else 401)
        self.send_header("WWW-Authenticate", 'Basic realm="camera"')
        self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
        self.end_headers()
        with contextlib.suppress(OSError):
            for frame in self.server.frames * 10 * allowed:
                image = cv2.imencode(".jpg", frame)[1].tobytes()
                self.wfile.write(
                    b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%s\r\n"
                    % (len(image), image)
                )
                time.sleep(0.1)

    def log_message(self, *_):
        pass
