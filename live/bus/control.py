"""The requests that the control port takes, and their results."""

import reprlib
from collections.abc import Sequence
from typing import Any, Literal

import msgpack
import msgspec
from msgspec import Struct, field

from live import limits
from live.bus.messages import Health
from live.errors import InputError, unknown
from live.imaging.polygons import Points
from live.imaging.regions import by_name

_MOST_KEYS = max(64, 3 * limits.MAX_REGIONS)
_MOST_ITEMS = 10 * limits.MAX_OUTLINE_POINTS  # in all; 16 MB of empty lists would unpack to a gigabyte


class Request(Struct, kw_only=True, tag_field="do", tag=str.lower, forbid_unknown_fields=True):
    camera: str | None = None

    @property
    def action(self) -> str:
        return str(self.__struct_config__.tag)

    @property
    def starts_node(self) -> bool:
        return False


class Add(Request, kw_only=True):
    box: tuple[float, float, float, float] | None = None
    outline: list[tuple[float, float]] | None = None
    landmarks: list[tuple[float, float]] | None = None
    method: str | None = None
    set: dict[str, float | str | bool] = field(default_factory=dict)
    frame: int | None = None
    picture: bytes | None = None

    @property
    def shape(self) -> Sequence[float] | Sequence[tuple[float, float]]:
        given = [shape for shape in (self.box, self.outline, self.landmarks) if shape is not None]
        if len(given) != 1:
            raise InputError("An add request needs a box or an outline or landmarks, and only one of them.")
        return given[0]


class Remove(Request, kw_only=True):
    id: int


class Record(Request, kw_only=True):
    on: bool

    @property
    def starts_node(self) -> bool:
        return self.on


class Status(Request, kw_only=True):
    pass


class ChangeRegions(Request, kw_only=True, tag="regions"):
    """Replaces each kind that it gives. With none it only reads."""

    v: Literal[1] = 1
    zone: dict[str, Points] | None = None
    line: dict[str, Points] | None = None
    ignore: list[Points] | None = None
    # These two are passed over. They let the contents of a regions file be sent as they are.
    ids: dict[str, str] | None = None
    flags: dict[str, str | None] | None = None


ACTIONS: dict[str, type[Request]] = {
    "add": Add,
    "remove": Remove,
    "record": Record,
    "status": Status,
    "regions": ChangeRegions,
}


class TargetId(Struct):
    id: int
    ok: bool = True


class RecordedFile(Struct):
    file: str | None
    ok: bool = True


class NodeList(Struct):
    nodes: list[Health]
    ok: bool = True


class RegionList(Struct):
    zone: dict[str, Points]
    line: dict[str, Points]
    ignore: list[Points]
    file: str | None
    ok: bool = True


class SavedScale(Struct):
    """For the page alone."""

    file: str
    is_remembered: bool
    ok: bool = True


class RecordingState(Struct):
    """What the record node shows of the recording that is on, or of the last one."""

    on: bool
    path: str | None = None
    """The name from which its parts are numbered."""
    parts: int = 0
    files: list[str] = field(default_factory=list)
    """The first part that is still there, and the last few."""


class Refusal(Struct):
    error: str
    ok: bool = False


Result = TargetId | RecordedFile | NodeList | RegionList | Refusal


def parse_request(data: bytes) -> Request:
    if len(data) > limits.MAX_REQUEST_BYTES:
        raise InputError(f"A request may be at most {limits.MAX_REQUEST_BYTES >> 20} MB.")
    try:
        fields = _unpacked(data)
    except (ValueError, TypeError, OverflowError):
        fields = None
    if not isinstance(fields, dict):
        raise InputError(
            'A request is one msgpack map, such as {"do": "status"}, with at most '
            f"{limits.MAX_OUTLINE_POINTS} items in a list, {_MOST_KEYS} in a map and {_MOST_ITEMS} in all."
        )
    action = fields.get("do")
    if not isinstance(action, str) or action not in ACTIONS:
        raise unknown("action", action if isinstance(action, str) else reprlib.repr(action), ACTIONS)
    if action == "regions":
        msgpack.unpackb(data, object_pairs_hook=by_name)  # refuses a repeated name
    try:
        return msgspec.convert(fields, ACTIONS[action], builtin_types=[bytes])
    except msgspec.ValidationError as error:
        raise InputError(f"Bad {action} request: {str(error)[:200]}") from None


def _unpacked(data: bytes) -> Any:
    items = 0

    def counted(group: list | dict) -> list | dict:
        nonlocal items
        items += len(group) + 1
        if items > _MOST_ITEMS:
            raise ValueError
        return group

    return msgpack.unpackb(
        data,
        list_hook=counted,
        object_hook=counted,
        max_array_len=limits.MAX_OUTLINE_POINTS,
        max_map_len=_MOST_KEYS,
    )
