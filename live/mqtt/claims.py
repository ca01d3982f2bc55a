"""Keeps apart the cameras that two runs call by one name, as they do by default."""

from live.mqtt.topics import ONLINE, CameraTopics


class Claims:
    """What the broker says of all cameras under the prefix."""

    def __init__(self, prefix: str) -> None:
        anyone = CameraTopics(prefix, "+")
        self.filters = [anyone.source, anyone.available]
        self.heard: dict[str, bytes] = {}

    def topics_for(self, named: CameraTopics, source: str) -> CameraTopics:
        """A camera that once had to step aside stays there, whichever run starts first."""
        aside, mine = stepped_aside(named, source), source.encode()
        is_taken = self.heard.get(named.source, mine) != mine and self.heard.get(named.available) == ONLINE
        return aside if is_taken or self.heard.get(aside.source) == mine else named


def stepped_aside(named: CameraTopics, source: str) -> CameraTopics:
    return named._replace(camera=f"{named.camera}-{source[:4]}")
