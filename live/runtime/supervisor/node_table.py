"""The nodes that run for a camera."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from live.errors import InputError
from live.runtime.settings.camera import CameraSettings, Launch


class NodeRow(NamedTuple):
    name: str
    path: str
    wanted: Callable[[CameraSettings, Launch], object] = lambda camera, launch: True
    essential: bool = True  # whether the camera fails when the node does
    reserved: bool = True  # if not, a user's node may have its name while it is not wanted
    copying: str | None = None  # the path that it has instead with --copy

    @property
    def is_builtin(self) -> bool:
        return ".py:" not in self.path

    def for_camera(self, camera: CameraSettings) -> "NodeRow":
        return self._replace(path=self.copying) if camera.copy and self.copying else self


EVENTS = NodeRow(
    "events", "nodes.events:DetectEvents", lambda camera, launch: launch.has_events(camera), reserved=False
)
NODES = (
    NodeRow("capture", "nodes.capture:Capture"),
    NodeRow("motion", "nodes.motion:EstimateMotion"),
    NodeRow("track", "nodes.track:FollowTargets"),
    NodeRow("measure", "nodes.measure:Measure"),
    EVENTS,
    NodeRow(
        "record",
        "nodes.record:Record",
        lambda camera, _: camera.record,
        essential=False,
        copying="nodes.copy_record:CopyRecord",
    ),
    NodeRow(
        "clips",
        "nodes.clips:SaveClips",
        lambda camera, _: camera.clips,
        essential=False,
        reserved=False,
        copying="nodes.copy_clips:CopyClips",
    ),
)
# One of each serves all cameras.
VIEW = NodeRow("view", "nodes.view:View", essential=False)
MQTT = NodeRow("mqtt", "nodes.mqtt:Mqtt", essential=False)
# On a cluster, the viewer has one of these beside each camera.
PREVIEW = NodeRow("preview", "nodes.preview:Preview", essential=False)


def rows_for(camera: CameraSettings, launch: Launch) -> list[NodeRow]:
    rows = [row.for_camera(camera) for row in NODES if row.wanted(camera, launch)]
    for path in camera.nodes:
        file, _, name = path.rpartition(":")
        if not file.endswith(".py") or not name.isidentifier():
            raise InputError(f"The node {path!r} is not of the form file.py:ClassName.")
        if not Path(file).is_file():
            raise InputError(f"The node file {file} does not exist.")
        if name.lower() in {row.name for row in NODES if row.reserved} | {row.name for row in rows}:
            raise InputError(f"There is already a node named {name.lower()}. Rename the class {name}.")
        rows.append(NodeRow(name.lower(), path))
    return rows
