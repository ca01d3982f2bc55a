"""A run's face: its one address, its control port and its terminal."""

import time
from collections.abc import Sequence
from functools import partial

import zmq

from live.bus.link import Part
from live.bus.messages import Health, encode, label
from live.bus.ports import Ports
from live.bus.protocol import Place
from live.bus.questions import refuse
from live.errors import InputError
from live.runtime.settings.camera import Launch
from live.runtime.supervisor.node_host import NodeHost
from live.runtime.supervisor.run_outlet import RunOutlet
from live.runtime.supervisor.terminal import Terminal

_ANOTHER_USERS = "This pipeline is another user's. To share it, its owner can run it with --keys."


class PublicOutlet(RunOutlet):
    def __init__(
        self, launch: Launch, place: Place, host: NodeHost, ports: Ports, terminal: Terminal
    ) -> None:
        super().__init__(launch, place, host)
        self.ports, self.terminal, host.show_compiling = ports, terminal, terminal.show_compiling
        host.poller.add(ports.control, partial(self._read_request, ports.control))
        host.poller.add(ports.strangers, partial(self._read_request, ports.strangers))
        self._reported = time.monotonic()

    def broadcast(self, parts: Sequence[Part]) -> None:
        self.ports.publish(parts)

    def say(self, text: str) -> None:
        self.terminal.say(text)

    def summarise(self) -> None:
        self.terminal.summarise(self.cameras.values())

    def watch(self, signals: int) -> bool:
        is_wanted, now = super().watch(signals), time.monotonic()
        self._announce()
        self.terminal.show(self.cameras.values())
        if now >= self._reported + 1:
            self._reported = max(self._reported + 1, now - 0.5)
            for health in self.shared.all_health:
                self.broadcast([label(Health.topic, health.camera), encode(health)])
        return is_wanted

    def _announce(self) -> None:
        """Says where messages go once the input has proved good, so that an error stays one line."""
        cameras = self.cameras.values()
        for camera in cameras:
            if camera.error or camera.is_refused:
                self.terminal.say_once(camera.error or f"{camera.settings.name}: {camera.source.reason}")
        # One that has a reason, and has not failed, waits for its source or for a machine.
        if any(one.tracking or (one.source.reason and one.source.state != "failed") for one in cameras):
            for text in (self.ports.invitation, *(one.invitation for one in self.shared.provisions.values())):
                self.terminal.say_once(text)
            for camera in cameras:
                while camera.state.notices:
                    camera.notify(camera.state.notices.pop(0))

    def _read_request(self, socket: zmq.Socket) -> None:
        parts = socket.recv_multipart()
        split = parts.index(b"") + 1 if b"" in parts else 1

        def respond(body: bytes) -> None:
            socket.send_multipart([*parts[:split], body])

        try:
            if socket is self.ports.strangers:
                raise InputError(_ANOTHER_USERS)
            if len(parts) != split + 1:
                raise InputError("A request is one ZeroMQ part.")
            self._control(parts[split], respond)
        except InputError as error:
            refuse(respond, error)
