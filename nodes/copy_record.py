"""The record node of a camera with `--copy`."""

import time

from live.bus.packet_sockets import LAST_BATCH_SECONDS, PacketSubscriber
from live.video.recording.recording import CopiedRecording
from nodes.recording import RecordingNode


class CopyRecord(RecordingNode[CopiedRecording]):
    """Writes the camera's own packets. It reads no topic, so it is not woken for each frame."""

    kind = CopiedRecording

    def setup(self) -> None:
        self.packets: PacketSubscriber | None = None
        super().setup()

    def start(self, resumed: bool) -> None:
        super().start(resumed)
        self.packets = PacketSubscriber(self.runtime.packets_endpoint)

    def tick(self, seconds: float = 0) -> None:
        if self.recording and self.packets:
            began, pictures, dropped = time.thread_time(), self.packets.pictures, self.packets.dropped
            for packet in self.packets.receive(seconds):
                self.recording.write(packet)
            spent = time.thread_time() - began
            self.runtime.count(spent, self.packets.pictures - pictures, self.packets.dropped - dropped)

    def finish(self) -> None:
        self.tick(LAST_BATCH_SECONDS)
        if self.packets:
            self.packets.close()
        super().finish()
