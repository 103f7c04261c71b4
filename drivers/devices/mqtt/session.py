"""One connection of a lasting MQTT session, in which the broker keeps what was not yet taken.

A message is acknowledged only once its results are stored, so a crash loses none. aiomqtt cannot
wait with that, which is why paho is used directly.
"""

import socket
import ssl
import threading
import time
from collections import deque
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from rigwatch.drivers.errors import DeviceError

_KEEPALIVE_S = 30
_TIMEOUT_S = 10.0
# How long the socket is waited for while results are due, and while none are.
_BUSY_S, _IDLE_S = 0.02, 0.5


@dataclass(frozen=True, slots=True)
class Broker:
    """With no `client_id`, the session ends with its connection."""

    host: str
    port: int
    client_id: str | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None


@dataclass(slots=True)
class Delivery:
    """It is acknowledged once the next is asked for, and all that it `awaits` is set.

    `settle` is called just before that.
    """

    topic: str
    payload: bytes
    awaits: list[threading.Event] = field(default_factory=list)
    settle: Callable[[], object] | None = None


class Session:
    """For one thread. Its methods raise DeviceError when the broker cannot be had."""

    def __init__(self, broker: Broker, answered: Callable[[str, bool], None]) -> None:
        """`answered` is told of each filter, and whether the broker has granted it."""
        self._broker, self._answered = broker, answered
        self._client = client = paho.Client(
            CallbackAPIVersion.VERSION2,
            broker.client_id or "",
            clean_session=broker.client_id is None,
            manual_ack=True,
            reconnect_on_failure=False,
        )
        self._arrived: deque[paho.MQTTMessage] = deque()
        self._unacknowledged: deque[tuple[int, int, Delivery]] = deque()
        self._filters: set[str] = set()
        self._asked: dict[int | None, str] = {}
        self._answer: ReasonCode | None = None
        client.on_message = lambda _, __, message: self._arrived.append(message)
        client.on_connect = lambda _, __, ___, answer, ____: setattr(self, "_answer", answer)
        client.on_subscribe = lambda _, __, mid, answers, ___: self._granted(mid, answers[0])
        client.connect_timeout = _TIMEOUT_S
        if broker.username:
            client.username_pw_set(broker.username, broker.password)
        if broker.tls:
            client.tls_set_context(broker.tls)

    def deliveries(
        self, filters: Callable[[], Collection[str]], stop: threading.Event
    ) -> Iterator[Delivery]:
        """Until `stop` is set. The `filters` may change meanwhile."""
        self._connect(stop)
        while not stop.is_set():
            self._subscribe(set(filters()))
            while self._arrived:
                message = self._arrived.popleft()
                delivery = Delivery(message.topic, bytes(message.payload))
                yield delivery
                self._unacknowledged.append((message.mid, message.qos, delivery))
            self._acknowledge()
            self._turn(_BUSY_S if self._unacknowledged else _IDLE_S)

    def unsubscribe(self, topic: str) -> None:
        """From what an earlier config had subscribed this session to."""
        if topic not in self._filters:
            self._client.unsubscribe(topic)

    def close(self) -> None:
        """What is not acknowledged by now comes again in the next connection."""
        self._acknowledge()
        self._client.disconnect()
        if connection := self._client.socket():
            connection.close()

    def _connect(self, stop: threading.Event) -> None:
        try:
            self._client.connect(self._broker.host, self._broker.port, _KEEPALIVE_S)
        except (OSError, ValueError) as error:
            raise DeviceError(str(error)) from None
        if isinstance(connection := self._client.socket(), socket.socket):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        deadline_s = time.monotonic() + _TIMEOUT_S
        while self._answer is None and not stop.is_set():
            if time.monotonic() > deadline_s:
                raise DeviceError("the broker does not answer")
            self._turn(_IDLE_S)

    def _turn(self, wait_s: float) -> None:
        if code := self._client.loop(wait_s):
            refused = self._answer is not None and self._answer.is_failure
            raise DeviceError(str(self._answer) if refused else paho.error_string(code).rstrip("."))

    def _subscribe(self, filters: set[str]) -> None:
        """One at a time, since some brokers hang up on a long list."""
        for topic in self._filters - filters:
            self._client.unsubscribe(topic)
        for topic in sorted(filters - self._filters):
            self._asked[self._client.subscribe(topic, qos=1)[1]] = topic
        self._filters = filters

    def _granted(self, mid: int, answer: ReasonCode) -> None:
        if topic := self._asked.pop(mid, None):
            self._answered(topic, not answer.is_failure)

    def _acknowledge(self) -> None:
        """In the order of arrival, as MQTT requires."""
        while self._unacknowledged:
            mid, qos, delivery = self._unacknowledged[0]
            if not all(each.is_set() for each in delivery.awaits):
                return
            if delivery.settle:
                delivery.settle()
            self._unacknowledged.popleft()
            self._client.ack(mid, qos)
