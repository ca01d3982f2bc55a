import numpy as np

import live


def follow(frames, start, method=None, **settings):
    """The track in each frame, the first included."""
    tracker = live.Tracker(method, **settings)
    tracker.init(frames[0], start)
    tracks = [tracker.track]
    for frame in frames[1:]:
        tracker.update(frame)
        tracks.append(tracker.track)
    return tracks


def boxes_of(tracks):
    return np.array([track.box for track in tracks])
