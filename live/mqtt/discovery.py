"""The messages by which a camera appears in Home Assistant, as one device."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from itertools import product
from typing import Any, get_args, get_type_hints

import msgspec

from live.bus.messages import Event
from live.imaging.regions import Regions
from live.mqtt.topics import CameraTopics, run_available

_ANY = "{{ 'ON' if value | int(0) > 0 else 'OFF' }}"
_KIND_AS_TYPE = "{{ dict(value_json, event_type=value_json.kind) | tojson }}"
_ORIGIN = {"name": "livetrack", "sw_version": version("livetrack")}


def identifier(*names: str) -> str:
    """In the few characters that Home Assistant allows. A digest parts the names that come out alike."""
    digest = hashlib.sha256("\0".join(names).encode()).hexdigest()[:8]
    return "_".join([*re.findall(r"[A-Za-z0-9]+", " ".join(names)), digest])


def config_topic(prefix: str, topics: CameraTopics, component: str = "+", entity: str = "+") -> str:
    """By default, the filter that matches all of a camera's."""
    return f"{prefix}/{component}/{identifier(*topics)}/{entity}/config"


def configs(prefix: str, topics: CameraTopics, regions: Regions, labels: Sequence[str]) -> dict[str, bytes]:
    """One for each entity, by topic."""
    device = identifier(*topics)
    shared = {
        "device": {
            "identifiers": [device],
            "name": topics.camera,
            "manufacturer": "livetrack",
            "model": "camera",
        },
        "origin": _ORIGIN,
        "availability": [{"topic": topics.available}],
        "availability_mode": "all",
    }
    return {
        config_topic(prefix, topics, component, entity): msgspec.json.encode(
            {"name": name, "unique_id": f"{device}_{entity}", **shared, **fields}
        )
        for component, entity, name, fields in _entities(topics, regions, labels)
    }


def _entities(
    topics: CameraTopics, regions: Regions, labels: Sequence[str]
) -> Iterator[tuple[str, str, str, dict[str, Any]]]:
    yield "binary_sensor", "motion", "Motion", _presence(topics.targets, "motion")
    yield "image", "snapshot", "Last event", {"image_topic": topics.snapshot, "content_type": "image/jpeg"}
    kinds = get_args(get_type_hints(Event)["kind"])
    yield (
        "event",
        "event",
        "Event",
        {"state_topic": topics.events, "event_types": kinds, "value_template": _KIND_AS_TYPE},
    )
    for name in regions.zone:
        topic = topics.zone(name)
        yield (
            "binary_sensor",
            identifier("zone", name, "occupancy"),
            f"{name} occupancy",
            _presence(topic, "occupancy"),
        )
        yield "sensor", identifier("zone", name, "count"), f"{name} count", _number(topic, "measurement")
    for label, zone in product(labels, [None, *regions.zone]):
        topic, name = topics.label(label, zone), f"{zone} {label}" if zone else label.capitalize()
        entity = identifier("label", label, zone or "")
        yield "binary_sensor", entity, f"{name} occupancy", _presence(topic, "occupancy")
        yield "sensor", f"{entity}_count", f"{name} count", _number(topic, "measurement")
    for kind, names, totals in (("zone", regions.zone, ["visits"]), ("line", regions.line, ["in", "out"])):
        for name, of in product(names, totals):
            # Of this class, a total that falls has started again, as ours do at midnight.
            total = _number(topics.total(name, of), "total_increasing")
            yield "sensor", identifier(kind, name, of), f"{name} {of}", total
    yield "binary_sensor", "problem", "Problem", _problem(topics)


def _problem(topics: CameraTopics) -> dict[str, Any]:
    """It is available while the camera is not, because that is one."""
    return {
        "state_topic": topics.problems,
        "json_attributes_topic": topics.problems,
        "device_class": "problem",
        "value_template": "{{ 'ON' if value_json else 'OFF' }}",
        "availability": [{"topic": run_available(topics.prefix)}],
    }


def _presence(topic: str, device_class: str) -> dict[str, Any]:
    return {"state_topic": topic, "device_class": device_class, "value_template": _ANY}


def _number(topic: str, state_class: str) -> dict[str, Any]:
    return {"state_topic": topic, "state_class": state_class, "icon": "mdi:counter"}
