"""The private socket on which batches of a camera's packets go straight from their reader to the writers."""

import hashlib
import time
from collections.abc import Callable, Iterator

import msgspec
import zmq
from msgspec import Struct

from live.bus.link import receive, send
from live.bus.packets import Packet, PicturePacket

LAST_BATCH_SECONDS = 0.6
"""How long a writer that is ending waits for the packets that capture still holds."""
_QUEUED = 40  # batches at each end: together 20 s of video for a writer whose disk stalls
_MOST_REPLAYED_BYTES = 32 * 2**20
_JOINING_SECONDS = 5.0  # a writer that has not subscribed by then has failed
_PAUSE_SECONDS = 0.01


class Batch(Struct, array_like=True):
    sender: int
    """Differs after a restart of capture."""
    number: int
    pictures_before: int
    packets: list[Packet]
    is_last: bool
    is_file: bool
    """If not, another capture may come after the last batch."""


_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(Batch).decode


def packets_endpoint(beside: str, camera: str) -> str:
    """The camera's name itself might make the path too long."""
    return f"{beside}-{hashlib.sha256(camera.encode()).hexdigest()[:12]}"


def _pictures(packets: list[Packet]) -> int:
    return sum(isinstance(packet, PicturePacket) for packet in packets)


class PacketPublisher:
    def __init__(
        self, endpoint: str, writers: int, is_live: Callable[[], bool], sleep: Callable[[float], None]
    ) -> None:
        """A live source drops what a writer has no room for. A file waits, by `sleep`, for all `writers`."""
        self._socket: zmq.Socket = zmq.Context.instance().socket(zmq.XPUB)
        self._socket.set(zmq.SNDHWM, _QUEUED)
        self._socket.set(zmq.XPUB_VERBOSER, 1)
        self._socket.bind(endpoint)
        self._writers, self._is_live, self._sleep = writers, is_live, sleep
        self._sender, self._number, self.pictures = time.monotonic_ns(), 0, 0
        self._subscribers = self._joined = self._served = 0
        self._since_key: list[bytes] = []  # for a writer that joins, which then need not wait for the next

    @property
    def has_subscribers(self) -> bool:
        self._count_subscribers()
        return self._subscribers > 0

    def interrupt(self) -> None:
        """What has been sent is too old for a writer that joins."""
        self._since_key = []

    def send(self, packets: list[Packet], is_last: bool = False) -> None:
        waits, deadline = not self._is_live(), time.monotonic() + _JOINING_SECONDS
        self._count_subscribers()
        while waits and not self._number and self._joined < self._writers and time.monotonic() < deadline:
            self._pause()
        batch = _encode(Batch(self._sender, self._number, self.pictures, packets, is_last, waits))
        parts = [*self._since_key, batch] if self._joined > self._served else [batch]
        self._socket.set(zmq.XPUB_NODROP, waits)
        while not self._offer(parts):
            self._pause()
        self._served, self._number = self._joined, self._number + 1
        self.pictures += _pictures(packets)
        if any(packet.is_key for packet in packets):
            self._since_key = [batch]
        elif self._since_key and sum(map(len, self._since_key)) < _MOST_REPLAYED_BYTES:
            self._since_key.append(batch)
        else:
            self.interrupt()

    def close(self) -> None:
        try:
            self.send([], is_last=True)
            while self._subscribers and not self._is_live():  # ZeroMQ loses what a full reader has not read
                if self._joined > self._served:
                    self.send([], is_last=True)
                self._pause()
        finally:
            self._socket.close(linger=1000)

    def _offer(self, parts: list[bytes]) -> bool:
        try:
            self._socket.send(parts[0], zmq.NOBLOCK | (zmq.SNDMORE if parts[1:] else 0))
        except zmq.Again:
            return False
        if parts[1:]:
            send(self._socket, parts[1:])
        return True

    def _pause(self) -> None:
        self._sleep(_PAUSE_SECONDS)
        self._count_subscribers()

    def _count_subscribers(self) -> None:
        while self._socket.poll(0):
            has_joined = self._socket.recv()[0]
            self._joined += has_joined
            self._subscribers += 1 if has_joined else -1


class PacketSubscriber:
    """Gives packets that can be decoded: they start at a key frame, and so they do again after a gap."""

    def __init__(self, endpoint: str) -> None:
        self._socket: zmq.Socket = zmq.Context.instance().socket(zmq.SUB)
        self._socket.set(zmq.RCVHWM, _QUEUED)
        self._socket.subscribe(b"")
        self._socket.connect(endpoint)
        self.pictures = self.dropped = 0
        self._last: Batch | None = None
        self._awaits_key, self._latest = True, float("-inf")

    def receive(self, seconds: float = 0) -> Iterator[Packet]:
        """What has come, and what comes for this long, or until capture ends."""
        deadline = time.monotonic() + seconds
        for _ in range(3 * _QUEUED):  # over what the queues hold; a file could keep them filled for hours
            left = 0 if self._last and self._last.is_last else max(deadline - time.monotonic(), 0)
            if self._socket.closed or not self._socket.poll(round(1000 * left)):
                return
            for part in receive(self._socket):
                yield from self._usable(_decode(part))

    def close(self) -> None:
        self._socket.close(linger=0)

    def _usable(self, batch: Batch) -> list[Packet]:
        last, packets = self._last, batch.packets
        if last and last.sender == batch.sender:
            if batch.number <= last.number:  # replayed for another writer
                return []
            self._awaits_key |= batch.number > last.number + 1
            self.dropped += batch.pictures_before - last.pictures_before - _pictures(last.packets)
        else:
            self._awaits_key = True
        self._last = batch
        if batch.is_last and batch.is_file:  # which tells capture that all has come
            self.close()
        if self._awaits_key:
            packets = self._from_key(packets)
            self.dropped += _pictures(batch.packets) - _pictures(packets) if self.pictures else 0
        self.pictures += _pictures(packets)
        self._latest = max([self._latest, *(one.pts for one in packets if isinstance(one, PicturePacket))])
        return packets

    def _from_key(self, packets: list[Packet]) -> list[Packet]:
        for index, packet in enumerate(packets):
            # A restarted capture takes a file up again at a key frame that may be written already.
            if packet.header and packet.pts > self._latest:
                self._awaits_key = packet.header.follows = False
                return packets[index:]
        return []
