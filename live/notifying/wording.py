"""What a message says of visits."""

from collections.abc import Mapping
from datetime import date, datetime
from urllib.parse import quote

from live.bus.messages import StoredEvent
from live.notifying.untold import Untold


def clock(seconds: float) -> str:
    """In local time, with the day unless that is today."""
    moment = datetime.fromtimestamp(seconds)
    return f"{moment:%H:%M:%S}" + ("" if moment.date() == date.today() else f" on {moment:%Y-%m-%d}")


def describe(cameras: Mapping[str, Untold], page: str | None) -> tuple[str, str]:
    """The title and the body. A link never holds the page's token, since the service can read it."""
    count, names = sum(map(len, cameras.values())), ", ".join(cameras)
    if count == 1:
        [[visit]] = (untold.latest for untold in cameras.values())
        event, place = visit.event, f"#history/{quote(names, '')}/{visit.event.key}"
        title = f"{names}: {event.label or 'something'} {_deed(event)}"
        lines = [f"At {clock(visit.at)}."]
    else:
        title, place = f"{names}: {count} visits", "#history"
        lines = [(f"{name}: " if name != names else "") + _summary(one) for name, one in cameras.items()]
    return title, "\n".join([*lines, page + place] if page else lines)


def _deed(event: StoredEvent) -> str:
    deeds = {"enter": f"entered {event.name}", "cross": f"went {event.direction} at {event.name}"}
    return (deeds | {"follow": "is being followed"}).get(event.kind, "appeared")


def _summary(untold: Untold) -> str:
    kinds = ", ".join(f"{count} × {label or 'something'}" for label, count in untold.labels.most_common())
    first, last = clock(untold.first_at), clock(untold.latest[-1].at)
    return f"{kinds}, at {first}." if first == last else f"{kinds}, from {first} to {last}."
