"""The history node."""

import msgspec

from live.bus.link import read_message
from live.bus.messages import Events
from live.bus.protocol import Ask, Command, Inputs, Ready, Status
from live.history.camera_history import CameraHistory
from live.history.database import disconnect
from live.history.entries import Entries, ReadOn
from live.runtime.node.loop import NodeLoop

_PATIENCE = 10.0  # seconds; a memory card can stall for several


class KeepHistory(NodeLoop):
    """Writes every camera's events before anyone outside hears of them, and hands them to their readers."""

    def setup(self) -> Ready:
        self.cameras = {name: CameraHistory(origin, name) for name, origin in self.job.origins.items()}
        self.unconfirmed: dict[str, int] = {}
        self.fault: str | None = None
        return Ready(Inputs(), patience=_PATIENCE)

    def receive(self, parts: list[bytes]) -> None:
        message = read_message(parts, Events)
        with self.heartbeat.stepping():
            self.cameras[message.camera].add(message)
        self.unconfirmed[message.camera] = message.frame

    def obey(self, command: Command) -> None:
        super().obey(command)
        if isinstance(command, Ask):
            with self.heartbeat.busy():
                entries = self.cameras[command.camera].read_on(
                    msgspec.msgpack.decode(command.body, type=ReadOn)
                )
            self.reply(command, Entries(entries))

    def run(self) -> None:
        while not (self.has_ended or self.must_stop):
            self.poll()
            self.drain()
            while self.unconfirmed:
                camera, frame = self.unconfirmed.popitem()
                with self.heartbeat.busy():
                    self.cameras[camera].commit()
                self.send([self.progress(camera, frame)])
            self.say_fault()
        disconnect()

    def say_fault(self) -> None:
        faults = (
            f"{self.job.origins[name].file}: {one.fault}" for name, one in self.cameras.items() if one.fault
        )
        if (fault := next(faults, None)) != self.fault:
            self.fault, reason = fault, fault and f"Cannot write the history {fault}. Events wait in memory."
            self.report(Status("reconnecting" if fault else "running", reason))
            self.notify(reason or "The history is being written again.")
