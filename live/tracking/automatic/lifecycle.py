"""When a track starts, is recognised again, and ends."""

import math

from live.tracking.automatic.blob_track import DUPLICATE_SECONDS, VISIBLE_SUPPORT, BlobTrack
from live.tracking.automatic.blobs import Blob
from live.tracking.automatic.observation import Observation
from live.tracking.automatic.rectangles import Rectangle, Size, at_edge, middle_of, overlap, touch

# Pixels are those of the overview.
_MIN_AREA_PIXELS = 30
_MIN_THICKNESS_PIXELS = 3.0  # area over width; tape and wires are thinner

_REIDENTIFY_MAX_SUPPORT = 0.4  # share of its usual pixels that show
_REIDENTIFY_REACH_SIDES = 0.7  # and one more for each second unseen
_NEW_FRAMES, _NEW_REACH_SIDES = 3, 1.5  # a new candidate has no velocity yet, and may have jumped
_REIDENTIFY_MAX_LOG_HEIGHT_CHANGE = 0.5
_REIDENTIFY_MIN_SCORE = 0.45  # colour similarity from 0 to 1, less the distance penalty
_DISTANCE_PENALTY_PER_SIDE = 0.05

_SPLIT_GAP_HEIGHTS, _SPLIT_MAX_LOG_HEIGHT_CHANGE, _SPLIT_AREA_SHARE = 0.15, 0.35, 0.4  # against the target

# A target that has gone nowhere for this long, and has these shares of its pixels, is swaying scenery.
_SWAY_SECONDS, _SWAY_FAMILIAR, _SWAY_RESTLESS = 3.0, 0.7, 0.2
_MAX_ECLIPSED_SECONDS, _ECLIPSED_SUPPORT, _ECLIPSE_OVERLAP = 1.2, 0.4, 0.4
_MAX_UNSEEN_SECONDS = 1.0
_MAX_OCCLUDED_SECONDS = 3.0  # unseen, but behind another track or known scenery
_OCCLUDER_OVERLAP = 0.1  # intersection over union
_HIDDEN_SHARE = 0.3
_MAX_STILL_SECONDS = 600.0


def is_trackable(blob: Blob) -> bool:
    return bool(blob.area >= max(_MIN_AREA_PIXELS, _MIN_THICKNESS_PIXELS * blob.box[2]))


def reidentify(observation: Observation, tracks: list[BlobTrack], box: Rectangle) -> BlobTrack | None:
    """The hidden track nearby that the blob in `box` looks most like, if any does."""
    best, best_score = None, _REIDENTIFY_MIN_SCORE
    for track in tracks:
        if track.support >= _REIDENTIFY_MAX_SUPPORT or not (track.confirmed or track.frames < _NEW_FRAMES):
            continue
        distance = abs(middle_of(box) - middle_of(track.box)) / max(track.size)
        reach = _REIDENTIFY_REACH_SIDES + track.unseen_seconds if track.confirmed else _NEW_REACH_SIDES
        if distance < reach and abs(math.log(box[3] / track.size[1])) < _REIDENTIFY_MAX_LOG_HEIGHT_CHANGE:
            score = track.template.similarity(observation, box) - _DISTANCE_PENALTY_PER_SIDE * distance
            if score > best_score:
                best, best_score = track, score
    return best


def may_be_returning(candidate: BlobTrack, tracks: list[BlobTrack]) -> bool:
    """Whether it has no id, and shows beside a target that does not."""
    if candidate.id or candidate.is_dismissed or candidate.support <= VISIBLE_SUPPORT:
        return False
    return any(
        one.id and one.unseen_seconds and touch(one.box, candidate.box, one.mean_side) for one in tracks
    )


def has_split_off(box: Rectangle, area: int, tracks: list[BlobTrack]) -> bool:
    """Whether a new blob may be someone who was taken for part of a target, or was behind one."""
    return any(
        track.has_travelled
        and track.support > VISIBLE_SUPPORT
        and touch(track.box, box, _SPLIT_GAP_HEIGHTS * track.size[1])
        and abs(math.log(box[3] / track.size[1])) < _SPLIT_MAX_LOG_HEIGHT_CHANGE
        and area > _SPLIT_AREA_SHARE * track.area
        for track in tracks
    )


def time_eclipse(track: BlobTrack, tracks: list[BlobTrack], seconds: float) -> None:
    """People who cross soon part. A track that stays right behind another has lost its own target."""
    eclipsed = track.support < _ECLIPSED_SUPPORT and any(
        other.confirmed and other.support > track.support and overlap(other.box, track.box) > _ECLIPSE_OVERLAP
        for other in tracks
    )
    track.eclipsed_seconds = max(track.eclipsed_seconds + (seconds if eclipsed else -seconds), 0)


def has_ended(track: BlobTrack, tracks: list[BlobTrack], frame_size: Size) -> bool:
    if not track.confirmed or track.duplicate_seconds >= DUPLICATE_SECONDS:
        return track.support < VISIBLE_SUPPORT or track.duplicate_seconds > 0
    if track.eclipsed_seconds > _MAX_ECLIPSED_SECONDS:
        return True
    if not track.unseen_seconds:
        return _is_swaying(track) or track.still_seconds > _MAX_STILL_SECONDS
    occluded = track.hidden > _HIDDEN_SHARE or any(
        overlap(track.box, other.box) > _OCCLUDER_OVERLAP for other in tracks if not other.unseen_seconds
    )
    longest = _MAX_OCCLUDED_SECONDS if occluded else _MAX_UNSEEN_SECONDS
    return track.unseen_seconds > longest or at_edge(track.box, frame_size)


def _is_swaying(track: BlobTrack) -> bool:
    scenery = track.evidence.familiar > _SWAY_FAMILIAR and track.evidence.restless > _SWAY_RESTLESS
    return bool(
        (scenery or track.restless_origin) and track.seconds > _SWAY_SECONDS and not track.has_travelled
    )
