"""Compiles a camera's kernels on a machine that does not have it, so that a move there takes only seconds."""

import contextlib
import sys
from pathlib import Path

from live.errors import InputError
from live.runtime.cluster.protocol import Assignment
from live.runtime.cluster.travelling_files import Copies
from live.runtime.cluster.worker.main import has_actor
from live.runtime.cluster.worker.uplink import Uplink
from live.runtime.node.compiling import slowest_first, warm_up_together
from live.runtime.node_table import Situation, camera_rows, is_users
from live.table import load


def compile_kernels(assignment: Assignment, uplink: Uplink, folder: Path) -> None:
    uplink.close()
    with contextlib.suppress(InputError):  # the camera itself says what is wrong
        settings = Copies(folder).unpack(assignment.launch.cameras[0], assignment.files)
        now = Situation(assignment.launch, settings, assignment.conditions)
        paths = [row.path_for(settings) for row in camera_rows(settings) if row.wanted(now)]
        warm_ups = [one for path in paths if not is_users(path) for one in load(path).preload(settings)]
        warm_up_together(slowest_first([warm_ups]), lambda *_: None if has_actor() else sys.exit())
