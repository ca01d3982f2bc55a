"""The notify node."""

import time

from live.bus.link import read_message
from live.bus.messages import Events
from live.bus.protocol import Command, Inputs, Ready, RunStatus, Status
from live.notifying.courier import Courier
from live.notifying.faults import Faults
from live.notifying.service import Service
from live.runtime.node.loop import POLL_SECONDS, NodeLoop
from live.runtime.settings.notifications import Choice, choice_of, unknown_name

_STOPPING_SECONDS, _FINISHING_SECONDS = (
    3.0,
    100.0,
)  # within what the supervisor waits after a signal, or a file


class Notify(NodeLoop):
    """Tells each of the user's addresses of every camera's visits and lasting faults."""

    niceness = 5

    def setup(self) -> Ready:
        self.couriers = [Courier(self, *pair) for pair in Service.each(self.job.launch.notify).items()]
        self.faults: Faults = self.checkpoint.get("faults", Faults, Faults())
        self.choice: Choice | None = None  # until the first status names the regions
        self.reasons: list[str] = []
        return Ready(Inputs(never_lost=[Events.topic]))

    def receive(self, parts: list[bytes]) -> None:
        message = read_message(parts, Events)
        for courier in self.couriers:
            courier.readers[message.camera].hear(message)

    def obey(self, command: Command) -> None:
        super().obey(command)
        if isinstance(command, RunStatus):
            self.choice = choice_of(self.job.launch, (camera.regions for camera in command.cameras))
            for alert in self.faults.news(command.cameras, time.time()):
                for courier in self.couriers:
                    courier.add_alert(alert)
            self.checkpoint.put("faults", self.faults)

    def run(self) -> None:
        while not (self.has_ended or self.must_stop):
            self.turn()
        for courier in self.couriers:
            courier.hurry()
        is_live = any(camera.live for camera in self.job.launch.cameras)
        deadline = time.monotonic() + (_STOPPING_SECONDS if is_live else _FINISHING_SECONDS)
        while self.choice and not all(courier.is_done for courier in self.couriers):
            if self.is_cut_off or self.must_stop or time.monotonic() > deadline:
                break
            self.turn()
        for courier in self.couriers:
            courier.say_what_is_left()

    def turn(self) -> None:
        self.poll(POLL_SECONDS / (4 if self.has_ended else 1))
        with self.heartbeat.busy():
            if self.choice is not None:
                for courier in self.couriers:
                    courier.turn(self.choice)
                self.say_reasons(self.choice)
        if self.checkpoint.changes:
            self.send([self.progress()])

    def say_reasons(self, choice: Choice) -> None:
        reasons = [f"{unknown_name(name)} It is passed over." for name in choice.unknown]
        reasons += [f"{one.failure} Trying again." for one in self.couriers if one.failure]
        if reasons != self.reasons:
            for reason in [one for one in reasons if one not in self.reasons]:
                self.notify(reason)
            self.reasons = reasons
            self.report(Status("reconnecting", " ".join(reasons)) if reasons else Status("running"))
