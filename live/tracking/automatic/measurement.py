"""Which of the blobs under a track are it, and whether to believe the size that they give."""

import math

from live.tracking.automatic.blob_track import STABLE_SECONDS, STACKED_ASPECT, BlobTrack
from live.tracking.automatic.blobs import Blob, joined
from live.tracking.automatic.observation import Observation
from live.tracking.automatic.rectangles import Rectangle, around, at_edge, middle_of, touch

# Blobs that share a track, each against the largest.
_PART_REACH_ACROSS, _PART_REACH_DOWN = 0.3, 2.5  # of its height, added to its sides to take in other parts
_UPRIGHT_ASPECT = 2  # height over width
_UPRIGHT_HEIGHT_SHARE = 0.5  # of the largest's
_LARGE_PART_SHARE = 0.25  # of the largest's area
_IN_LINE_SHARE = 0.5  # of the narrower one, across the gap
_PARTING_GROWTH = 1.25  # of the track's sides, since it was in one piece
_PARTING_GAP_SIDES = 0.12
_ONE_PIECE_SHARE = 0.8  # of the area

# Two walkers abreast under one track.
_WALKER_HEIGHT_SHARE = 0.65  # of the pair's
_KNOWN_SECONDS, _FULL_SHARE = 1.0, 0.92  # of the area and the height that it has had for this long
_MIN_WALKER_ASPECT = 0.22  # width over height
_MIN_PAIR_ASPECT, _MAX_PAIR_ASPECT = 0.55, 1.3  # width over height
_PAIR_WIDTH_RATIO = 1.4  # a track this many times its walker's width had the size of the pair

# Changes of size, as logarithms.
_MAX_WIDTH_CHANGE, _MAX_HEIGHT_CHANGE = 0.5, 0.18  # from a track to a blob that fits it
_MAX_GROUP_CHANGE = 0.35
_MAX_ASPECT_CHANGE = 0.2  # a thing that recedes keeps its shape, and one that is partly hidden does not
_RESIZE_SECONDS, _CUT_OFF_SECONDS = 0.4, 2.4  # before a track takes the size of a blob that does not fit
_COMPACT_SECONDS = 0.1  # or this long, to grow to a blob that is plainly one thing
_PARTLY_HIDDEN_SHARE = 0.1
_LIMB_HEIGHT_SHARE = 0.4  # of a walker's; a shorter blob is only its feet or its head


def measure_alone(observation: Observation, track: BlobTrack, blobs: list[Blob]) -> list[Blob]:
    """Updates a track from blobs that no other owns, and returns those that prove to be something else."""
    parts = _own_parts(track, blobs) if len(blobs) > 1 else blobs
    others, box = [blob for blob in blobs if blob not in parts], joined(parts)
    if _is_limb(track, box) and not at_edge(box, observation.frame_size):
        return others
    walkers = [
        half for part in parts for half in part.side_by_side if half.box[3] > _WALKER_HEIGHT_SHARE * box[3]
    ]
    if (
        len(walkers) > 1
        and _MIN_PAIR_ASPECT < box[2] / box[3] < _MAX_PAIR_ASPECT
        and min(one.box[2] / one.box[3] for one in walkers) > _MIN_WALKER_ASPECT
        and not _is_one_in_part(track, walkers)
    ):
        nearest = min(walkers, key=lambda one: abs(middle_of(one.box) - middle_of(track.box)))
        track.measure(observation, nearest.box, at_once=track.size[0] > _PAIR_WIDTH_RATIO * nearest.box[2])
        return others + [one for one in walkers if one is not nearest]
    _measure_if_plausible(observation, track, box, len(parts) == 1 and parts[0].is_compact)
    if max(part.area for part in parts) > _ONE_PIECE_SHARE * sum(part.area for part in parts):
        track.whole_size = track.size
    return others


