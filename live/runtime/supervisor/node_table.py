"""The nodes that run for a camera."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from live.errors import InputError
from live.runtime.settings.camera import CameraSettings


class NodeRow(NamedTuple):
    name: str
    path: str
    wanted: Callable[[CameraSettings], object] = lambda _: True
    essential: bool = True  # whether the camera fails when the node does


NODES = (
    NodeRow("capture", "nodes.capture:Capture"),
    NodeRow("motion", "nodes.motion:EstimateMotion"),
    NodeRow("track", "nodes.track:FollowTargets"),
    NodeRow("measure", "nodes.measure:Measure"),
    NodeRow("record", "nodes.record:Record", lambda camera: camera.record, essential=False),
)
VIEW = NodeRow("view", "nodes.view:View", essential=False)  # one for all cameras


def rows_for(camera: CameraSettings) -> list[NodeRow]:
    rows = [row for row in NODES if row.wanted(camera)]
    for path in camera.nodes:
        file, _, name = path.rpartition(":")
        if not file.endswith(".py") or not name.isidentifier():
            raise InputError(f"The node {path!r} is not of the form file.py:ClassName.")
        if not Path(file).is_file():
            raise InputError(f"The node file {file} does not exist.")
        if name.lower() in {row.name for row in (*NODES, *rows)}:
            raise InputError(f"There is already a node named {name.lower()}. Rename the class {name}.")
        rows.append(NodeRow(name.lower(), path))
    return rows
