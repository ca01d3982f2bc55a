"""Runs a launch with its cameras on a Ray cluster."""

import contextlib
from collections.abc import Iterator
from functools import partial

from live.errors import InputError, RunError
from live.runtime.cluster.launcher.relay import Relay
from live.runtime.cluster.launcher.remote_camera import RemoteCamera
from live.runtime.cluster.launcher.subscriptions import Subscriptions
from live.runtime.cluster.placing import news
from live.runtime.cluster.placing.client import DriverClient, check_address
from live.runtime.settings.camera import CameraSettings, Launch
from live.runtime.supervisor.supervisor import Cameras, Run, supervise


def supervise_on_cluster(launch: Launch, address: str) -> int:
    return supervise(launch, partial(_placed_cameras, check_address(address)))


@contextlib.contextmanager
def _placed_cameras(address: str, run: Run) -> Iterator[Cameras]:
    cameras = {
        one.name: RemoteCamera(one, run.regions[one.name], run.launch, run.ports, run.terminal.say)
        for one in run.launch.cameras
    }
    with contextlib.closing(DriverClient(address)) as driver:
        joined = driver.joined()
        run.host.machine = joined.machine
        with contextlib.closing(Relay(cameras, joined.host)) as relay:
            placement = Placement(run, cameras, driver, relay)
            driver.send(news.Plan(relay.gateway, [_needs(one) for one in run.launch.cameras]))
            run.poller.add(relay.socket, relay.read)
            run.poller.add(run.ports.publisher, Subscriptions(run.ports.publisher, cameras).read)
            yield cameras
    if placement.failure:
        raise placement.failure


class Placement:
    """Passes what Ray says to the cameras, and gives back the cpus of those that end."""

    def __init__(
        self, run: Run, cameras: dict[str, RemoteCamera], driver: DriverClient, relay: Relay
    ) -> None:
        self._run, self._cameras, self._driver, self._relay = run, cameras, driver, relay
        self.failure: RunError | InputError | None = None
        run.poller.add(driver.fileno(), self._read)
        for name, camera in cameras.items():
            camera.on_end = partial(driver.send, news.Release(name))

    def _read(self) -> None:
        match self._driver.receive():
            case news.Lost(camera, generation, reason, for_good):
                self._relay.catch_up()  # its last messages come before the news of its loss
                self._cameras[camera].lose(generation, reason, for_good)
            case news.Unplaced(camera, reason):
                self._cameras[camera].show_unplaced(reason)
            case news.UnusableMachine(text):
                self._run.terminal.say_once(text)
            case news.UnusableCluster(error):
                self._stop(InputError(error))
            case None:
                self._stop(RunError(self._driver.loss))

    def _stop(self, failure: RunError | InputError) -> None:
        self._run.poller.remove(self._driver.fileno())
        self.failure = failure
        for camera in self._cameras.values():
            camera.stop()


def _needs(camera: CameraSettings) -> news.Needs:
    given = map(bool, (camera.box, camera.outline, camera.landmarks, camera.calibration))
    kernels = repr((camera.method, camera.automatic, camera.find, *given)) if camera.live else None
    return news.Needs(camera.name, camera.cpus, camera.machine, kernels)
