"""The link to the broker. Its own thread connects, and tries again, so that nothing here ever waits."""

import ssl
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from live.mqtt.discovery import identifier
from live.mqtt.outbox import Outbox
from live.mqtt.topics import OFFLINE, run_available
from live.runtime.settings.broker import Broker

_KEEPALIVE_SECONDS = 10
_RETRY_SECONDS = (1, 5)  # from the first to the longest wait
_BATCH = 20
_MOST_NEWS = 10_000
_REFUSED_LOGIN = ("Bad user name or password", "Not authorized")


class Connected(NamedTuple):
    pass


class Disconnected(NamedTuple):
    cause: str


class Received(NamedTuple):
    topic: str
    payload: bytes
    retained: bool


class Connection(Client):
    def __init__(self, broker: Broker, filters: Sequence[str]) -> None:
        super().__init__(CallbackAPIVersion.VERSION2, client_id=identifier(broker.prefix))
        self._filters, self._logins, self._tls = filters, deque(broker.logins), broker.tls
        self._news: deque[Connected | Disconnected | Received] = deque(maxlen=_MOST_NEWS)
        self._published = self._acknowledged = 0  # each is counted by one thread
        self._was_refused = False
        self.on_connect, self.on_disconnect = self._connected, self._disconnected
        self.on_message, self.on_publish = self._received, self._delivered
        self._log_in()
        if broker.tls:
            self.tls_set_context(ssl.create_default_context())
        self.will_set(run_available(broker.prefix), OFFLINE, qos=1, retain=True)
        self.reconnect_delay_set(*_RETRY_SECONDS)
        self.connect_async(broker.host, broker.port, _KEEPALIVE_SECONDS)

    @property
    def is_sending(self) -> bool:
        return self._published > self._acknowledged

    def news(self) -> Iterator[Connected | Disconnected | Received]:
        while self._news:
            yield self._news.popleft()

    def send(self, outbox: Outbox) -> None:
        """A batch waits for the last, so paho holds little, and what it sends again precedes newer states."""
        if self.is_connected() and not self.is_sending:
            for topic, payload, retain in outbox.take(_BATCH):
                self._published += 1
                self.publish(topic, payload, qos=1, retain=retain)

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

    def _log_in(self) -> None:
        if self._logins:
            user, password = self._logins[0]
            self.username_pw_set(user, password.encode(errors="surrogateescape") or None)  # type: ignore[arg-type]

    def _connected(self, client: Client, data: Any, flags: Any, code: ReasonCode, properties: Any) -> None:
        self._was_refused = code.is_failure
        if not code.is_failure:
            self.subscribe([(filter, 0) for filter in self._filters])
            self._news.append(Connected())
        elif str(code) in _REFUSED_LOGIN:
            self._logins.rotate()  # a password with a % in it has two readings
            self._log_in()
            self._news.append(Disconnected("refused the login. Check the user and password."))
        else:
            self._news.append(Disconnected(f"refused the connection: {code}."))

    def _disconnected(self, *_: Any) -> None:
        if not self._was_refused:
            self._news.append(Disconnected("closed the connection, or stopped answering."))

    def _received(self, client: Client, data: Any, message: MQTTMessage) -> None:
        if message.payload:
            self._news.append(Received(message.topic, bytes(message.payload), message.retain))

    def _delivered(self, *_: Any) -> None:
        self._acknowledged += 1
