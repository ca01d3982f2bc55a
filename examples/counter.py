"""A node of your own: counts the targets that cross the middle of the picture. counter.toml runs it."""

import live


class Counts(live.Message, kw_only=True):
    topic = "counts"

    rightward: int
    leftward: int


class Counter(live.Node):
    reads = (live.Tracks,)
    writes = (Counts,)

    def setup(self) -> None:
        self.sides: dict[int, str] = {}
        self.arrivals = {"left": 0, "right": 0}

    def step(self, tracks: live.Tracks) -> Counts:
        middle, before, self.sides = tracks.size[0] / 2, self.sides, {}
        for track in tracks.tracks:
            x, _, width, _ = track.box
            # A box astride the line keeps its side, so that one which lingers there counts once.
            side = "right" if x > middle else "left" if x + width < middle else before.get(track.id)
            if side:
                self.sides[track.id] = side
                self.arrivals[side] += before.get(track.id, side) != side
        return Counts(rightward=self.arrivals["right"], leftward=self.arrivals["left"])
