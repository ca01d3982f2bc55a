"""The supervisor that `live.track` starts. It has no port and no terminal, and sends its results down a pipe.

While the caller does not read them, it waits, and so does the file.
"""

import contextlib
import os
import signal
import sys
from collections.abc import Sequence
from multiprocessing.connection import Connection

import msgspec
from setproctitle import setproctitle

from live.bus.link import Part
from live.bus.messages import Event, Events, Measures, Tracks, topic_of
from live.bus.protocol import End, Failed, Notice
from live.errors import InputError, RunError
from live.results.result import Result
from live.runtime.child import send
from live.runtime.settings.camera import Launch
from live.runtime.supervisor.node_host import NodeHost
from live.runtime.supervisor.run_outlet import RunOutlet
from live.runtime.supervisor.supervisor import run_launch
from live.runtime.supervisor.terminal import COMPILING


class PipedOutlet(RunOutlet):
    def __init__(self, launch: Launch, host: NodeHost, connection: Connection) -> None:
        super().__init__(launch, "alone", host)
        self._connection, self._host, self._start = connection, host, launch.cameras[0].filmed_at
        self._tracks: dict[int, Tracks] = {}
        self._measures: dict[int, Measures] = {}
        self._events: dict[int, list[Event]] = {}
        self._events_reached, self._said_compiling = -1, False
        host.show_compiling = self._show_compiling
        host.poller.add(connection.fileno(), self._stop)

    def say(self, text: str) -> None:
        send(self._connection, Notice(text))

    def watch(self, signals: int) -> bool:
        """Results go a few at a time, since waking the caller costs more than one does."""
        is_wanted = super().watch(signals)  # before the wait, which only the next watch forgives the nodes
        # Once the file has ended, a caller who dawdles must not use up the history's time to finish.
        if not any(camera.over for camera in self.cameras.values()):
            nodes = (node for group in self._host.groups for node in group.nodes.values())
            has_events = any(Events.topic in node.declared.writes for node in nodes)
            self._send_results(self._events_reached if has_events else sys.maxsize)
        return is_wanted

    def summarise(self) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # all that is left is to clear up
        [camera] = self.cameras.values()
        for text in camera.state.notices:
            self.say(text)
        if not (camera.error or self.shared.stopping):
            self._send_results(sys.maxsize)
        if camera.status:
            error = camera.error.removeprefix(f"{camera.settings.name}: ") or camera.news
            send(self._connection, Failed(error, camera.status))
        elif not self.shared.stopping:
            send(self._connection, End())

    def broadcast(self, parts: Sequence[Part]) -> None:
        topic = topic_of([bytes(parts[0])])
        if topic == Tracks.topic:
            tracks = msgspec.msgpack.decode(parts[1], type=Tracks)
            self._tracks[tracks.frame] = tracks
        elif topic == Measures.topic:
            measures = msgspec.msgpack.decode(parts[1], type=Measures)
            self._measures[measures.frame] = measures
        elif topic == Events.topic:  # a frame with none has no message, but one comes every second
            events = msgspec.msgpack.decode(parts[1], type=Events)
            self._events[events.frame], self._events_reached = events.events, events.frame

    def _send_results(self, last_frame: int) -> None:
        for frame in [frame for frame in self._measures if frame <= last_frame]:
            tracks, measures = self._tracks.pop(frame), self._measures.pop(frame)
            filmed = None if self._start is None else self._start + tracks.pts
            events = self._events.pop(frame, [])
            result = Result(frame, tracks.pts, filmed, tracks.size, tracks.tracks, measures, events)
            send(self._connection, result)

    def _show_compiling(self, done: int, parts: int) -> None:
        if not self._said_compiling:
            self._said_compiling = True
            self.say(COMPILING)

    def _stop(self) -> None:
        """The caller says nothing after the launch, so this is the end of the pipe: it has died."""
        self._host.poller.remove(self._connection.fileno())
        os.kill(os.getpid(), signal.SIGTERM)


def main() -> None:
    connection = Connection(int(sys.argv[1]))
    setproctitle("livetrack track")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # until the run takes it over
    try:
        launch = msgspec.msgpack.decode(connection.recv_bytes(), type=Launch)
        run_launch(launch, lambda host: contextlib.nullcontext(PipedOutlet(launch, host, connection)))
    except (InputError, RunError) as error:
        send(connection, Failed(str(error), error.exit_status))
    except EOFError:
        pass


if __name__ == "__main__":
    main()
