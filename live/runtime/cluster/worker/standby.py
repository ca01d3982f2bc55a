"""Compiles a camera's kernels on a machine that does not have it, so that a move there takes only seconds."""

import contextlib
import sys
from pathlib import Path

from live.errors import InputError
from live.runtime.cluster.protocol import Assignment
from live.runtime.cluster.travelling_files import Copies
from live.runtime.cluster.worker.invited import has_actor, run_invited
from live.runtime.cluster.worker.uplink import Uplink
from live.runtime.supervisor.forking.compiling import slowest_first, warm_up_together
from live.runtime.supervisor.node_table import rows_for
from live.table import load


def _compile(assignment: Assignment, uplink: Uplink, folder: Path) -> None:
    uplink.close()
    with contextlib.suppress(InputError):  # the camera itself says what is wrong
        settings = Copies(folder).unpack(assignment.launch.cameras[0], assignment.files)
        kinds = [load(row.path) for row in rows_for(settings, assignment.launch) if row.is_builtin]
        warm_ups = [warm_up for kind in kinds for warm_up in kind.preload(settings)]
        warm_up_together(slowest_first([warm_ups]), _end_with_actor)


def _end_with_actor(done: int, parts: int) -> None:
    if not has_actor():
        sys.exit()


if __name__ == "__main__":
    run_invited("standby", _compile)
