"""Finds whatever moves, and keeps each thing's identity through crossings and stops."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from live.bus.messages import State, Track
from live.imaging.geometry import Array, box_at, centre, overlap, rescaled
from live.imaging.picture import Picture
from live.motion.adaptive import region_shift
from live.tracking.automatic.blob_track import BlobTrack, Observation
from live.tracking.automatic.blobs import Blob, find_blobs, joined
from live.tracking.filter.method import Flow

_SMALLEST = 50  # pixels of the overview
_PROOF_FRAMES, _PROOF_TRAVEL = 3, 0.3  # a candidate must last, and move this share of its size
_HIDDEN_SECONDS = 1.0
_MEMORY_SECONDS = 3.0
_STANDING_SECONDS = 120.0
_MISFIT_SECONDS = 0.4
_FIT = 0.18  # how much a blob's height may differ from its mover's, as a logarithm
_WIDTH_FIT = 0.5
_WHOLE_SECONDS = 0.2  # alone and of a steady size for this long, a mover is a whole thing
_PIECE, _DOUBLE = 0.25, 0.15  # shares of an area
_THINNEST = 3.0  # area over length, in pixels; tape and wires are thinner
_REACH = (0.3, 2.5)  # how far apart the pieces of one thing may lie, by the largest piece's height
_SLIGHT = 14  # pixels; anything lower is watched for longer
_SAME = 0.45


class BlobTracker:
    def __init__(self, new_id: Callable[[], int | None], seed: int) -> None:
        """`new_id` gives None while there is no room for another target."""
        self._new_id, self._rng = new_id, np.random.default_rng(seed)
        self.blob_tracks: list[BlobTrack] = []
        self._gone: list[BlobTrack] = []
        self._scale, self._bounds = 1.0, np.zeros(2)

    @property
    def ids(self) -> list[int]:
        return [blob_track.id for blob_track in self.blob_tracks if blob_track.id]

    def step(
        self,
        picture: Picture,
        foreground: Array | None,
        flow: Flow,
        vectors: Mapping[int, Array],
        given: Sequence[Array],
    ) -> None:
        """Blobs on the `given` boxes belong to other trackers."""
        self._gone = []
        if foreground is None and not self.blob_tracks:
            return
        planes, self._scale = picture.levels[picture.overview], 2.0**picture.overview
        self._bounds = np.array(planes[0].shape[::-1])
        foreground = np.zeros_like(planes[0]) if foreground is None else foreground
        observation = Observation(
            planes,
            foreground,
            np.zeros_like(foreground),
            rescaled(flow.camera, 1 / self._scale),
            flow.seconds,
        )
        self.blob_tracks.sort(
            key=lambda blob_track: (not blob_track.id, -blob_track.box[1] - blob_track.box[3])
        )  # nearest first
        for blob_track in self.blob_tracks:
            shift = region_shift(vectors[blob_track.id]) if blob_track.id in vectors else None
            blob_track.follow(observation, None if shift is None else shift / self._scale)
            if blob_track.support > 0.3:
                x, y, w, h = box_at(centre(blob_track.box), blob_track.size * (0.75, 1))
                observation.claimed[
                    max(round(y), 0) : max(round(y + h), 0), max(round(x), 0) : max(round(x + w), 0)
                ] = 1
        for blob in self._share_out(observation, find_blobs(foreground)):
            if all(blob.area_within(box / self._scale) < 0.4 * blob.area for box in given):
                self._welcome(observation, blob)
        for blob_track in self.blob_tracks:
            blob_track.settle(flow.seconds)
        self._review()

    def remove(self, id: int) -> None:
        """Lets one target go. It is found afresh if it goes on moving."""
        self.blob_tracks = [blob_track for blob_track in self.blob_tracks if blob_track.id != id]

    def clear(self) -> None:
        """Ends them all, as when the video has jumped."""
        self._gone, self.blob_tracks = [blob_track for blob_track in self.blob_tracks if blob_track.id], []

    @property
    def tracks(self) -> list[Track]:
        listed: list[tuple[BlobTrack, State]] = [(blob_track, "lost") for blob_track in self._gone]
        listed += [
            (blob_track, "tracking" if blob_track.support > 0.3 else "occluded")
            for blob_track in self.blob_tracks
            if blob_track.id
        ]
        return [self._track(blob_track, state) for blob_track, state in listed]

    @property
    def particles(self) -> dict[int, Array]:
        return {
            blob_track.id: blob_track.particles * self._scale
            for blob_track in self.blob_tracks
            if blob_track.id
        }

    def _track(self, blob_track: BlobTrack, state: State) -> Track:
        low = np.clip(blob_track.box[:2], 0, self._bounds - 1)
        box = np.concatenate(
            [low, np.clip(blob_track.box[:2] + blob_track.box[2:], low + 1, self._bounds) - low]
        )
        return Track(
            id=blob_track.id,
            state=state,
            box=(box * self._scale).round(2).tolist(),
            confidence=round(min(float(blob_track.support), 1.0), 3),
            velocity=(blob_track.picture_velocity * self._scale).round(2).tolist(),
        )

    def _share_out(self, observation: Observation, blobs: list[Blob]) -> list[Blob]:
        """Measures the movers that have blobs to themselves, and returns what nobody accounts for."""
        spare: list[Blob] = []
        own: dict[BlobTrack, list[Blob]] = {blob_track: [] for blob_track in self.blob_tracks}
        crowded: set[BlobTrack] = set()
        boxes = np.array([blob_track.box for blob_track in self.blob_tracks]).reshape(-1, 4)
        for blob in blobs:
            near = [self.blob_tracks[n] for n in np.flatnonzero(overlap(boxes, blob.box))]
            owners = [
                one for one in near if blob.area_within(one.box) > min(0.3 * blob.area, 0.25 * one.area)
            ]
            if len(owners) > 1 and blob.area < 0.4 * min(one.area for one in owners):
                continue  # a stray limb
            if len(owners) > 1:
                owners = self._distinct(blob, owners, observation.seconds)
            if len(owners) == 1:
                own[owners[0]].append(blob)
            elif owners:
                crowded.update(owners)
            else:
                spare.append(blob)
        for blob_track, parts in own.items():
            if parts and blob_track not in crowded:
                spare += self._measure(observation, blob_track, parts)
        return spare

    def _distinct(self, blob: Blob, owners: list[BlobTrack], seconds: float) -> list[BlobTrack]:
        """Of the movers that share a blob, ends those that were only ever a piece of another."""
        first = max(owners, key=lambda one: (one.alone > _WHOLE_SECONDS, one.area))
        abreast = len(blob.side_by_side()) > 1
        for blob_track in owners:
            if blob_track is not first:
                piece = blob_track.alone < _WHOLE_SECONDS and not (
                    abreast and blob_track.size[1] > 0.7 * first.size[1]
                )
                if piece or blob_track.area < _PIECE * first.area:
                    blob_track.support, blob_track.doubled = 0.0, blob_track.doubled + 10 * seconds
                elif blob.area < first.area + _DOUBLE * blob_track.area:  # too few pixels for two
                    blob_track.doubled += seconds
                else:
                    blob_track.doubled = max(blob_track.doubled - seconds, 0)
        return [blob_track for blob_track in owners if blob_track.doubled < _MEMORY_SECONDS]

    def _measure(self, observation: Observation, blob_track: BlobTrack, parts: list[Blob]) -> list[Blob]:
        main = max(parts, key=lambda part: part.area).box
        reach = box_at(centre(main), main[2:] + main[3] * np.array(_REACH))
        near = [part for part in parts if overlap(part.box, reach)]
        upright = [part for part in near if part.box[3] > max(2 * part.box[2], 0.5 * main[3])]
        if len(upright) > 1 and joined(upright)[3] > 3.8 * joined(upright)[2]:  # one walker beyond another
            near = [max(upright, key=lambda part: part.area)]
        spare, parts = [part for part in parts if not any(part is one for one in near)], near
        box = joined(parts)
        whole = [half for part in parts for half in part.side_by_side() if half.box[3] > 0.65 * box[3]]
        if (
            len(whole) > 1
            and 0.55 < box[2] / box[3] < 1.3
            and min(one.box[2] / one.box[3] for one in whole) > 0.22
        ):
            mine = min(whole, key=lambda one: np.linalg.norm(centre(one.box) - centre(blob_track.box)))
            blob_track.measure(observation, mine.box, at_once=blob_track.size[0] > 1.4 * mine.box[2])
            return spare + [one for one in whole if one is not mine]
        change = np.log(box[2:] / blob_track.size)
        fits = abs(change[1]) < _FIT and abs(change[0]) < _WIDTH_FIT
        blob_track.misfit += observation.seconds
        if self._at_edge(box):  # it is coming or going, so its size says nothing
            blob_track.measure(observation, box, at_once=True)
        elif (
            fits
            or blob_track.alone < _WHOLE_SECONDS
            or blob_track.misfit > _MISFIT_SECONDS * (1 if change.sum() > 0 else 6)
        ):
            blob_track.measure(observation, box, at_once=not fits)
            blob_track.alone += observation.seconds * fits
        return spare

    def _welcome(self, observation: Observation, blob: Blob) -> None:
        """A blob is a hidden mover coming back if it looks like one nearby, and otherwise a candidate."""
        if blob.area < max(_SMALLEST, _THINNEST * blob.box[2]):
            return
        best, top = None, _SAME
        for blob_track in self.blob_tracks:
            apart = np.linalg.norm(centre(blob.box) - centre(blob_track.box)) / blob_track.size.max()
            if (
                blob_track.id
                and blob_track.support < 0.4
                and apart < 0.7 + blob_track.unseen
                and abs(math.log(blob.box[3] / blob_track.size[1])) < 0.5
            ):
                score = blob_track.likeness(observation, blob.box) - 0.05 * apart
                best, top = (blob_track, score) if score > top else (best, top)
        if best:
            best.box, best.support = box_at(centre(blob.box), best.size), 1.0
        elif len(self.blob_tracks) < 2 * len(self.ids) + 32:
            self.blob_tracks += [BlobTrack(observation, part.box, self._rng) for part in blob.side_by_side()]

    def _review(self) -> None:
        kept = []
        for blob_track in self.blob_tracks:
            if not blob_track.id and self._proved(blob_track):
                blob_track.id = self._new_id() or 0
            if not self._over(blob_track):
                kept.append(blob_track)
            elif blob_track.id:
                self._gone.append(blob_track)
        self.blob_tracks = kept

    def _proved(self, blob_track: BlobTrack) -> bool:
        """Flutter also moves, but it does not keep its size or its direction."""
        travel = np.linalg.norm(centre(blob_track.box) - blob_track.origin)
        far = travel > max(
            _PROOF_TRAVEL * max(blob_track.size[0], 0.4 * blob_track.size[1]), 0.7 * blob_track.path
        )
        steady = blob_track.alone >= _WHOLE_SECONDS or self._at_edge(blob_track.box)
        slight = blob_track.size[1] < _SLIGHT and blob_track.alone < 3 * _WHOLE_SECONDS
        return bool(
            blob_track.frames >= _PROOF_FRAMES and blob_track.support > 0.5 and far and steady and not slight
        )

    def _over(self, blob_track: BlobTrack) -> bool:
        if not blob_track.id or blob_track.doubled >= _MEMORY_SECONDS:
            return blob_track.support < 0.3 or blob_track.doubled > 0
        if blob_track.unseen and self._at_edge(blob_track.box):
            return True
        behind = blob_track.unseen and any(
            overlap(blob_track.box, one.box) > 0.1 for one in self.blob_tracks if not one.unseen
        )
        return (
            blob_track.unseen > (_MEMORY_SECONDS if behind else _HIDDEN_SECONDS)
            or blob_track.still > _STANDING_SECONDS
        )

    def _at_edge(self, box: Array) -> bool:
        return bool((box[:2] < 1).any() or (box[:2] + box[2:] > self._bounds - 1).any())
