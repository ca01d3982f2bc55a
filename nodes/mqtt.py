"""The mqtt node."""

from live.bus.link import read_message
from live.bus.messages import Events
from live.bus.protocol import Command, Inputs, Ready, RunStatus
from live.mqtt.bridge import Bridge
from live.runtime.node.loop import NodeLoop
from live.runtime.settings.broker import Broker


class Mqtt(NodeLoop):
    """Sends every camera's events and states to one broker."""

    niceness = 5

    def setup(self) -> Ready:
        assert self.job.launch.mqtt
        self.bridge = Bridge(self, Broker.parse(self.job.launch.mqtt))
        return Ready(Inputs(never_lost=[Events.topic]), state="starting")

    def receive(self, parts: list[bytes]) -> None:
        with self.heartbeat.stepping():
            self.bridge.take_message(read_message(parts, Events))

    def obey(self, command: Command) -> None:
        super().obey(command)
        if isinstance(command, RunStatus):
            self.bridge.take_status(command)

    def run(self) -> None:
        self.bridge.run()
