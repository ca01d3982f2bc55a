"""`livetrack status`."""

import json

import click
from rich.console import Console
from rich.table import Column, Table

from live.bus.client import request
from live.cli import options

_COLUMNS = ("camera", "node", "state", "fps", "dropped", "ms", "restarts", "pid")


@click.command("status")
@click.option("--json", "as_json", is_flag=True, help="Print the nodes' health messages as one JSON list.")
@options.connect
@options.flags("keys")
@options.camera
def command(as_json: bool, connect: str, keys: str | None, camera: str | None) -> None:
    """Show each node's state, rate, drops, time a frame and restarts, and why any is not running."""
    nodes = request({"do": "status", "camera": camera}, connect, keys)["nodes"]
    if as_json:
        return click.echo(json.dumps(nodes))
    names = [*_COLUMNS, "machine"] if any(node.get("machine") for node in nodes) else _COLUMNS
    columns = (Column(name, justify="right" if name in _COLUMNS[3:] else "left") for name in names)
    table = Table(*columns, box=None, pad_edge=False)
    for node in nodes:
        table.add_row(*("" if node[name] is None else str(node[name]) for name in names))
    Console().print(table)
    reasons: dict[tuple[str, str], list[str]] = {}
    for node in nodes:
        if node.get("reason"):
            reasons.setdefault((node["camera"], node["reason"]), []).append(node["node"])
    for (name, reason), listed in reasons.items():
        click.echo(f"{name} {', '.join(listed)}: {reason}")
