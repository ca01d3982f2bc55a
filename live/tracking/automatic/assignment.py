"""Assigns a frame's blobs to the tracks that lie on them."""

import math

import numpy as np

from live.imaging.geometry import Array, box_at, centre, overlap
from live.tracking.automatic.blob_track import DUPLICATE_SECONDS, STABLE_SECONDS, BlobTrack, Observation
from live.tracking.automatic.blobs import Blob, at_edge, gap, joined

# A track owns a blob if its box holds either share.
_OWNED_BLOB_SHARE = 0.3  # of the blob's area
_OWNED_TRACK_SHARE = 0.25  # of the track's area
_LIMB_AREA_SHARE = 0.4  # of its smallest owner's; a shared blob below this is ignored

# Tracks that share a blob, each against the main one.
_ABREAST_HEIGHT_SHARE = 0.7  # of the main track's; a taller one is a companion
_FRAGMENT_AREA_SHARE = 0.25  # of the main track's; a smaller one is a fragment of it
_CLEAR_OVERLAP, _GROUP_LOG_CHANGE, _GROUP_SLOWDOWN = 0.2, 0.35, 2
_EXPLAINED_SHARE, _WALKER_ASPECT, _UNISON_SPEED_SHARE, _PART_SPEEDUP = 0.5, 1.6, 0.4, 4
_FRAGMENT_SPEEDUP = 10  # times sooner that a fragment is ended than a duplicate
_MIN_ADDED_AREA_SHARE = 0.15  # of its own area, which a second track must add to the blob

# Blobs that share a track, each against the largest.
_PART_REACH_HEIGHTS = (0.3, 2.5)  # added to the largest's width and height, to take in the other parts
_PARTING_GROWTH, _PARTING_GAP = 1.3, 0.15
_UPRIGHT_ASPECT = 2  # height over width
_UPRIGHT_HEIGHT_SHARE = 0.5  # of the largest's
_STACKED_ASPECT = 3.8  # height over width; too tall for one walker

# Two walkers abreast under one track.
_WALKER_HEIGHT_SHARE = 0.65  # of the pair's
_MIN_WALKER_ASPECT = 0.22  # width over height
_MIN_PAIR_ASPECT, _MAX_PAIR_ASPECT = 0.55, 1.3  # width over height
_PAIR_WIDTH_RATIO = 1.4  # a track this many times its walker's width had the size of the pair

_MAX_LOG_WIDTH_CHANGE, _MAX_LOG_HEIGHT_CHANGE = 0.5, 0.18  # from a track to a blob that fits it
_HIDDEN_SHARE_A = 0.1
_GROWTH_DELAY_SECONDS = 0.4  # before a track takes the size of a blob too large to fit
_SHRINK_DELAY_RATIO = 6  # times longer for one too small, which may be partly hidden


def assign_blobs(observation: Observation, tracks: list[BlobTrack], blobs: list[Blob]) -> list[Blob]:
    """Measures the tracks by their blobs, and returns the blobs that none accounts for."""
    unassigned: list[Blob] = []
    assigned: dict[BlobTrack, list[Blob]] = {track: [] for track in tracks}
    merged: dict[BlobTrack, bool] = {}
    boxes = np.array([track.box for track in tracks]).reshape(-1, 4)
    touching = overlap(np.array([blob.box for blob in blobs]).reshape(-1, 1, 4), boxes) > 0
    for blob, near in zip(blobs, touching):
        owners = [tracks[n] for n in np.flatnonzero(near) if _owns(tracks[n], blob)]
        if len(owners) > 1 and blob.area < _LIMB_AREA_SHARE * min(track.area for track in owners):
            continue
        if len(owners) > 1:
            owners = _drop_duplicates(blob, owners, observation.seconds)
        if len(owners) == 1:
            assigned[owners[0]].append(blob)
        elif owners:
            for track, part in zip(owners, blob.divided([track.box for track in owners])):
                clear = all(
                    other is track or overlap(other.box, track.box) < _CLEAR_OVERLAP for other in owners
                )
                merged[track] = clear and merged.get(track, True)
                assigned[track] += [part] if part else []
        else:
            unassigned.append(blob)
    for track, parts in assigned.items():
        if parts and track not in merged:
            unassigned += _measure(observation, track, parts)
        elif parts and merged[track]:
            _measure_in_group(observation, track, joined(parts))
    return unassigned


def _measure_in_group(observation: Observation, track: BlobTrack, box: Array) -> None:
    change = np.log(box[2:] / track.size)
    if np.abs(change).max() < _GROUP_LOG_CHANGE or at_edge(box, observation.frame_size):
        duplicate = track.duplicate_seconds
        track.measure(observation, box, slowdown=_GROUP_SLOWDOWN)
        track.duplicate_seconds = duplicate


def _owns(track: BlobTrack, blob: Blob) -> bool:
    return blob.area_within(track.box) > min(_OWNED_BLOB_SHARE * blob.area, _OWNED_TRACK_SHARE * track.area)


