"""The supervisor's side of the view node."""

from collections.abc import Callable
from functools import partial

from msgspec import Struct

from live.bus.commands import BrowserReply
from live.bus.control import Refusal
from live.bus.messages import Frame, Motion, Tracks, encode
from live.bus.reports import BrowserAsks, BrowsersOpen, Calibrated, CallView, EditRegion, Ready, Report
from live.errors import InputError
from live.runtime.supervisor.camera import Camera
from live.runtime.supervisor.node_table import VIEW
from live.runtime.supervisor.shared.shared_group import SharedGroup
from live.runtime.supervisor.supervised_node import SupervisedNode


class ViewerGroup(SharedGroup):
    row = VIEW

    @property
    def _has_last_news(self) -> bool:
        return self._node.phase == "ready" and any(one.feeds_browser for one in self._cameras.values())

    def _needs(self, camera: Camera, topic: str) -> bool:
        """While no browser is open, only tracks are needed, for the metrics."""
        return camera.feeds_browser or topic == Tracks.topic

    def _handle_own(self, node: SupervisedNode, report: Report) -> None:
        super()._handle_own(node, report)
        match report:
            case Ready():
                node.deferrable, node.health.state = [Frame.topic, Motion.topic, Tracks.topic], "running"
                self._set_watched(False)
            case BrowsersOpen():
                self._set_watched(report.any)
            case BrowserAsks(ticket, request):
                self._control.take(request, partial(self._answer, ticket))
            case CallView(ticket, camera, call):
                self._cameras[camera].call_view(
                    call, lambda body: self.command(node, BrowserReply(ticket, body))
                )
            case EditRegion(ticket, camera, edit):
                self._attempt(ticket, lambda: self._cameras[camera].change_regions(edit))
            case Calibrated(ticket, camera, calibration):
                self._attempt(ticket, lambda: self._cameras[camera].recalibrate(calibration))

    def _attempt(self, ticket: str, action: Callable[[], Struct]) -> None:
        try:
            result = action()
        except InputError as error:
            result = Refusal(str(error))
        self._answer(ticket, encode(result))

    def _set_watched(self, watched: bool) -> None:
        for camera in self._cameras.values():
            camera.set_watched(watched)

    def _answer(self, ticket: str, body: bytes) -> None:
        self._report()  # first, so that the page never shows what the request has just changed
        self.command(self._node, BrowserReply(ticket, body))
