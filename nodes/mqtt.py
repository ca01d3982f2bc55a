"""The mqtt node."""

import os

from live.mqtt.bridge import Bridge
from live.runtime.node.builtin import ServerNode, ServerRuntime
from live.runtime.settings.broker import Broker


class Mqtt(ServerNode):
    """Sends every camera's events and states to one broker."""

    def serve(self, runtime: ServerRuntime) -> None:
        os.nice(5)  # tracks come first
        assert runtime.job.mqtt
        Bridge(runtime, Broker.parse(runtime.job.mqtt)).run()
