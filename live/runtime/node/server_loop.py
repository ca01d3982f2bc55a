"""The loop of a node that runs an event loop of its own."""

from live.runtime.node.builtin import ServerNode, ServerRuntime
from live.runtime.node.lifecycle import NodeLoop, Process


class ServerLoop(NodeLoop):
    def __init__(self, node: ServerNode, process: Process) -> None:
        super().__init__(node, process)
        self._node = node

    def _work(self) -> None:
        job, link, heartbeat, rings, is_stopping = self._process
        self._node.serve(ServerRuntime(job, link, heartbeat, rings, is_stopping))
