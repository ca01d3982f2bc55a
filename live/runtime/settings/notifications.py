"""Checks `--notify` and `--notify-for`, before anything runs."""

import re
from collections.abc import Iterable

from live.errors import InputError
from live.imaging.regions import Regions
from live.labels import COCO
from live.notifying.choice import Choice
from live.runtime.settings.camera import Launch
from live.table import load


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
