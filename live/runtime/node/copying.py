"""Capture's side of `--copy`: connects a source to the nodes that write its packets."""

import contextlib
from collections.abc import Iterator

from live.bus.packet_sockets import PacketPublisher
from live.runtime.node.builtin import SourceRuntime
from live.runtime.settings.camera import CameraSettings
from live.video.sources.copying.tap import PacketTap
from live.video.sources.source import Source


@contextlib.contextmanager
def copying(source: Source, settings: CameraSettings, runtime: SourceRuntime) -> Iterator[None]:
    if not settings.copy or settings.privacy:  # the settings refuse both, and packets are never masked
        yield
        return
    writers = bool(settings.record) + bool(settings.clips)
    publisher = PacketPublisher(runtime.packets_endpoint, writers, lambda: runtime.live, runtime.sleep)
    source.tap = PacketTap(source.location, publisher.send, source.warn_once)
    with contextlib.closing(publisher):
        yield
