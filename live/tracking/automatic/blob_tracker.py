"""Finds whatever moves, and keeps each thing's identity through crossings and stops."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from live.bus.internal import internal
from live.bus.messages import Motion, State, Track
from live.imaging.geometry import Array, invert, place, rescaled, transform
from live.imaging.picture import Picture
from live.motion.adaptive import region_shift
from live.tracking.automatic.assignment import assign_blobs
from live.tracking.automatic.blob_track import STABLE_SECONDS, VISIBLE_SUPPORT, BlobTrack
from live.tracking.automatic.blobs import Blob, find_blobs
from live.tracking.automatic.confirmation import is_convincing
from live.tracking.automatic.fragments import join_fragments
from live.tracking.automatic.lifecycle import (
    has_ended,
    has_split_off,
    is_trackable,
    may_be_returning,
    reidentify,
    time_eclipse,
)
from live.tracking.automatic.observation import Observation
from live.tracking.automatic.occluders import Occluders
from live.tracking.automatic.rectangles import Size, around, middle_of, pixels_of, scaled
from live.tracking.automatic.rules import Rules
from live.tracking.filter.method import Flow

_CLAIMED_WIDTH_SHARE = 0.75  # of a track's box, taken to hide what is behind it
_GIVEN_AREA_SHARE = 0.4  # a blob with this much in a given target's box is that target
_RECOGNITION_SECONDS = 0.4  # a new id waits this long beside a hidden target, which it may prove to be
_TRACKS_PER_ID, _SPARE_TRACKS = 2, 32  # the cap on tracks, those with no id included
_DISPLACING_RATIO = 2  # at the cap, a blob this many times a track's area takes its place


class BlobTracker:
    def __init__(self, new_id: Callable[[], int | None], seed: int) -> None:
        """`new_id` gives None while there is no room for another target."""
        self.rules = Rules()
        self._new_id, self._rng = new_id, np.random.default_rng(seed)
        self._active: list[BlobTrack] = []
        self._ended: list[BlobTrack] = []
        self._occluders: Occluders | None = None
        self._scale = 1.0
        self._frame_size: Size = (0, 0)

    @property
    def ids(self) -> list[int]:
        return [track.id for track in self._active if track.id]

    @property
    def unreported(self) -> list[list[float]]:
        """The boxes of the things that are followed, but that the rules or the cap keep from having an id."""
        return [
            list(scaled(track.box, self._scale)) for track in self._active if track.confirmed and not track.id
        ]

    def step(
        self,
        picture: Picture,
        motion: Motion,
        flow: Flow,
        vectors: Mapping[int, list[list[float]]],
        given: Sequence[Array],
        sway: Array,
    ) -> None:
        """Blobs on the `given` boxes belong to other trackers. `sway` moves the ignored areas."""
        self._ended, self._scale = [], 2.0**picture.overview
        camera = rescaled(flow.camera, 1 / self._scale)
        foreground, marks = internal(motion).foreground, internal(motion).marks
        if foreground is None and not self._active:
            return
        planes = picture.levels[picture.overview]
        claimed, self._frame_size = np.zeros(planes[0].shape, np.uint8), (planes[0].shape[1], len(planes[0]))
        if foreground is None or marks is None:
            foreground = marks = claimed.copy()
        self._occluders = self._occluders or Occluders(foreground.shape)
        hiding = self._occluders.update(foreground, camera, flow.seconds)
        observation = Observation(
            planes, self._frame_size, foreground, marks, claimed, hiding, camera.tolist(), flow.seconds
        )
        self._follow(observation, vectors)
        taken = [scaled(tuple(box.tolist()), 1 / self._scale) for box in given]
        for blob in assign_blobs(observation, self._active, find_blobs(foreground)):
            if all(blob.area_within(box) < _GIVEN_AREA_SHARE * blob.area for box in taken):
                self._resume_or_start(observation, blob)
        for track in self._active:
            track.end_frame(observation)
            if (
                track.confirmed
                and track.isolated_seconds > STABLE_SECONDS
                and track.support > VISIBLE_SUPPORT
            ):
                self._occluders.expect(track.box, track.template.body, foreground, flow.seconds)
        join_fragments(observation, self._active)
        self._hand_back_ids(observation)
        self._confirm_and_prune(flow.seconds, sway)

    def remove(self, id: int) -> None:
        """It is still followed, unreported, or it would be found afresh at once."""
        for track in self._active:
            if track.id == id:
                track.id, track.is_dismissed = 0, True

    def clear(self) -> None:
        """Ends them all, as when the video has jumped."""
        self._ended, self._active = [track for track in self._active if track.id], []
        self._occluders = None

    @property
    def tracks(self) -> list[Track]:
        listed: list[tuple[BlobTrack, State]] = [(track, "lost") for track in self._ended]
        listed += [
            (track, "tracking" if track.support > VISIBLE_SUPPORT else "occluded")
            for track in self._active
            if track.id
        ]
        return [self._message(track, state) for track, state in listed]

    @property
    def particles(self) -> dict[int, Array]:
        return {track.id: track.particles * self._scale for track in self._active if track.id}

    def _message(self, track: BlobTrack, state: State) -> Track:
        (x, y, w, h), (width, height), scale = track.box, self._frame_size, self._scale
        left, top = min(max(x, 0), width - 1), min(max(y, 0), height - 1)
        right, bottom = min(max(x + w, left + 1), width), min(max(y + h, top + 1), height)
        velocity = scale * track.picture_velocity
        return Track(
            id=track.id,
            state=state,
            box=[round(scale * value, 2) for value in (left, top, right - left, bottom - top)],
            confidence=round(min(track.support, 1.0), 3),
            velocity=[round(velocity.real, 2), round(velocity.imag, 2)],
        )

    def _follow(self, observation: Observation, vectors: Mapping[int, list[list[float]]]) -> None:
        """Nearest first, since each claims its pixels from those behind it."""
        self._active.sort(key=lambda track: (not track.confirmed, -track.box[1] - track.box[3]))
        for track in self._active:
            shift = region_shift(np.array(vectors[track.id])) if track.id in vectors else None
            track.follow(observation, None if shift is None else complex(*shift.tolist()) / self._scale)
            if track.support > VISIBLE_SUPPORT:
                size = _CLAIMED_WIDTH_SHARE * track.size[0], track.size[1]
                observation.claimed[pixels_of(around(middle_of(track.box), size))] = 1

    def _resume_or_start(self, observation: Observation, blob: Blob) -> None:
        """A blob is a hidden track coming back if it looks like one nearby, and otherwise a candidate."""
        if not is_trackable(blob):
            return
        if track := reidentify(observation, self._active, blob.box):
            track.reappear_at(blob.box)
            if not track.confirmed:
                track.measure(observation, blob.box, at_once=True)
        elif self._make_room(blob):
            for part in blob.side_by_side:
                track = BlobTrack(observation, part.box, self._rng)
                track.split_off = has_split_off(part.box, part.area, self._active)
                self._active.append(track)

    def _make_room(self, blob: Blob) -> bool:
        """A tree full of candidates must not keep a walker out."""
        if len(self._active) < _TRACKS_PER_ID * len(self.ids) + _SPARE_TRACKS:
            return True
        smallest = min((track for track in self._active if not track.id), key=lambda track: track.area)
        if displaces := blob.area > _DISPLACING_RATIO * smallest.area:
            self._active.remove(smallest)
        return displaces

    def _hand_back_ids(self, observation: Observation) -> None:
        """Whoever comes out of hiding shows too little at first to be recognised, and starts a candidate."""
        for candidate in [track for track in self._active if may_be_returning(track, self._active)]:
            hidden = [track for track in self._active if track.id and track.unseen_seconds]
            if track := reidentify(observation, hidden, candidate.box):
                track.reappear_at(candidate.box)
                self._active.remove(candidate)

    def _confirm_and_prune(self, seconds: float, sway: Array) -> None:
        kept = []
        for track in self._active:
            track.confirmed = track.confirmed or is_convincing(track, self._frame_size)
            time_eclipse(track, self._active, seconds)
            if has_ended(track, self._active, self._frame_size):
                self._ended += [track] if track.id else []
                continue
            if track.confirmed and not (track.id or track.is_dismissed) and self._may_report(track, sway):
                track.id = self._new_id() or 0
            kept.append(track)
        self._active = kept

    def _may_report(self, track: BlobTrack, sway: Array) -> bool:
        if track.seconds < _RECOGNITION_SECONDS and may_be_returning(track, self._active):
            return False
        where = transform(invert(rescaled(sway, 1 / self._scale)), place(track.box)).tolist()
        return track.support > VISIBLE_SUPPORT and self.rules.allow(
            track, where, self._frame_size, self._scale
        )
