"""Assigns a frame's blobs to the tracks that lie on them."""

from live.tracking.automatic.blob_track import DUPLICATE_SECONDS, SEEN_SUPPORT, STABLE_SECONDS, BlobTrack
from live.tracking.automatic.blobs import Blob
from live.tracking.automatic.measurement import measure_alone, measure_in_group
from live.tracking.automatic.observation import Observation
from live.tracking.automatic.rectangles import overlap, touch

# A track owns a blob if its box holds either share.
_OWNED_BLOB_SHARE = 0.3  # of the blob's area
_OWNED_TRACK_SHARE = 0.25  # of the track's area
_LIMB_AREA_SHARE = 0.4  # of its smallest owner's; a shared blob below this is ignored
_CLEAR_OVERLAP = 0.2  # tracks that overlap more cannot be measured by dividing their blob
_REST_AREA_SHARE, _REST_HEIGHT_SHARE = 0.35, 0.6  # of an unseen track's, for a part that may be it
_REST_HELD_SHARE = 0.7  # of that part; a box that holds more is there already

# Tracks that share a blob, each against the main one.
_PEER_HEIGHT_SHARE = 0.7  # the shorter's, of the taller's
_SMALL_AREA_SHARE = 0.25  # of the main track's
_EXPLAINED_SHARE = 0.5  # of the blob; if they cover less together, they are parts of one larger thing
_UNISON_SPEED_SHARE = 0.4  # of the main track's, by which their velocities differ
_MIN_ADDED_AREA_SHARE = 0.15  # of its own area, which a second track must add to the blob
_FRAGMENT_SPEEDUP, _PART_SPEEDUP = 10, 4  # times sooner that these are ended than a duplicate


def assign_blobs(observation: Observation, tracks: list[BlobTrack], blobs: list[Blob]) -> list[Blob]:
    """Measures the tracks by their blobs, and returns the blobs that none accounts for."""
    unassigned: list[Blob] = []
    assigned: dict[BlobTrack, list[Blob]] = {track: [] for track in tracks}
    grouped: set[BlobTrack] = set()
    overlapped: set[BlobTrack] = set()
    for blob in blobs:
        owners = [track for track in tracks if touch(track.box, blob.box) and _owns(track, blob)]
        if len(owners) > 1 and blob.area < _LIMB_AREA_SHARE * min(track.area for track in owners):
            continue
        if len(owners) > 1:
            owners = _drop_duplicates(blob, owners, observation.seconds)
        if len(owners) == 1:
            assigned[owners[0]].append(blob)
        elif owners:
            _account_for_rest(blob, owners)
            places = [track.box for track in owners]
            grouped.update(owners)
            overlapped.update(
                track
                for track in owners
                if sum(overlap(track.box, box) >= _CLEAR_OVERLAP for box in places) > 1
            )
            for track, part in zip(owners, blob.divided(places)):
                assigned[track] += [part] if part else []
        else:
            unassigned.append(blob)
    for track, parts in assigned.items():
        if parts and track not in grouped:
            unassigned += measure_alone(observation, track, parts)
        elif parts and track not in overlapped:
            measure_in_group(observation, track, parts)
    return unassigned


def _owns(track: BlobTrack, blob: Blob) -> bool:
    return blob.area_within(track.box) > min(_OWNED_BLOB_SHARE * blob.area, _OWNED_TRACK_SHARE * track.area)


def _drop_duplicates(blob: Blob, owners: list[BlobTrack], seconds: float) -> list[BlobTrack]:
    """Of the tracks that share a blob, ends those that are only a piece or a copy of another."""
    main = max(owners, key=lambda one: (one.confirmed, one.isolated_seconds > STABLE_SECONDS, one.area))
    explained = sum(track.area for track in owners) > _EXPLAINED_SHARE * blob.area
    for track in owners:
        if track is main:
            continue
        if track.isolated_seconds < STABLE_SECONDS and _are_peers(track, main) and blob.is_pair:
            track.isolated_seconds += seconds  # two who walk abreast may never have a blob each
        elif track.isolated_seconds < STABLE_SECONDS:
            track.support = 0.0
            track.duplicate_seconds += _FRAGMENT_SPEEDUP * main.paced(seconds)
        elif not explained or _is_part(track, main, blob):
            track.duplicate_seconds += _PART_SPEEDUP * main.paced(seconds)
        elif blob.area < main.area + _MIN_ADDED_AREA_SHARE * track.area:  # too few pixels for two
            track.duplicate_seconds += seconds
        else:
            track.duplicate_seconds = max(track.duplicate_seconds - seconds, 0)
        if track.duplicate_seconds >= DUPLICATE_SECONDS:
            main.succeed(track)
    return [track for track in owners if track.duplicate_seconds < DUPLICATE_SECONDS]


def _account_for_rest(blob: Blob, owners: list[BlobTrack]) -> None:
    """Tracks tend to gather on whoever shows best. One that is unseen takes what the others leave over."""
    unseen = min(owners, key=lambda track: track.support)
    if unseen.support >= SEEN_SUPPORT or not unseen.confirmed:
        return
    rest = blob.outside([track.box for track in owners if track is not unseen])
    if (
        rest
        and rest.area > _REST_AREA_SHARE * unseen.area
        and rest.box[3] > _REST_HEIGHT_SHARE * unseen.size[1]
        and rest.area_within(unseen.box) < _REST_HELD_SHARE * rest.area
    ):
        unseen.move_to(rest.box, rest.area)


def _are_peers(first: BlobTrack, second: BlobTrack) -> bool:
    shorter, taller = sorted([first.size[1], second.size[1]])
    return shorter > _PEER_HEIGHT_SHARE * taller


def _is_part(track: BlobTrack, main: BlobTrack, blob: Blob) -> bool:
    """Parts of one thing move as one. So do companions, but they are upright, and leave gaps between them."""
    if track.area < _SMALL_AREA_SHARE * main.area and not track.has_travelled:
        return True
    if track.is_proven_whole and main.is_proven_whole:
        return False
    companions = track.is_upright and main.is_upright and _are_peers(track, main) and not blob.is_compact
    return abs(track.velocity - main.velocity) < _UNISON_SPEED_SHARE * main.speed and not companions
