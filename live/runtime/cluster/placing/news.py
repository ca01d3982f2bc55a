"""What the launcher and its Ray driver tell each other."""

from msgspec import Struct

from live.bus.internal import Tagged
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
    for_good: bool


News = Joined | UnusableCluster | UnusableMachine | Unplaced | Lost
