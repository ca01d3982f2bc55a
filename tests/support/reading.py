"""Reads a source in the test's own process."""

import contextlib
from itertools import islice
from typing import NamedTuple

import numpy as np

from live.imaging.picture import Picture
from live.video.sources.clock import Clock
from live.video.sources.location import Location, SourceOptions
from live.video.sources.opening import open_source
from live.video.sources.source import SourceDown


class Reading(NamedTuple):
    frames: list
    warnings: list
    live: bool

    @property
    def times(self):
        return [frame.pts for frame in self.frames]

    @property
    def lumas(self):
        return np.array([frame.picture.levels[0][0] for frame in self.frames], int)


def _load_kernel():
    Picture.from_bgr(np.zeros((16, 16), np.uint8))  # loading the kernel later would make a camera skip


def read(name, count=None, **options):
    """The first `count` frames, or all."""
    _load_kernel()
    frames, warnings, clock = [], [], Clock("cam0", live=False)
    source = open_source(Location(str(name)), warnings.append, SourceOptions(**options))
    with contextlib.closing(source.frames()) as pictures:
        for decoded in islice(pictures, count):
            clock.live = source.live
            frames.append(clock.tick(decoded))
            frames[-1].attach(Picture.from_planes(decoded.planes))
    return Reading(frames, warnings, source.live)


@contextlib.contextmanager
def watched(url):
    """Keeps a client on a camera, from just after a key frame. With no client, the server stops sending."""
    _load_kernel()  # so that `read` starts at once
    source = open_source(Location(url), lambda _: None)
    try:
        next(pictures := source.frames())
    except SourceDown:  # it missed the first key frame, and waits longer the second time
        next(pictures := source.frames())
    with contextlib.closing(pictures):
        yield
