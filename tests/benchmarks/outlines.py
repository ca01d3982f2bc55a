"""The accuracy of an outline method on labelled clips: python -m tests.benchmarks.outlines CLIP...

Each CLIP is a folder with video.mp4 and masks.npz, whose `masks` has a 0/1 mask for each frame. Every third
clip by name is held out. The figure is the overlap of the filled outline with the mask.
"""

import argparse
from functools import partial
from multiprocessing import Pool
from pathlib import Path
from unittest import mock

import cv2
import numpy as np

from live.tracking.outlines.polygon import filled, traced
from tests.support import clips
from tests.support.following import follow

POST_SHARE = 0.2  # of the target's width
WITHOUT = {
    "affine": ("rigid.RigidMotion.step", lambda *given: np.column_stack([np.eye(2), given[-1]])),
    "regulation": ("foreground.template._WHOLE_SHARE", np.inf),
    "occluders": ("foreground.occluders._SHORTEST_EDGE", np.inf),
    "adaptation": ("phases._ADAPTATION", 0),
}


def behind_a_post(frames, masks):
    """A post sweeps across, and is at the target's middle halfway through. The masks keep what it hides."""
    left, _, width, _ = cv2.boundingRect(masks[len(masks) // 2])
    first_left, _, first_width, _ = cv2.boundingRect(masks[0])
    side = max(round(POST_SHARE * width), 4)
    texture = clips.texture(side, masks.shape[1], seed=5) // 4 + 70
    start = first_left + first_width + side
    places = start + np.arange(len(frames)) * (left + width / 2 - start) / (len(frames) // 2)
    covered = []
    for frame, place in zip(frames, places.round().astype(int)):
        columns = np.arange(side) + place
        inside = (columns >= 0) & (columns < frame.shape[1])
        covered.append(frame.copy())
        covered[-1][:, columns[inside]] = texture[:, inside]
    return covered, masks


COPIES = {
    "filmed": lambda frames, masks: (frames, masks),
    "mirrored": lambda frames, masks: ([cv2.flip(frame, 1) for frame in frames], masks[..., ::-1].copy()),
    "reversed": lambda frames, masks: (frames[::-1], masks[::-1]),
    "halved": lambda frames, masks: (frames[::2], masks[::2]),
    "post": behind_a_post,
}


def first_outline(mask):
    """Round all the parts of a mask that nearly touch."""
    return traced(cv2.morphologyEx(mask, cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8)))


def overlaps(frames, masks, seed, options):
    settings = dict(one.split("=") for one in options.set)
    tracks = follow(
        frames, first_outline(masks[0]), options.method, seed=seed, model=options.model, **settings
    )
    found = np.array([filled(np.array(track.contour), masks.shape[1:]) for track in tracks])
    return ((found & masks).sum(axis=(1, 2)) / np.maximum((found | masks).sum(axis=(1, 2)), 1))[1:]


def scores(options, folder):
    cv2.setNumThreads(0)
    if options.without:
        name, value = WITHOUT[options.without]
        mock.patch(f"live.tracking.outlines.{name}", value).start()
    frames, masks = (
        clips.read(folder / "video.mp4")[0],
        np.load(folder / "masks.npz")["masks"].astype(np.uint8),
    )
    return [
        np.mean([overlaps(*COPIES[name](frames, masks), seed, options) for seed in range(options.seeds)])
        for name in options.copies
    ]


def parse():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("clips", nargs="+", type=Path, metavar="CLIP")
    parser.add_argument("--copies", nargs="+", choices=COPIES, default=list(COPIES))
    parser.add_argument("--seeds", type=int, default=1, help="runs of each copy")
    parser.add_argument("--method")
    parser.add_argument("--model")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--without", choices=WITHOUT, help="switch one part off")
    return parser.parse_args()


def main():
    options = parse()
    folders = sorted(options.clips, key=lambda folder: folder.name)
    with Pool() as pool:
        table = np.array(pool.map(partial(scores, options), folders, 1))
    held_out = np.arange(len(folders)) % 3 == 2
    rows = {folder.name: row for folder, row in zip(folders, table)}
    if held_out.any():
        rows |= {"tuning": table[~held_out].mean(axis=0), "held out": table[held_out].mean(axis=0)}
    print(" " * 20, *(f"{name:>8}" for name in options.copies))
    for name, row in (rows | {"all": table.mean(axis=0)}).items():
        print(f"{name:20}", *(f"{value:8.3f}" for value in row))


if __name__ == "__main__":
    main()
