"""Finds whatever moves, and keeps each thing's identity through crossings and stops."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from live.bus.messages import State, Track
from live.geometry import Array, box_at, centre, overlap, rescaled
from live.motion.adaptive import region_shift
from live.picture import Picture
from live.tracking.blobs import Blob, find_blobs, joined
from live.tracking.method import Flow
from live.tracking.mover import Mover, Sight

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


class Crowd:
    def __init__(self, new_id: Callable[[], int | None], seed: int) -> None:
        """`new_id` gives None while there is no room for another target."""
        self._new_id, self._rng = new_id, np.random.default_rng(seed)
        self.movers: list[Mover] = []
        self._gone: list[Mover] = []
        self._scale, self._bounds = 1.0, np.zeros(2)

    @property
    def ids(self) -> list[int]:
        return [mover.id for mover in self.movers if mover.id]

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
        if foreground is None and not self.movers:
            return
        planes, self._scale = picture.levels[picture.overview], 2.0**picture.overview
        self._bounds = np.array(planes[0].shape[::-1])
        foreground = np.zeros_like(planes[0]) if foreground is None else foreground
        sight = Sight(
            planes,
            foreground,
            np.zeros_like(foreground),
            rescaled(flow.camera, 1 / self._scale),
            flow.seconds,
        )
        self.movers.sort(key=lambda mover: (not mover.id, -mover.box[1] - mover.box[3]))  # nearest first
        for mover in self.movers:
            shift = region_shift(vectors[mover.id]) if mover.id in vectors else None
            mover.follow(sight, None if shift is None else shift / self._scale)
            if mover.support > 0.3:
                x, y, w, h = box_at(centre(mover.box), mover.size * (0.75, 1))
                sight.claimed[
                    max(round(y), 0) : max(round(y + h), 0), max(round(x), 0) : max(round(x + w), 0)
                ] = 1
        for blob in self._share_out(sight, find_blobs(foreground)):
            if all(blob.area_within(box / self._scale) < 0.4 * blob.area for box in given):
                self._welcome(sight, blob)
        for mover in self.movers:
            mover.settle(flow.seconds)
        self._review()

    def remove(self, id: int) -> None:
        """Lets one target go. It is found afresh if it goes on moving."""
        self.movers = [mover for mover in self.movers if mover.id != id]

    def clear(self) -> None:
        """Ends them all, as when the video has jumped."""
        self._gone, self.movers = [mover for mover in self.movers if mover.id], []

    @property
    def tracks(self) -> list[Track]:
        listed: list[tuple[Mover, State]] = [(mover, "lost") for mover in self._gone]
        listed += [
            (mover, "tracking" if mover.support > 0.3 else "occluded") for mover in self.movers if mover.id
        ]
        return [self._track(mover, state) for mover, state in listed]

    @property
    def particles(self) -> dict[int, Array]:
        return {mover.id: mover.particles * self._scale for mover in self.movers if mover.id}

    def _track(self, mover: Mover, state: State) -> Track:
        low = np.clip(mover.box[:2], 0, self._bounds - 1)
        box = np.concatenate([low, np.clip(mover.box[:2] + mover.box[2:], low + 1, self._bounds) - low])
        return Track(
            id=mover.id,
            state=state,
            box=(box * self._scale).round(2).tolist(),
            confidence=round(min(float(mover.support), 1.0), 3),
            velocity=(mover.picture_velocity * self._scale).round(2).tolist(),
        )

    def _share_out(self, sight: Sight, blobs: list[Blob]) -> list[Blob]:
        """Measures the movers that have blobs to themselves, and returns what nobody accounts for."""
        spare: list[Blob] = []
        own: dict[Mover, list[Blob]] = {mover: [] for mover in self.movers}
        crowded: set[Mover] = set()
        boxes = np.array([mover.box for mover in self.movers]).reshape(-1, 4)
        for blob in blobs:
            near = [self.movers[n] for n in np.flatnonzero(overlap(boxes, blob.box))]
            owners = [
                one for one in near if blob.area_within(one.box) > min(0.3 * blob.area, 0.25 * one.area)
            ]
            if len(owners) > 1 and blob.area < 0.4 * min(one.area for one in owners):
                continue  # a stray limb
            if len(owners) > 1:
                owners = self._distinct(blob, owners, sight.seconds)
            if len(owners) == 1:
                own[owners[0]].append(blob)
            elif owners:
                crowded.update(owners)
            else:
                spare.append(blob)
        for mover, parts in own.items():
            if parts and mover not in crowded:
                spare += self._measure(sight, mover, parts)
        return spare

    def _distinct(self, blob: Blob, owners: list[Mover], seconds: float) -> list[Mover]:
        """Of the movers that share a blob, ends those that were only ever a piece of another."""
        first = max(owners, key=lambda one: (one.alone > _WHOLE_SECONDS, one.area))
        abreast = len(blob.side_by_side()) > 1
        for mover in owners:
            if mover is not first:
                piece = mover.alone < _WHOLE_SECONDS and not (abreast and mover.size[1] > 0.7 * first.size[1])
                if piece or mover.area < _PIECE * first.area:
                    mover.support, mover.doubled = 0.0, mover.doubled + 10 * seconds
                elif blob.area < first.area + _DOUBLE * mover.area:  # too few pixels for two
                    mover.doubled += seconds
                else:
                    mover.doubled = max(mover.doubled - seconds, 0)
        return [mover for mover in owners if mover.doubled < _MEMORY_SECONDS]

    def _measure(self, sight: Sight, mover: Mover, parts: list[Blob]) -> list[Blob]:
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
            mine = min(whole, key=lambda one: np.linalg.norm(centre(one.box) - centre(mover.box)))
            mover.measure(sight, mine.box, at_once=mover.size[0] > 1.4 * mine.box[2])
            return spare + [one for one in whole if one is not mine]
        change = np.log(box[2:] / mover.size)
        fits = abs(change[1]) < _FIT and abs(change[0]) < _WIDTH_FIT
        mover.misfit += sight.seconds
        if self._at_edge(box):  # it is coming or going, so its size says nothing
            mover.measure(sight, box, at_once=True)
        elif (
            fits
            or mover.alone < _WHOLE_SECONDS
            or mover.misfit > _MISFIT_SECONDS * (1 if change.sum() > 0 else 6)
        ):
            mover.measure(sight, box, at_once=not fits)
            mover.alone += sight.seconds * fits
        return spare

    def _welcome(self, sight: Sight, blob: Blob) -> None:
        """A blob is a hidden mover coming back if it looks like one nearby, and otherwise a candidate."""
        if blob.area < max(_SMALLEST, _THINNEST * blob.box[2]):
            return
        best, top = None, _SAME
        for mover in self.movers:
            apart = np.linalg.norm(centre(blob.box) - centre(mover.box)) / mover.size.max()
            if (
                mover.id
                and mover.support < 0.4
                and apart < 0.7 + mover.unseen
                and abs(math.log(blob.box[3] / mover.size[1])) < 0.5
            ):
                score = mover.likeness(sight, blob.box) - 0.05 * apart
                best, top = (mover, score) if score > top else (best, top)
        if best:
            best.box, best.support = box_at(centre(blob.box), best.size), 1.0
        elif len(self.movers) < 2 * len(self.ids) + 32:
            self.movers += [Mover(sight, part.box, self._rng) for part in blob.side_by_side()]

    def _review(self) -> None:
        kept = []
        for mover in self.movers:
            if not mover.id and self._proved(mover):
                mover.id = self._new_id() or 0
            if not self._over(mover):
                kept.append(mover)
            elif mover.id:
                self._gone.append(mover)
        self.movers = kept

    def _proved(self, mover: Mover) -> bool:
        """Flutter also moves, but it does not keep its size or its direction."""
        travel = np.linalg.norm(centre(mover.box) - mover.origin)
        far = travel > max(_PROOF_TRAVEL * max(mover.size[0], 0.4 * mover.size[1]), 0.7 * mover.path)
        steady = mover.alone >= _WHOLE_SECONDS or self._at_edge(mover.box)
        slight = mover.size[1] < _SLIGHT and mover.alone < 3 * _WHOLE_SECONDS
        return bool(mover.frames >= _PROOF_FRAMES and mover.support > 0.5 and far and steady and not slight)

    def _over(self, mover: Mover) -> bool:
        if not mover.id or mover.doubled >= _MEMORY_SECONDS:
            return mover.support < 0.3 or mover.doubled > 0
        if mover.unseen and self._at_edge(mover.box):
            return True
        behind = mover.unseen and any(
            overlap(mover.box, one.box) > 0.1 for one in self.movers if not one.unseen
        )
        return (
            mover.unseen > (_MEMORY_SECONDS if behind else _HIDDEN_SECONDS) or mover.still > _STANDING_SECONDS
        )

    def _at_edge(self, box: Array) -> bool:
        return bool((box[:2] < 1).any() or (box[:2] + box[2:] > self._bounds - 1).any())
