"""Makes one whole picture of each pair of fields, with FFmpeg's bwdif."""

from collections import deque
from collections.abc import Iterator

import av
from av.filter import Graph

Stamped = tuple[av.VideoFrame, float | None]


class Deinterlacer:
    """Video that is marked interlaced comes out a frame late. Other video passes straight through."""

    def __init__(self) -> None:
        self._graph: Graph | None = None
        self._shape = (0, 0, "")
        self._stamps: deque[float | None] = deque()

    def push(self, frame: av.VideoFrame, stamp: float | None) -> Iterator[Stamped]:
        shape = (frame.width, frame.height, frame.format.name)
        if shape != self._shape:
            self._shape = shape
            yield from self.flush()
        if self._graph is None and frame.interlaced_frame:
            self._graph = _bwdif(frame)
        if self._graph is None:
            yield frame, stamp
        else:
            self._stamps.append(stamp)
            self._graph.vpush(frame)
            yield from self._ready(self._graph)

    def flush(self) -> Iterator[Stamped]:
        graph, self._graph = self._graph, None
        if graph:
            graph.vpush(None)
            yield from self._ready(graph)
        self._stamps.clear()

    def _ready(self, graph: Graph) -> Iterator[Stamped]:
        while self._stamps:
            try:
                frame = graph.vpull()
            except (BlockingIOError, EOFError):
                return
            yield frame, self._stamps.popleft()


def _bwdif(frame: av.VideoFrame) -> Graph:
    graph = Graph()
    graph.threads = 1
    graph.link_nodes(
        graph.add(
            "buffer",
            video_size=f"{frame.width}x{frame.height}",
            pix_fmt=frame.format.name,
            time_base="1/1000",  # required, though the stamps go round the filter
            colorspace=str(frame.colorspace),
            range=str(frame.color_range),
        ),
        graph.add("bwdif", mode="send_frame", deint="interlaced"),
        graph.add("buffersink"),
    ).configure()
    return graph
