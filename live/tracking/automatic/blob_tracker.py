"""Finds whatever moves, and keeps each thing's identity through crossings and stops."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from live.bus.messages import State, Track
from live.imaging.geometry import Array, box_at, centre, rescaled
from live.imaging.picture import Picture
from live.motion.adaptive import region_shift
from live.tracking.automatic.assignment import assign_blobs
from live.tracking.automatic.blob_track import STABLE_SECONDS, VISIBLE_SUPPORT, BlobTrack, Observation
from live.tracking.automatic.blobs import Blob, find_blobs
from live.tracking.automatic.lifecycle import has_ended, is_confirmed, is_trackable, reidentify
from live.tracking.automatic.occluders import Occluders
from live.tracking.filter.method import Flow

_CLAIMED_WIDTH_SHARE = 0.75  # of a track's box, taken to hide what is behind it
_GIVEN_AREA_SHARE = 0.4  # a blob with this much in a given target's box is that target
_TRACKS_PER_ID, _SPARE_TRACKS = 2, 32  # the cap on tracks, candidates included


class BlobTracker:
    def __init__(self, new_id: Callable[[], int | None], seed: int) -> None:
        """`new_id` gives None while there is no room for another target."""
        self._new_id, self._rng = new_id, np.random.default_rng(seed)
        self._active: list[BlobTrack] = []
        self._ended: list[BlobTrack] = []
        self._occluders: Occluders | None = None
        self._scale, self._frame_size = 1.0, np.zeros(2)

    @property
    def ids(self) -> list[int]:
        return [track.id for track in self._active if track.id]

    def step(
        self,
        picture: Picture,
        foreground: Array | None,
        marks: Array | None,
        flow: Flow,
        vectors: Mapping[int, Array],
        given: Sequence[Array],
    ) -> None:
        """Blobs on the `given` boxes belong to other trackers."""
        self._ended = []
        if foreground is None and not self._active:
            return
        planes, self._scale = picture.levels[picture.overview], 2.0**picture.overview
        self._frame_size = np.array(planes[0].shape[::-1])
        foreground = np.zeros_like(planes[0]) if foreground is None else foreground
        camera = rescaled(flow.camera, 1 / self._scale)
        self._occluders = self._occluders or Occluders(foreground.shape)
        observation = Observation(
            planes,
            foreground,
            np.zeros_like(foreground) if marks is None else marks,
            np.zeros_like(foreground),
            self._occluders.update(foreground, camera, flow.seconds),
            camera,
            flow.seconds,
        )
        # Nearest first, since each claims its pixels from those behind it.
        self._active.sort(key=lambda track: (not track.id, -track.box[1] - track.box[3]))
        for track in self._active:
            shift = region_shift(vectors[track.id]) if track.id in vectors else None
            track.follow(observation, None if shift is None else shift / self._scale)
            if track.support > VISIBLE_SUPPORT:
                x, y, w, h = box_at(centre(track.box), track.size * (_CLAIMED_WIDTH_SHARE, 1))
                observation.claimed[
                    max(round(y), 0) : max(round(y + h), 0), max(round(x), 0) : max(round(x + w), 0)
                ] = 1
        for blob in assign_blobs(observation, self._active, find_blobs(foreground)):
            if all(blob.area_within(box / self._scale) < _GIVEN_AREA_SHARE * blob.area for box in given):
                self._resume_or_start(observation, blob)
        for track in self._active:
            track.end_frame(observation)
            if track.id and track.isolated_seconds > STABLE_SECONDS and track.support > VISIBLE_SUPPORT:
                self._occluders.expect(track.box, track.body, foreground, flow.seconds)
        self._confirm_and_prune()

    def remove(self, id: int) -> None:
        """Lets one target go. It is found afresh if it goes on moving."""
        self._active = [track for track in self._active if track.id != id]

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
        low = np.clip(track.box[:2], 0, self._frame_size - 1)
        box = np.concatenate([low, np.clip(track.box[:2] + track.box[2:], low + 1, self._frame_size) - low])
        return Track(
            id=track.id,
            state=state,
            box=(box * self._scale).round(2).tolist(),
            confidence=round(min(float(track.support), 1.0), 3),
            velocity=(track.picture_velocity * self._scale).round(2).tolist(),
        )

    def _resume_or_start(self, observation: Observation, blob: Blob) -> None:
        """A blob is a hidden track coming back if it looks like one nearby, and otherwise a candidate."""
        if not is_trackable(blob):
            return
        if track := reidentify(observation, self._active, blob):
            track.box, track.support = box_at(centre(blob.box), track.size), 1.0
        elif len(self._active) < _TRACKS_PER_ID * len(self.ids) + _SPARE_TRACKS:
            self._active += [BlobTrack(observation, part.box, self._rng) for part in blob.side_by_side()]

    def _confirm_and_prune(self) -> None:
        kept = []
        for track in self._active:
            if not track.id and is_confirmed(track, self._frame_size):
                track.id = self._new_id() or 0
            if not has_ended(track, self._active, self._frame_size):
                kept.append(track)
            elif track.id:
                self._ended.append(track)
        self._active = kept
