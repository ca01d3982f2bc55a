"""Where a node's process begins: loads the node, runs it, and reports how that ended."""

import os
import traceback
from collections.abc import Mapping

from live.bus.link import Link, command_parts
from live.bus.protocol import Crashed, Done, Failed, NodeReport
from live.bus.ring import Ring
from live.errors import InputError, NotYet, RunError
from live.runtime.node.base import Node
from live.runtime.node.heartbeat import Heartbeat
from live.runtime.node.job import Job
from live.runtime.node.loop import Builtin, NodeLoop
from live.runtime.node.step_loop import StepLoop
from live.table import load

_LAST_WORDS_MILLISECONDS = 2000


def run_node(job: Job, rings: Mapping[str, Ring | None]) -> int:
    """Returns the exit status."""
    link, heartbeat = Link(job.endpoint, job.identity), Heartbeat(job.endpoint, job.identity)
    ending: NodeReport | None
    try:
        kind = load(job.path)
        if not (isinstance(kind, type) and issubclass(kind, Node | NodeLoop)):
            raise InputError(f"{job.path} is not a subclass of live.Node.")
        os.nice(kind.niceness if issubclass(kind, Builtin) else 0)
        if issubclass(kind, NodeLoop):
            loop = kind(job, link, heartbeat, rings)
        else:
            loop = StepLoop(job, link, heartbeat, rings)
            loop.node = kind()
        loop.report(loop.setup())
        loop.run()
        ending = None if loop.is_cut_off or not loop.has_ended else Done(heartbeat.dropped)
    except (InputError, RunError) as error:
        ending = Failed(str(error), error.exit_status, isinstance(error, NotYet))
    except Exception as error:
        ending = Crashed(f"{type(error).__name__}: {error}", traceback.format_exc())
    heartbeat.close()
    if ending:
        link.send([command_parts(ending)])
    link.socket.close(linger=_LAST_WORDS_MILLISECONDS if ending else _LAST_WORDS_MILLISECONDS // 10)
    return int(isinstance(ending, Failed | Crashed))
