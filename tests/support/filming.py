"""An RTSP camera that films a scene as it happens, and sends streams of it, each with its own clock."""

import base64
import queue
import random
import re
import select
import socket
import struct
import threading
import time
from fractions import Fraction
from socketserver import BaseRequestHandler

import av
import cv2

from tests.support.servers import Server

_NTP_EPOCH = 2_208_988_800
_MOST_PAYLOAD = 60_000


class Stream:
    def __init__(self, size, delay=0.0, reports=True, key_seconds=1.0, replays=False):
        """It is `delay` seconds on its way. One that `replays` begins with all since its last key frame."""
        self.size, self.delay, self.reports, self.replays = size, delay, reports, replays
        self.key_seconds, self.is_down, self.clients, self.connections = key_seconds, False, [], 0
        self._encoder, self.since_key = None, []

    def add(self, image, number, moment, fps):
        if self._encoder is None or (self._encoder.width, self._encoder.height) != self.size:
            self._encoder = encoder = av.CodecContext.create("libx264", "w")
            encoder.width, encoder.height = self.size
            encoder.pix_fmt, encoder.time_base, encoder.thread_count = "yuv420p", Fraction(1, fps), 1
            keys = str(round(self.key_seconds * fps))
            encoder.options = {"preset": "ultrafast", "tune": "zerolatency", "crf": "24", "g": keys}
        frame = av.VideoFrame.from_ndarray(
            cv2.resize(image, self.size, interpolation=cv2.INTER_AREA), "bgr24"
        )
        frame.pts = number
        for packet in self._encoder.encode(frame):
            units = [unit.rstrip(b"\0") for unit in bytes(packet).split(b"\0\0\1")[1:]]
            self.since_key = [*([] if packet.is_keyframe else self.since_key), (moment, units)]
            for client in list(self.clients):
                client.put((moment, units))


class FilmingCamera(Server):
    def __init__(self, draw, streams, fps=15, clock_ahead=0.0, **settings):
        """`draw` gets a frame's number and its time on the monotonic clock, and gives a picture."""
        self.streams, self.clock_ahead, self._is_off = streams, clock_ahead, threading.Event()
        self._film = threading.Thread(target=self._shoot, args=(draw, fps), daemon=True)
        self._film.start()
        while not all(stream.since_key for stream in streams.values()):
            time.sleep(0.01)
        super().__init__(_Client, **settings)

    def _shoot(self, draw, fps):
        began, number = time.monotonic(), 0
        while not self._is_off.wait(began + number / fps - time.monotonic()):
            image = draw(number, moment := began + number / fps)
            for stream in self.streams.values():
                stream.add(image, number, moment, fps)
            number = max(number + 1, int((time.monotonic() - began) * fps))

    def __exit__(self, *_):
        self._is_off.set()
        self._film.join()
        super().__exit__()


class _Client(BaseRequestHandler):
    def handle(self):
        self.request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while text := self.request.recv(2**16).decode("latin-1"):
            (method, url, *_), headers = text.split(), dict(re.findall(r"(?m)^([\w-]+): (.*)\r$", text))
            stream = self.server.streams.get(url.split("/")[3].partition("?")[0])
            status, more, body = "200 OK", "Session: 1\r\n", ""
            if not self.server.admits(method, headers.get("Authorization")):
                status, more = "401 Unauthorized", f"WWW-Authenticate: {self.server.challenges}\r\n"
            elif stream is None or stream.is_down:
                status = "503 Service Unavailable" if stream else "404 Not Found"
            elif method == "DESCRIBE":
                more, body = "Content-Type: application/sdp\r\n", _description(stream)
            elif method == "SETUP":
                more += "Transport: RTP/AVP/TCP;unicast;interleaved=0-1\r\n"
            head = f"RTSP/1.0 {status}\r\nCSeq: {headers['CSeq']}\r\n{more}Content-Length: {len(body)}"
            self.request.sendall(f"{head}\r\n\r\n{body}".encode())
            if (method, status) == ("PLAY", "200 OK"):
                return self._play(stream)

    def _play(self, stream):
        frames, self._sequence, reported = queue.SimpleQueue(), 0, time.monotonic() + 0.5
        for frame in stream.since_key * stream.replays:
            frames.put(frame)
        origin, calendar = random.randrange(2**31), time.time() - time.monotonic() + self.server.clock_ahead
        stream.clients.append(frames)
        stream.connections += 1
        try:
            while not stream.is_down:
                moment, units = frames.get(timeout=5)
                time.sleep(max(moment + stream.delay - time.monotonic(), 0))
                if select.select([self.request], [], [], 0)[0] and not self.request.recv(2**16):
                    return
                stamp = (origin + round(90_000 * moment)) % 2**32
                if stream.reports and moment > reported + 1:
                    reported, ntp = moment, round((moment + calendar + _NTP_EPOCH) * 2**32)
                    self._send(1, struct.pack(">BBHIQIII", 0x80, 200, 6, 1, ntp, stamp, 0, 0))
                payloads = [payload for unit in units for payload in _fragments(unit)]
                for payload in payloads:
                    self._sequence, kind = self._sequence + 1, 96 | 128 * (payload is payloads[-1])
                    self._send(
                        0, struct.pack(">BBHII", 0x80, kind, self._sequence % 2**16, stamp, 1) + payload
                    )
        finally:
            stream.clients.remove(frames)

    def _send(self, channel, packet):
        self.request.sendall(struct.pack(">cBH", b"$", channel, len(packet)) + packet)


def _description(stream):
    sets = ",".join(
        base64.b64encode(unit).decode() for unit in stream.since_key[0][1] if unit[0] & 31 in (7, 8)
    )
    return (
        "v=0\r\no=- 0 0 IN IP4 127.0.0.1\r\ns=camera\r\nt=0 0\r\nm=video 0 RTP/AVP 96\r\n"
        f"a=rtpmap:96 H264/90000\r\na=fmtp:96 packetization-mode=1;sprop-parameter-sets={sets}\r\n"
    )


def _fragments(unit):
    """RFC 6184's FU-A."""
    if len(unit) <= _MOST_PAYLOAD:
        return [unit]
    starts = range(1, len(unit), _MOST_PAYLOAD)
    return [
        bytes([unit[0] & 0xE0 | 28, (at == 1) << 7 | (at == starts[-1]) << 6 | unit[0] & 31])
        + unit[at : at + _MOST_PAYLOAD]
        for at in starts
    ]
