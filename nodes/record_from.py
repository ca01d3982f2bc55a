"""The record-from node."""

import contextlib
import threading
import time
from queue import SimpleQueue

from live.bus.packet_sockets import PacketPublisher, packets_endpoint
from live.bus.packets import Packet
from live.bus.protocol import Inputs, Notice, Ready, Status
from live.errors import InputError
from live.runtime.node.loop import NodeLoop
from live.times import steady_seconds
from live.video.sources.clock import Clock
from live.video.sources.copying.alignment import Alignment
from live.video.sources.copying.tap import PacketTap
from live.video.sources.location import Location
from live.video.sources.opening import open_source
from live.video.sources.reconnecting import Captured, Down, Opened, ReconnectingReader

_UNWANTED_SECONDS = 5.0  # after its last writer has gone; one that restarts is back sooner
_LAST_PACKETS_SECONDS = 0.3


class CopySecondStream(NodeLoop):
    """Sends the packets of a camera's larger stream to the nodes that write them, while there are any.

    A thread reads the stream, because opening one can take most of a minute.
    """

    niceness = 5

    def setup(self) -> Ready:
        settings = self.settings
        self.news: SimpleQueue[list[Packet] | Status | Notice | Exception | None] = SimpleQueue()
        self.is_unwanted = threading.Event()
        options = settings.source_options(self.job.launch.state)._replace(
            size=None, fps=None, is_copied_only=True
        )
        location, self.alignment = Location(settings.record_from or settings.source), Alignment()
        source = open_source(location, lambda text: self.news.put(Notice(text)), options)
        source.tap = PacketTap(location, self.place, source.warn_once, "Record from another stream.")
        clock = Clock(settings.name, live=True)
        self.reader = ReconnectingReader(source, clock, expects_camera=True, wait=settings.wait, loop=False)
        endpoint = packets_endpoint(self.job.endpoint, settings.name)
        self.publisher = PacketPublisher(endpoint, 0, lambda: True, time.sleep)
        return Ready(Inputs(), state="starting")

    def run(self) -> None:
        wanted_at, thread = time.monotonic(), None
        with contextlib.closing(self.publisher):
            while not (self.has_ended or self.must_stop):
                wanted_at = time.monotonic() if self.publisher.has_subscribers else wanted_at
                if time.monotonic() > wanted_at + _UNWANTED_SECONDS:
                    self.is_unwanted.set()
                elif not (thread and thread.is_alive()) and self.news.empty():
                    self.is_unwanted.clear()
                    (thread := threading.Thread(target=self.read, daemon=True)).start()
                self.poll()
                self.pass_on()
            self.is_unwanted.set()
            if thread:
                thread.join(_LAST_PACKETS_SECONDS)
            self.pass_on()

    def pass_on(self) -> None:
        while not self.news.empty():
            match news := self.news.get():
                case list():
                    before = self.publisher.pictures
                    self.publisher.send(news)
                    self.heartbeat.count(0, self.publisher.pictures - before)
                case Exception():
                    raise news
                case None:
                    self.publisher.interrupt()
                case _:
                    self.report(news)

    def read(self) -> None:
        try:
            with contextlib.closing(self.reader.events()) as events:
                for event in events:
                    self.take(event)
                    if self.is_unwanted.is_set():
                        break
            self.end_connection()
            self.news.put(Status("running"))
        except Exception as error:
            self.news.put(error)

    def take(self, event: object) -> None:
        location = self.reader.source.location
        match event:
            case Opened(recovered):
                if not self.reader.is_camera:
                    raise InputError(f"--record-from needs a live stream, and {location} is a file.")
                self.news.put(Status("running"))
                if recovered:
                    self.news.put(Notice("The stream that is recorded is up."))
            case Down(cause, is_news, pause):
                self.end_connection()
                self.news.put(Status("reconnecting", reason := f"Nothing can be recorded: {cause}"))
                if is_news:
                    self.news.put(Notice(f"{reason} Trying again."))
                self.is_unwanted.wait(pause)
            case Captured(frame, _, filmed):
                self.alignment.note(frame.pts, steady_seconds(), filmed)

    def place(self, packets: list[Packet], is_last: bool = False) -> None:
        if placed := self.alignment.place(packets, self.conditions.timing, is_last):
            self.news.put(placed)

    def end_connection(self) -> None:
        self.place([], is_last=True)
        self.alignment.reconnect()
        self.news.put(None)
