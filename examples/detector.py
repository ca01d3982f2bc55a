"""Another program in charge of the targets: it reads frames, finds red things, and has them tracked.

    livetrack run SOURCE --no-auto --publish-frames
    python examples/detector.py [HOST:PORT]

Put your own detector in `detect`. It may be slow, because a request names the frame that it looked at.
"""

import sys
import time
from typing import Any

import cv2
import msgpack
import numpy as np
import zmq

import live

SECONDS_BETWEEN_LOOKS = 0.5


def detect(image: np.ndarray) -> list[list[int]]:
    blue, green, red = cv2.split(cv2.blur(image, (9, 9)))
    reddish = (cv2.subtract(red, cv2.max(blue, green)) > 40).view(np.uint8)
    regions = cv2.connectedComponentsWithStats(reddish)[2][1:]
    return [region[:4].tolist() for region in regions if region[cv2.CC_STAT_AREA] > 300]


def meet(a: list[int], b: list[float]) -> bool:
    return all(a[axis] < b[axis] + b[axis + 2] and b[axis] < a[axis] + a[axis + 2] for axis in (0, 1))


def main(address: str = "127.0.0.1:5556") -> None:
    host, _, port = address.removeprefix("tcp://").rpartition(":")
    control = zmq.Context().socket(zmq.REQ)
    control.connect(f"tcp://{host}:{int(port) + 1}")

    def ask(**request: Any) -> None:
        control.send(msgpack.packb(request))
        print(request, msgpack.unpackb(control.recv()), flush=True)

    print(f"Waiting for frames from {address}, which needs --publish-frames", flush=True)
    frame, due = None, 0.0
    for message in live.subscribe("frames", "tracks", address=address):
        if isinstance(message, live.Frame):
            frame = frame or (message if message.pts >= due else None)
        elif frame and message.frame >= frame.frame:  # this frame's tracks say what is already followed
            followed = [track.box for track in message.tracks if track.state != "lost"]
            for box in detect(frame.bgr()):
                if not any(meet(box, other) for other in followed):
                    ask(do="add", box=box, frame=frame.frame)
            for track in message.tracks:
                if track.state == "lost":
                    ask(do="remove", id=track.id)
            # Frames that queued up meanwhile predate these requests, so they are passed over.
            frame, due = None, frame.pts + time.time() - frame.time + SECONDS_BETWEEN_LOOKS


if __name__ == "__main__":
    main(*sys.argv[1:])
