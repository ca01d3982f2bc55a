"""When a track starts, earns an id, is recognised again, and ends."""

import math

import numpy as np

from live.imaging.geometry import Array, centre, overlap
from live.tracking.automatic.blob_track import (
    DUPLICATE_SECONDS,
    VISIBLE_SUPPORT,
    BlobTrack,
    Observation,
)
from live.tracking.automatic.blobs import Blob, at_edge

# Pixels are those of the overview.
_MIN_AREA_PIXELS = 30
_MIN_THICKNESS_PIXELS = 3.0  # area over width; tape and wires are thinner

_REIDENTIFY_MAX_SUPPORT = 0.4  # share of its usual pixels that show
_REIDENTIFY_REACH_SIZES = 0.7  # and one more for each second unseen
_REIDENTIFY_MAX_LOG_HEIGHT_CHANGE = 0.5
_REIDENTIFY_MIN_SCORE = 0.45  # colour similarity from 0 to 1, less the distance penalty
_DISTANCE_PENALTY_PER_SIZE = 0.05

_LEAST_AREA_SHARE = 0.0008
_CONFIRM_MATCHES = 2
_CONFIRM_SECONDS = 0.07
_CONFIRM_SUPPORT = 0.5  # share of its usual pixels that show
_LEAST_TRAVEL_PIXELS, _TRAVEL_SIZES = 3.0, 0.1
_SMALL_TRAVEL = 1500
_RESTLESS_TRAVEL_PIXELS = 20
_FAMILIAR_TRAVEL_PIXELS = 20
_CONFIRM_STRAIGHTNESS = 0.7  # distance from its origin over the length of its path
_SMALL_PIXELS, _SMALL_SECONDS = 12, 0.4
_GLARE_SHARE, _GLARE_SECONDS, _GLARE_SIZES_PER_SECOND = 0.9, 0.4, 6

_GHOST_SECONDS, _SWAY_SECONDS, _SWAY_FAMILIAR = 1.5, 3.0, 0.7
_MAX_UNSEEN_SECONDS = 1.0
_MAX_OCCLUDED_SECONDS = 3.0  # unseen, but behind another track
_HIDDEN_SHARE = 0.3
_OCCLUDER_OVERLAP = 0.1  # intersection over union
_MAX_STILL_SECONDS = 600.0


def is_trackable(blob: Blob) -> bool:
    return bool(blob.area >= max(_MIN_AREA_PIXELS, _MIN_THICKNESS_PIXELS * blob.box[2]))


def reidentify(observation: Observation, tracks: list[BlobTrack], blob: Blob) -> BlobTrack | None:
    """The hidden track nearby that the blob looks most like, if any does."""
    best, best_score = None, _REIDENTIFY_MIN_SCORE
    for track in tracks:
        distance = np.linalg.norm(centre(blob.box) - centre(track.box)) / track.size.max()
        if (
            track.id
            and track.support < _REIDENTIFY_MAX_SUPPORT
            and distance < _REIDENTIFY_REACH_SIZES + track.unseen_seconds
            and abs(math.log(blob.box[3] / track.size[1])) < _REIDENTIFY_MAX_LOG_HEIGHT_CHANGE
        ):
            score = track.similarity(observation, blob.box) - _DISTANCE_PENALTY_PER_SIZE * distance
            if score > best_score:
                best, best_score = track, score
    return best


def is_confirmed(track: BlobTrack, frame_size: Array) -> bool:
    evidence, size = track.evidence, math.sqrt(track.size.prod())
    travel = min(np.linalg.norm(evidence.travel), np.linalg.norm(evidence.picture_travel))
    needed = (
        max(_LEAST_TRAVEL_PIXELS, _TRAVEL_SIZES * size, _SMALL_TRAVEL / size**2)
        + evidence.restless * _RESTLESS_TRAVEL_PIXELS
        + evidence.familiar**2 * _FAMILIAR_TRAVEL_PIXELS
    )
    if evidence.lit > _GLARE_SHARE and (
        evidence.seconds < _GLARE_SECONDS
        or evidence.path_length > _GLARE_SIZES_PER_SECOND * size * evidence.seconds
    ):
        return False
    return bool(
        evidence.matches >= _CONFIRM_MATCHES
        and evidence.seconds >= (_SMALL_SECONDS if size < _SMALL_PIXELS else _CONFIRM_SECONDS)
        and track.support > _CONFIRM_SUPPORT
        and track.area > _LEAST_AREA_SHARE * frame_size.prod()
        and travel > max(needed, _CONFIRM_STRAIGHTNESS * evidence.path_length)
    )


def has_ended(track: BlobTrack, tracks: list[BlobTrack], frame_size: Array) -> bool:
    if not track.id or track.duplicate_seconds >= DUPLICATE_SECONDS:
        return track.support < VISIBLE_SUPPORT or track.duplicate_seconds > 0
    evidence = track.evidence
    if (
        not track.has_travelled
        and evidence.seconds > _SWAY_SECONDS
        and evidence.familiar > _SWAY_FAMILIAR
        and evidence.restless > 0.2
    ):
        return True
    if track.unseen_seconds and at_edge(track.box, frame_size):
        return True
    occluded = (
        track.hidden > _HIDDEN_SHARE
        or track.unseen_seconds
        and any(
            overlap(track.box, other.box) > _OCCLUDER_OVERLAP for other in tracks if not other.unseen_seconds
        )
    )
    return (
        track.unseen_seconds > (_MAX_OCCLUDED_SECONDS if occluded else _MAX_UNSEEN_SECONDS)
        or track.still_seconds > _MAX_STILL_SECONDS
    )
