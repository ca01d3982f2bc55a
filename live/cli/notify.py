"""`livetrack notify`."""

from pathlib import Path

import click
import cv2
import numpy as np
from setproctitle import setproctitle

from live.errors import InputError, RunError
from live.notifying.service import Note, Service
from live.runtime.settings.launch_file import read_launch


@click.command("notify")
@click.argument("addresses", metavar="URL…|FILE.toml", nargs=-1, required=True)
def command(addresses: tuple[str, ...]) -> int:
    """Send a test message, to these addresses or to those of a launch file."""
    setproctitle("livetrack notify")  # takes the tokens out of the process list
    urls, status = [url for word in addresses for url in _urls(word)], 0
    note = Note("livetrack: a test", "Messages about visits will come here.", _test_card())
    for service in Service.each(urls).values():
        try:
            if partly := service.send(note):
                raise RunError(partly)
            click.echo(f"Sent to {service.shown}")
        except RunError as error:
            click.echo(f"livetrack: {error}", err=True)
            status = error.exit_status
    return status


def _urls(word: str) -> list[str]:
    if "://" in word or not word.lower().endswith(".toml"):
        return [word]
    if not (urls := read_launch(Path(word), is_local=False).notify):
        raise InputError(f"{word} has no `notify` at its top.")
    return urls


def _test_card() -> bytes:
    card = np.full((240, 320, 3), (60, 45, 35), np.uint8)
    cv2.putText(card, "Pictures work too", (40, 130), cv2.FONT_HERSHEY_SIMPLEX, 0.8, (255, 255, 255), 2)
    return cv2.imencode(".jpg", card)[1].tobytes()
