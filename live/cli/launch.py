"""`livetrack launch`."""

from pathlib import Path

import click

from live.cli import options
from live.runtime.settings.launch_file import read_launch
from live.runtime.supervisor.supervisor import supervise


@click.command("launch")
@click.argument("file", metavar="FILE.toml", required=False)
@options.flags("overwrite", "wait", "verify_tls", "view", "publish", "mqtt", "notify", "notify_for", "state")
@click.option("--cluster", metavar="ADDRESS", help="Run the cameras on this Ray cluster: HOST:PORT, or auto.")
def command(
    file: str | None,
    view: bool | str,
    publish: str | None,
    mqtt: str | None,
    notify: tuple[str, ...],
    notify_for: tuple[str, ...],
    state: str | None,
    cluster: str | None,
    **flags: bool | None,
) -> int:
    """Run what a launch file describes."""
    file, view = options.unswallowed(file, view, "FILE.toml")
    launch = read_launch(Path(file), {key: True for key, given in flags.items() if given}, cluster is None)
    launch.view, launch.publish = view or launch.view, publish or launch.publish
    launch.mqtt, launch.state = mqtt or launch.mqtt, launch.state if state is None else state
    launch.notify, launch.notify_for = list(notify or launch.notify), list(notify_for or launch.notify_for)
    if cluster is None:
        return supervise(launch)
    from live.runtime.cluster.launcher.main import supervise_on_cluster

    return supervise_on_cluster(launch, cluster)