def measure_in_group(observation: Observation, track: BlobTrack, parts: list[Blob]) -> None:
    box = joined(parts)
    if max(map(abs, _growth(track, box))) < _MAX_GROUP_CHANGE or at_edge(box, observation.frame_size):
        track.measure_in_group(observation, box)


def _growth(track: BlobTrack, box: Rectangle) -> tuple[float, float]:
    """From its size to that of the box, across and down, as logarithms."""
    return math.log(box[2] / track.size[0]), math.log(box[3] / track.size[1])


def _is_one_in_part(track: BlobTrack, halves: list[Blob]) -> bool:
    """Someone whose clothes are like the wall can have the outline of two, but there is then less of them."""
    return (
        track.seconds > _KNOWN_SECONDS
        and track.is_upright
        and sum(half.area for half in halves) < _FULL_SHARE * track.area
        and all(half.box[3] < _FULL_SHARE * track.size[1] for half in halves)
    )


def _is_limb(track: BlobTrack, box: Rectangle) -> bool:
    walker = track.has_travelled and track.size[1] > _UPRIGHT_ASPECT * track.size[0]
    return bool(walker and box[3] < _LIMB_HEIGHT_SHARE * track.size[1])


def _own_parts(track: BlobTrack, blobs: list[Blob]) -> list[Blob]:
    largest = max(blobs, key=lambda blob: blob.area)
    main = largest.box
    reach = around(
        middle_of(main), (main[2] + _PART_REACH_ACROSS * main[3], main[3] + _PART_REACH_DOWN * main[3])
    )
    near = [blob for blob in blobs if touch(blob.box, reach)]
    upright = [
        one for one in near if one.box[3] > max(_UPRIGHT_ASPECT * one.box[2], _UPRIGHT_HEIGHT_SHARE * main[3])
    ]
    if len(upright) > 1 and joined(upright)[3] > STACKED_ASPECT * joined(upright)[2]:
        return [max(upright, key=lambda blob: blob.area)]  # one walker beyond another
    grown = any(side > _PARTING_GROWTH * whole for side, whole in zip(joined(near)[2:], track.whole_size))
    return [blob for blob in near if blob is largest or not _has_parted(blob, largest, grown)]


def _has_parted(part: Blob, largest: Blob, grown: bool) -> bool:
    """The pieces of one thing line up across the gap, and together keep its size."""
    sides = zip(part.box[2:], largest.box[2:], joined([part, largest])[2:])
    in_line = any(one + other - both > _IN_LINE_SHARE * min(one, other) for one, other, both in sides)
    if part.area > _LARGE_PART_SHARE * largest.area and not in_line:
        return True
    side = min(max(part.box[2:]), max(largest.box[2:]))
    return grown and not touch(part.box, largest.box, _PARTING_GAP_SIDES * side)


def _measure_if_plausible(observation: Observation, track: BlobTrack, box: Rectangle, compact: bool) -> None:
    """A box of the wrong size is believed only once it has lasted."""
    wider, taller = _growth(track, box)
    fits = abs(taller) < _MAX_HEIGHT_CHANGE and abs(wider) < _MAX_WIDTH_CHANGE
    cut_off = not fits and wider + taller < 0 and abs(wider - taller) > _MAX_ASPECT_CHANGE
    if cut_off and track.hidden > _PARTLY_HIDDEN_SHARE:
        return
    track.size_mismatch_seconds += track.paced(observation.seconds)
    lasted = track.size_mismatch_seconds > (_CUT_OFF_SECONDS if cut_off else _RESIZE_SECONDS)
    lasted |= compact and wider + taller > 0 and track.size_mismatch_seconds > _COMPACT_SECONDS
    if at_edge(box, observation.frame_size):  # it is coming or going, so its size says nothing
        track.measure(observation, box, at_once=True)
    elif fits or lasted or track.isolated_seconds < STABLE_SECONDS:
        track.measure(observation, box, at_once=not fits)
    track.isolated_seconds += track.paced(observation.seconds) * fits
