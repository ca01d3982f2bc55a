"""Joins the tracks on pieces of one thing, whose other parts look like the background."""

import math
from itertools import combinations

from live.motion.background.marks import CHANGED, STIRRED
from live.tracking.automatic.blob_track import (
    DUPLICATE_SECONDS,
    STACKED_ASPECT,
    UPRIGHT_ASPECT,
    VISIBLE_SUPPORT,
    BlobTrack,
)
from live.tracking.automatic.observation import Observation
from live.tracking.automatic.rectangles import Rectangle, enclosing, pixels_of, touch

# A size is the square root of a box's area.
_KNOWN_VELOCITY_FRAMES = 3
_LEAST_SIZES_PER_SECOND = 0.5  # slower things agree by chance
_UNISON_SHARE = 0.25  # of the main one's speed, by which their velocities may differ
_REACH_SIZES = 0.4
_FILLED_SHARE = 0.45  # of the box round both, by their own boxes
_BARE_SHARE = 0.25  # of a gap; if fewer of its pixels have stirred, it is the ground
_JOIN_SECONDS = 0.3  # before a piece that has an id gives it up

# Anything upright may be a walker, whose pieces lie one above another.
_IN_LINE_SHARE = 0.8  # the width of the whole, over their widths together
_PIECE_HEIGHT_SHARE = 0.6  # the shorter one's, of the whole


def join_fragments(observation: Observation, tracks: list[BlobTrack]) -> None:
    """Of two, the reported or larger one takes the box round both, and the other is left to end."""
    moving = [track for track in tracks if _is_moving(track)]
    moving.sort(key=lambda track: (not (track.id or track.is_dismissed), -track.area))
    placed = [(track, track.box, _REACH_SIZES * math.sqrt(track.box[2] * track.box[3])) for track in moving]
    joining = set()
    for (main, box, reach), (piece, piece_box, piece_reach) in combinations(placed, 2):
        if not touch(box, piece_box, reach if reach > piece_reach else piece_reach):
            continue
        whole = enclosing([main.box, piece.box])
        if (
            main in joining
            or piece in joining
            or not _are_one(main, piece, whole)
            or _is_ground_between(observation, main.box, piece.box)
        ):
            continue
        joining.add(piece)
        piece.fragment_seconds += main.paced(observation.seconds)
        if piece.fragment_seconds > _JOIN_SECONDS or not piece.id:
            main.measure(observation, whole, at_once=True)
            main.whole_size = main.size
            main.succeed(piece)
            piece.support, piece.duplicate_seconds = 0.0, DUPLICATE_SECONDS
    for track in tracks:
        track.fragment_seconds *= track in joining


def _is_ground_between(observation: Observation, first: Rectangle, second: Rectangle) -> bool:
    """Paint that is like the ground is never quite the same, as the gap between two cars in a queue is."""
    (x, y, w, h), (other_x, other_y, other_w, other_h) = first, second
    left, right = sorted([max(x, other_x), min(x + w, other_x + other_w)])
    top, foot = sorted([max(y, other_y), min(y + h, other_y + other_h)])
    gap = observation.marks[pixels_of((left, top, right - left, foot - top))] & (CHANGED | STIRRED) > 0
    return not touch(first, second) and gap.size > 0 and bool(gap.mean() < _BARE_SHARE)


def _is_moving(track: BlobTrack) -> bool:
    known = (
        track.frames >= _KNOWN_VELOCITY_FRAMES
        and track.support > VISIBLE_SUPPORT
        and track.evidence.matches > 0
    )
    return known and track.speed > _LEAST_SIZES_PER_SECOND * track.mean_side


def _are_one(main: BlobTrack, piece: BlobTrack, whole: Rectangle) -> bool:
    if main.is_proven_whole and piece.is_proven_whole:
        return False
    if abs(main.velocity - piece.velocity) > _UNISON_SHARE * main.speed:
        return False
    if math.prod(main.size) + math.prod(piece.size) < _FILLED_SHARE * whole[2] * whole[3]:
        return False
    if not (main.is_upright or piece.is_upright):
        return True
    return bool(
        UPRIGHT_ASPECT < whole[3] / whole[2] < STACKED_ASPECT
        and whole[2] < _IN_LINE_SHARE * (main.size[0] + piece.size[0])
        and min(main.size[1], piece.size[1]) < _PIECE_HEIGHT_SHARE * whole[3]
    )
