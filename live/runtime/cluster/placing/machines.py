"""The cluster's machines as Ray lists them, and why a camera fits on none."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from live.runtime.cluster.placing.news import Needs


class Machine(NamedTuple):
    id: str
    name: str
    cpus: float
    labels: Mapping[str, str]

    @classmethod
    def of(cls, node: Mapping[str, Any]) -> "Machine":
        name = node["NodeName"] or node["NodeManagerAddress"]
        return cls(node["NodeID"], name, node["Resources"].get("CPU", 0), node["Labels"])

    def has_labels(self, needs: Needs) -> bool:
        return needs.labels.items() <= self.labels.items()

    def could_hold(self, needs: Needs) -> bool:
        return self.has_labels(needs) and self.cpus >= needs.cpus


def why_unplaced(
    needs: Needs, machines: Collection[Machine], unusable: Collection[str], reserved: Mapping[str, float]
) -> str | None:
    """None if it fits, as far as this run's own cameras go. The last two go by a machine's id."""
    labels = ", ".join(f"{key}={value}" for key, value in needs.labels.items())
    which = f"machine with {labels}" if labels else "machine"
    labelled = [one for one in machines if one.has_labels(needs)]
    usable = [one for one in labelled if one.id not in unusable]
    if not labelled:
        return f"No machine has the labels {labels}. Waiting for one."
    if not usable:
        return f"No {which} has this version of livetrack. Waiting for one."
    if all(one.cpus - reserved.get(one.id, 0) < needs.cpus - 1e-6 for one in usable):
        return f"No {which} has {needs.cpus:g} cpus free. Waiting for one."
    return None
