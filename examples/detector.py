"""A detector of your own, as a node. This one knows red things and blue things.

    CAMERA_URL=rtsp://... livetrack launch examples/detector.toml

Put your model in `find`. It may be slow: livetrack follows each thing on from the frame that was looked at.
"""

from collections.abc import Iterator

import cv2
import numpy as np

import live

SECONDS_BETWEEN_LOOKS = 0.2


def find(image: np.ndarray) -> Iterator[live.Detection]:
    blue, green, red = cv2.split(cv2.blur(image, (9, 9)))
    for label, own, other in (("red", red, blue), ("blue", blue, red)):
        mask = (cv2.subtract(own, cv2.max(other, green)) > 40).view(np.uint8)
        for *box, area in cv2.connectedComponentsWithStats(mask)[2][1:]:
            if area > 300:
                yield live.Detection(box=box, label=label, score=0.9)


class Colours(live.Node):
    reads = (live.Frame,)
    writes = (live.Detections,)
    due = 0.0

    def step(self, frame: live.Frame) -> live.Detections | None:
        if frame.pts < self.due:
            return None  # not looked at. An empty list would say that nothing is there
        self.due = frame.pts + SECONDS_BETWEEN_LOOKS
        return live.Detections(detections=list(find(frame.bgr())))