def _drop_duplicates(blob: Blob, owners: list[BlobTrack], seconds: float) -> list[BlobTrack]:
    """Of the tracks that share a blob, ends those that are only a fragment of another."""
    main = max(
        owners, key=lambda track: (bool(track.id), track.isolated_seconds > STABLE_SECONDS, track.area)
    )
    abreast = len(blob.side_by_side()) > 1
    explained = sum(track.area for track in owners) > _EXPLAINED_SHARE * blob.area
    for track in owners:
        if track is not main:
            peers = min(track.size[1], main.size[1]) > _ABREAST_HEIGHT_SHARE * max(
                track.size[1], main.size[1]
            )
            walkers = peers and all(one.size[1] > _WALKER_ASPECT * one.size[0] for one in (track, main))
            speed = math.hypot(*main.velocity)
            unison = math.hypot(*(track.velocity - main.velocity)) < _UNISON_SPEED_SHARE * speed
            small = track.area < _FRAGMENT_AREA_SHARE * main.area
            if track.isolated_seconds < STABLE_SECONDS and not (abreast and peers):
                track.support = 0.0
                track.duplicate_seconds += _FRAGMENT_SPEEDUP * main.paced(seconds)
            elif not explained or (small and not track.has_travelled) or (unison and not walkers):
                track.duplicate_seconds += _PART_SPEEDUP * main.paced(seconds)
            elif blob.area < main.area + _MIN_ADDED_AREA_SHARE * track.area:  # too few pixels for two
                track.duplicate_seconds += seconds
            else:
                track.duplicate_seconds = max(track.duplicate_seconds - seconds, 0)
    return [track for track in owners if track.duplicate_seconds < DUPLICATE_SECONDS]


def _measure(observation: Observation, track: BlobTrack, parts: list[Blob]) -> list[Blob]:
    """Updates a track from its blobs, and returns those that prove to be something else."""
    main = max(parts, key=lambda part: part.area).box
    reach = box_at(centre(main), main[2:] + main[3] * np.array(_PART_REACH_HEIGHTS))
    near = [part for part in parts if gap(part.box, reach) < 0]
    upright = [
        part
        for part in near
        if part.box[3] > max(_UPRIGHT_ASPECT * part.box[2], _UPRIGHT_HEIGHT_SHARE * main[3])
    ]
    if len(upright) > 1 and joined(upright)[3] > _STACKED_ASPECT * joined(upright)[2]:
        near = [max(upright, key=lambda part: part.area)]  # one walker beyond another
    if len(near) > 1 and (joined(near)[2:] > _PARTING_GROWTH * track.whole_size).any():
        largest = max(near, key=lambda part: part.area)
        near = [
            part
            for part in near
            if part is largest
            or gap(part.box, largest.box) < _PARTING_GAP * min(part.box[2:].max(), largest.box[2:].max())
        ]
    unassigned, parts = [part for part in parts if not any(part is one for one in near)], near
    box = joined(parts)
    walkers = [
        half for part in parts for half in part.side_by_side() if half.box[3] > _WALKER_HEIGHT_SHARE * box[3]
    ]
    if (
        len(walkers) > 1
        and _MIN_PAIR_ASPECT < box[2] / box[3] < _MAX_PAIR_ASPECT
        and min(one.box[2] / one.box[3] for one in walkers) > _MIN_WALKER_ASPECT
    ):
        nearest = min(walkers, key=lambda one: np.linalg.norm(centre(one.box) - centre(track.box)))
        track.measure(observation, nearest.box, at_once=track.size[0] > _PAIR_WIDTH_RATIO * nearest.box[2])
        return unassigned + [one for one in walkers if one is not nearest]
    _measure_if_plausible(observation, track, box)
    if max(part.area for part in parts) > 0.8 * sum(part.area for part in parts):
        track.whole_size = track.size.copy()
    return unassigned


def _measure_if_plausible(observation: Observation, track: BlobTrack, box: Array) -> None:
    """A box of the wrong size is believed only once it has lasted."""
    change = np.log(box[2:] / track.size)
    fits = abs(change[1]) < _MAX_LOG_HEIGHT_CHANGE and abs(change[0]) < _MAX_LOG_WIDTH_CHANGE
    delay = _GROWTH_DELAY_SECONDS * (1 if change.sum() > 0 else _SHRINK_DELAY_RATIO)
    if track.hidden > _HIDDEN_SHARE_A and change.sum() < 0 and not fits:
        return
    track.size_mismatch_seconds += track.paced(observation.seconds)
    if at_edge(box, observation.frame_size):  # it is coming or going, so its size says nothing
        track.measure(observation, box, at_once=True)
    elif fits or track.isolated_seconds < STABLE_SECONDS or track.size_mismatch_seconds > delay:
        track.measure(observation, box, at_once=not fits)
        track.isolated_seconds += track.paced(observation.seconds) * fits
