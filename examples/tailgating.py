"""A node of your own: says when someone goes in right behind someone else. tailgating.toml runs it."""

from collections.abc import Iterator

import live

WITHIN_SECONDS = 2.0


class Tailgate(live.Message, kw_only=True):
    topic = "tailgating"

    line: str
    leader: int
    follower: int
    seconds: float


class Tailgating(live.Node):
    reads = (live.Events,)
    writes = (Tailgate,)

    def setup(self) -> None:
        self.last_in: dict[str, tuple[int, float]] = {}

    def step(self, events: live.Events) -> Iterator[Tailgate]:
        for event in events.events:
            if event.name and event.direction == "in":
                leader, pts = self.last_in.get(event.name, (event.id, 0.0))
                if leader != event.id and events.pts - pts < WITHIN_SECONDS:
                    yield Tailgate(
                        line=event.name, leader=leader, follower=event.id, seconds=events.pts - pts
                    )
                self.last_in[event.name] = event.id, events.pts
