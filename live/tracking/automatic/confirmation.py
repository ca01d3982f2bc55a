"""When a candidate has shown that it is a thing."""

import math

from live.tracking.automatic.blob_track import BlobTrack
from live.tracking.automatic.rectangles import Size

# A length is a share of the frame's size, and a size is the square root of an area.
_LEAST_SUPPORT = 0.5  # share of its usual pixels that show
_LEAST_MATCHES, _LEAST_SECONDS = 2, 0.07
_SMALL_LENGTH, _HUGE_LENGTH = 0.04, 0.4
_DOUBTED_SECONDS = 0.4  # a speck may be noise, and a huge thing a jolt
_CALM_SHARE = 0.3  # a calm candidate has fewer pixels than this that are lit, familiar or restless
_STRAIGHTNESS, _CALM_STRAIGHTNESS = 0.7, 0.5  # its distance over the length of its path

_LEAST_TRAVEL_PIXELS = 2.9  # of the overview
_TRAVEL_SIZES = 0.1
_SMALL_TRAVEL = 0.04  # for a thing of the small length, as few pixels match by chance; less for a larger
_RESTLESS_TRAVEL = 0.25  # more, where the background often stirs
_FAMILIAR_TRAVEL = 0.06  # more, if it may be swaying scenery

# Whatever is only brighter may be a flake or an insect near the lens, which is brief and fast.
_GLARE_SHARE, _GLARE_SECONDS, _GLARE_SIZES_PER_SECOND = 0.9, 0.4, 6

# Something whose look changes too fast to match is believed if its box goes far over calm ground.
_PLAIN_SECONDS, _PLAIN_TRAVEL_SIZES = 0.6, 0.7


def is_convincing(track: BlobTrack, frame_size: Size) -> bool:
    evidence, size, frame = track.evidence, track.mean_side, math.sqrt(math.prod(frame_size))
    if track.support <= _LEAST_SUPPORT or _is_glare(track, size):
        return False
    small = _SMALL_LENGTH * frame / size
    least = max(_LEAST_TRAVEL_PIXELS, _TRAVEL_SIZES * size, _SMALL_TRAVEL * frame * small**2)
    needed = least + frame * (
        _RESTLESS_TRAVEL * evidence.restless**2 + _FAMILIAR_TRAVEL * evidence.familiar**2
    )
    calm = max(evidence.familiar, evidence.restless, evidence.lit) < _CALM_SHARE
    straightness = _CALM_STRAIGHTNESS if calm else _STRAIGHTNESS
    carried = (
        evidence.matches >= _LEAST_MATCHES
        and track.seconds
        >= (_LEAST_SECONDS if _SMALL_LENGTH < size / frame < _HUGE_LENGTH else _DOUBTED_SECONDS)
        and evidence.recent_distance > max(needed, straightness * evidence.path_length)
    )
    plain = (
        track.isolated_seconds > _PLAIN_SECONDS
        and calm
        and evidence.box_distance > max(needed, _PLAIN_TRAVEL_SIZES * size)
    )
    split_off = track.split_off and calm and track.seconds > _LEAST_SECONDS
    creeping = evidence.drift.distance > least and evidence.restless < _CALM_SHARE
    return bool(carried or plain or split_off or creeping)


def _is_glare(track: BlobTrack, size: float) -> bool:
    fast = track.speed > _GLARE_SIZES_PER_SECOND * size
    return bool(track.evidence.lit > _GLARE_SHARE and (track.seconds < _GLARE_SECONDS or fast))
