"""The link to the broker. Its own thread connects, and tries again, so that nothing here ever waits."""

import secrets
import ssl
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from live.mqtt.outbox import Publication
from live.mqtt.topics import OFFLINE
from live.runtime.settings.broker import Broker
from live.tls import checking_context

_KEEPALIVE_SECONDS = 10
_RETRY_SECONDS = (1, 5)  # from the first to the longest wait
_MOST_NEWS = 10_000
_LARGEST_PACKET = 2**28
_HEADER_BYTES = 10  # of a publication, beside its topic
_NEW, _OLD = MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv311
_REFUSED_LOGIN = ("Bad user name or password", "Not authorized")


class Connected(NamedTuple):
    """The retained messages that it asked for have come."""


class Disconnected(NamedTuple):
    cause: str


class Received(NamedTuple):
    topic: str
    payload: bytes
    retained: bool


class TooLarge(NamedTuple):
    topic: str
    limit: int


News = Connected | Disconnected | Received | TooLarge


class Connection(Client):
    def __init__(self, broker: Broker, will: str, filters: Sequence[str] = ()) -> None:
        # A broker throws off a client when another comes with its id.
        super().__init__(CallbackAPIVersion.VERSION2, client_id=f"livetrack{secrets.token_hex(7)}")
        self._protocol = _NEW  # in which a broker says how large a packet it takes
        self._largest = _LARGEST_PACKET
        self._last_asked: int | None = None
        self._filters, self._logins, self._tls = filters, deque(broker.logins), broker.tls
        self._news: deque[News] = deque(maxlen=_MOST_NEWS)
        self._sent: set[int] = set()  # the ids of the last batch
        self._acknowledged: set[int] = set()
        self._was_refused = self._was_accepted = False
        self.on_connect, self.on_disconnect = self._connected, self._disconnected
        self.on_message, self.on_publish = self._received, self._delivered
        self.on_subscribe = self._subscribed
        self._log_in()
        if broker.tls:
            self.tls_set_context(checking_context())
        self.will_set(will, OFFLINE, qos=1, retain=True)
        self.reconnect_delay_set(*_RETRY_SECONDS)
        self.connect_async(broker.host, broker.port, _KEEPALIVE_SECONDS, clean_start=True)
        self.loop_start()

    @property
    def is_sending(self) -> bool:
        return not self._sent <= self._acknowledged

    def news(self) -> Iterator[News]:
        while self._news:
            yield self._news.popleft()

    def send(self, batch: Sequence[Publication]) -> None:
        """Only after the last has gone: paho then holds little, and what it resends precedes newer states."""
        self._sent.clear()
        self._acknowledged.clear()
        for publication in batch:
            self._send(publication)

    def reconnect(self) -> MQTTErrorCode:
        """paho's callback for a failed connection is not told why."""
        try:
            return super().reconnect()
        except ssl.SSLCertVerificationError as error:
            self._news.append(
                Disconnected(f"has a certificate that is not trusted: {error.verify_message.rstrip('.')}.")
            )
            raise
        except OSError as error:
            is_handshake = self._tls and isinstance(error, ssl.SSLError | ConnectionResetError)
            hint = " Does that port speak TLS?" if is_handshake else ""
            self._news.append(Disconnected(f"cannot be reached: {error.strerror or error}.{hint}"))
            raise

    def _send(self, publication: Publication) -> None:
        topic, payload, retain, is_snapshot = publication
        room = self._largest - _HEADER_BYTES - len(topic.encode())
        if is_snapshot and len(payload) > room:
            from live.mqtt.shrinking import shrunk  # few runs need OpenCV here

            payload = shrunk(payload, room)
        if len(payload) > room:
            self._news.append(TooLarge(topic, self._largest))
        elif is_snapshot:  # never tried again, so a broker that hangs up on it still gets the rest
            self.publish(topic, payload, qos=0, retain=retain)
        else:
            self._sent.add(self.publish(topic, payload, qos=1, retain=retain).mid)

    def _log_in(self) -> None:
        if self._logins:
            user, password = self._logins[0]
            self.username_pw_set(user, password.encode(errors="surrogateescape") or None)  # type: ignore[arg-type]

    def _connected(self, client: Client, data: Any, flags: Any, code: ReasonCode, properties: Any) -> None:
        self._was_refused, self._was_accepted = code.is_failure, not code.is_failure
        if not code.is_failure:
            self._largest = getattr(properties, "MaximumPacketSize", _LARGEST_PACKET)
            for filter in self._filters:
                _, self._last_asked = self.subscribe(filter)
        elif str(code) == "Unsupported protocol version" and self._protocol == _NEW:
            self._was_refused = False
        elif str(code) in _REFUSED_LOGIN:
            self._logins.rotate()  # a password with a % in it has two readings
            self._log_in()
            self._news.append(Disconnected("refused the login. Check the user and password."))
        else:
            self._news.append(Disconnected(f"refused the connection: {code}."))

    def _disconnected(self, *_: Any) -> None:
        was_turned_away = not (self._was_refused or self._was_accepted)
        may_be_old = was_turned_away and self._protocol == _NEW
        if not (self._was_refused or may_be_old):
            self._news.append(Disconnected("closed the connection, or stopped answering."))
        if not self._was_refused:
            self._protocol = _OLD if may_be_old else _NEW
        self._was_refused = self._was_accepted = False

    def _subscribed(self, client: Client, data: Any, asked: int, *_: Any) -> None:
        if asked == self._last_asked:
            self._news.append(Connected())

    def _received(self, client: Client, data: Any, message: MQTTMessage) -> None:
        if message.payload:
            self._news.append(Received(message.topic, bytes(message.payload), message.retain))

    def _delivered(self, client: Client, data: Any, id: int, *_: Any) -> None:
        self._acknowledged.add(id)
