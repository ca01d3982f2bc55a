"""Runs a launch with its cameras on a Ray cluster."""

import contextlib
from collections.abc import Iterator, Sequence
from functools import partial

from live.errors import RunError
from live.runtime.cluster.launcher.relay import Relay
from live.runtime.cluster.launcher.remote_camera import RemoteCamera
from live.runtime.cluster.placing import news
from live.runtime.cluster.placing.client import check_address, joined_driver
from live.runtime.settings.camera import CameraSettings, Launch
from live.runtime.supervisor.node_host import NodeHost
from live.runtime.supervisor.public_outlet import PublicOutlet
from live.runtime.supervisor.region_store import RegionStore
from live.runtime.supervisor.supervisor import supervise


def supervise_on_cluster(launch: Launch, address: str) -> int:
    return supervise(launch, partial(_placed_cameras, address))


@contextlib.contextmanager
def _placed_cameras(
    address: str, launch: Launch, stores: Sequence[RegionStore], host: NodeHost, outlet: PublicOutlet
) -> Iterator[Sequence[RemoteCamera]]:
    address = check_address(address)
    cameras = {store.state.settings.name: RemoteCamera(store, launch, outlet) for store in stores}
    failures: list[Exception] = []
    loss = f"Ray's head at {address} is lost, or its node on this machine is. The run has ended."

    def read_driver() -> None:
        match driver.receive(news.News):
            case news.Lost(camera, generation, reason, is_stuck):
                relay.catch_up()  # its last messages come before the news of its loss
                cameras[camera].lose(generation, reason, is_stuck)
            case news.Unplaced(camera, reason):
                cameras[camera].show_unplaced(reason)
            case news.UnusableMachine(text):
                outlet.terminal.say_once(text)
            case last:
                host.poller.remove(driver.fileno())
                failures.append(last.as_error() if isinstance(last, news.UnusableCluster) else RunError(loss))
                for one in cameras.values():
                    one.stop()

    with joined_driver(address) as (driver, joined):
        host.machine = joined.machine
        with contextlib.closing(Relay(cameras, joined.host)) as relay:
            for name, camera in cameras.items():
                camera.on_end = partial(driver.send, news.Release(name))  # which gives back its cpus
            driver.send(news.Plan(relay.gateway, [_needs(one) for one in launch.cameras]))
            host.poller.add(driver.fileno(), read_driver)
            host.poller.add(relay.socket, relay.read)
            host.poller.add(outlet.ports.publisher, partial(relay.read_subscription, outlet.ports.publisher))
            yield list(cameras.values())
    for failure in failures:
        raise failure


def _needs(camera: CameraSettings) -> news.Needs:
    given = map(bool, (camera.box, camera.outline, camera.landmarks, camera.calibration))
    kernels = repr((camera.method, camera.automatic, camera.find, *given)) if camera.live else None
    return news.Needs(camera.name, camera.cpus, camera.machine, kernels)
