"""Where a node's process begins: loads the node, runs the loop for its kind, and reports how that ended."""

import signal
import threading
import traceback
from collections.abc import Mapping

from live.bus.link import Link
from live.bus.reports import Crashed, Failed
from live.bus.ring import Ring
from live.errors import InputError, RunError
from live.runtime.node.base import Node
from live.runtime.node.builtin import ServerNode, SourceNode
from live.runtime.node.heartbeat import Heartbeat
from live.runtime.node.lifecycle import NodeLoop, Process
from live.runtime.node.server_loop import ServerLoop
from live.runtime.node.source_loop import SourceLoop
from live.runtime.node.step_loop import StepLoop
from live.runtime.settings.job import Job
from live.table import load


def run_node(job: Job, rings: Mapping[str, Ring | None]) -> int:
    """Returns the exit status."""
    link, heartbeat = Link(job.endpoint, job.identity), Heartbeat(job.endpoint, job.identity)
    stop = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: stop.set())
    try:
        kind = load(job.path)
        if not (isinstance(kind, type) and issubclass(kind, Node)):
            raise InputError(f"{job.path} is not a subclass of live.Node.")
        _loop_for(kind(), Process(job, link, heartbeat, rings, stop.is_set)).run()
    except (InputError, RunError) as error:
        link.report(Failed(str(error), status=2 if isinstance(error, InputError) else 1))
        return 1
    except Exception as error:
        link.report(Crashed(f"{type(error).__name__}: {error}", traceback.format_exc()))
        return 1
    finally:
        heartbeat.close()
        link.close()
    return 0


def _loop_for(node: Node, process: Process) -> NodeLoop:
    if isinstance(node, SourceNode):
        return SourceLoop(node, process)
    return ServerLoop(node, process) if isinstance(node, ServerNode) else StepLoop(node, process)
