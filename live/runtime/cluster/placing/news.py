"""What the launcher and its Ray driver tell each other."""

from msgspec import Struct

from live.bus.internal import Tagged
from live.errors import InputError, NotYet
from live.runtime.cluster.protocol import Gateway

# To the driver.


class Needs(Struct):
    camera: str
    cpus: float
    labels: dict[str, str]
    kernels: str | None
    """The same for cameras that compile the same. None for a file, which never moves."""


class Plan(Tagged):
    gateway: Gateway
    cameras: list[Needs]


class Release(Tagged):
    """The camera has ended."""

    camera: str


# From the driver.


class Joined(Tagged):
    """This machine, as Ray knows it."""

    host: str
    machine: str


class UnusableCluster(Tagged):
    """The cluster cannot be used."""

    error: str
    may_mend: bool = False

    def as_error(self) -> InputError:
        return NotYet(self.error) if self.may_mend else InputError(self.error)


class UnusableMachine(Tagged):
    """One machine cannot."""

    text: str


class Unplaced(Tagged):
    camera: str
    reason: str


class Lost(Tagged):
    camera: str
    generation: int
    reason: str
    is_stuck: bool
    """Whether it keeps failing on every machine that could hold it."""


News = Joined | UnusableCluster | UnusableMachine | Unplaced | Lost
