"""CPU a frame of automatic targets: python -m tests.benchmarks.automatic [VIDEO CSRT_MS]

First 3 generated movers against 30. Then, if given, a video against CSRT's time for one target, which
must be measured beside it because CSRT needs another build of OpenCV.
"""

import sys
import time

import cv2
import numpy as np

from live.bus.messages import Frame
from live.imaging.picture import Picture
from live.measure.walk_recorder import WalkRecorder
from live.tracking.targets.warmup import warm_up_automatic
from tests.support import clips


def cost(images, fps):
    walk_recorder, spent = None, []
    for index, image in enumerate(images):
        started = time.process_time()
        frame = Frame(frame=index, pts=index / fps, size=list(image.shape[1::-1]))
        frame.attach(Picture.from_bgr(image))
        walk_recorder = walk_recorder or WalkRecorder(frame)
        walk_recorder.add(frame)
        spent.append(time.process_time() - started)
    return 1000 * np.mean(spent), walk_recorder.seen


def blob_tracks(count):
    ground = clips.backdrop(960, 540) // 3 + 130
    yield ground
    for k in range(100):
        image = ground
        for n in range(count):
            image = clips.paste(image, (20 + n % 6 * 120 + 2 * k, 20 + n // 6 * 100, 28, 60), seed=n)
        yield image


def main():
    cv2.setNumThreads(0)
    warm_up_automatic()
    (few, found_few), (many, found_many) = (cost(blob_tracks(count), 30) for count in (3, 30))
    print(f"{found_few} targets {few:.1f} ms, {found_many} targets {many:.1f} ms: {many / few:.1f}×")
    if sys.argv[1:]:
        images, times = clips.read(sys.argv[1])
        spent = cost(images, 1 / (times[1] - times[0]))[0]
        print(f"{sys.argv[1]} {spent:.1f} ms: {spent / float(sys.argv[2]):.2f}× CSRT")


if __name__ == "__main__":
    main()
