"""How a process begins that an actor has started: it reads its invitation, and joins the launcher.

The actor holds the process's input open, so the end of that input says that the actor is gone.
"""

import select
import sys
from collections.abc import Callable
from pathlib import Path

import msgspec
import zmq
from setproctitle import setproctitle

from live.errors import RunError
from live.runtime.cluster.protocol import Assignment, Invitation
from live.runtime.cluster.worker.uplink import Uplink
from live.runtime.supervisor.run_folder import run_folder


def has_actor() -> bool:
    return not select.select([sys.stdin], [], [], 0)[0]


def run_invited(role: str, run: Callable[[Assignment, Uplink, Path], None]) -> None:
    invitation = msgspec.json.decode(sys.stdin.buffer.readline(), type=Invitation)
    setproctitle(f"livetrack {invitation.camera} {role}")
    context = zmq.Context()
    uplink = Uplink(context, invitation)
    try:
        if assignment := uplink.join():
            with run_folder() as folder:
                run(assignment, uplink, folder)
    except RunError as error:
        sys.exit(str(error))  # the actor passes on the last line
    finally:
        uplink.close()
        context.destroy(linger=0)
