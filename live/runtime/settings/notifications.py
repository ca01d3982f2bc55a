"""What `--notify-for` means, and the checks of it and of `--notify` before anything runs."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from live.errors import InputError
from live.imaging.regions import Regions
from live.labels import COCO, plain_label
from live.runtime.settings.camera import Launch
from live.table import load


class Choice(NamedTuple):
    """Names are plain."""

    labels: frozenset[str] = frozenset()
    regions: frozenset[str] = frozenset()
    unknown: tuple[str, ...] = ()
    """These narrow nothing, since a message too many is better than none."""

    @classmethod
    def of(cls, lists: Iterable[str], labels: Collection[str] | None, regions: Iterable[str]) -> "Choice":
        """`labels` are those that a target can have, or None if it can have any."""
        known = set(map(plain_label, regions))
        split = ([text] if plain_label(text) in known else text.split(",") for text in lists)
        names = {plain_label(name) for listed in split for name in listed} - {""}
        wanted = {name for name in names - known if labels is None or name in labels}
        return cls(frozenset(wanted), frozenset(names & known), tuple(sorted(names - known - wanted)))

    def takes_label(self, label: str | None) -> bool:
        return not self.labels or plain_label(label or "") in self.labels

    def takes_region(self, name: str | None) -> bool:
        return not self.regions or plain_label(name or "") in self.regions


def choice_of(launch: Launch, regions: Iterable[Regions]) -> Choice:
    is_open = any(not one.detect and (one.detections or one.nodes) for one in launch.cameras)
    labels = None if is_open else [label for camera in launch.cameras for label in camera.detect]
    return Choice.of(launch.notify_for, labels, (name for one in regions for name in one.names))


def unknown_name(name: str) -> str:
    return f"--notify-for names {name[:60]!r}, which is no zone or line, and no label that --detect names."


def check_notifications(launch: Launch, regions: Iterable[Regions]) -> None:
    if launch.notify_for and not launch.notify:
        raise InputError("--notify-for chooses among notifications. Add --notify.")
    if launch.view_url is not None and (launch.view is False or not launch.notify):
        raise InputError("--view-url is the page's address in notifications. Add --view and --notify.")
    if launch.view_url is not None and not re.fullmatch(r"https?://[^\s/?#@][^\s?#@]*", launch.view_url):
        raise InputError("--view-url must be like https://cameras.example/, with no login and no token.")
    choice = choice_of(launch, regions)
    if launch.notify_for and not any(choice):
        raise InputError("--notify-for needs a label, a zone or a line, such as person.")
    for name in choice.unknown:
        if name in COCO or launch.view is False:  # or it may be yet to be drawn
            raise InputError(unknown_name(name))
    if launch.notify:
        load("live.notifying.service:Service").each(launch.notify)  # Apprise takes a second to load
