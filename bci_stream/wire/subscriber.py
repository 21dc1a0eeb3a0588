"""Reading what a service publishes, and asking it to pause or resume."""

from collections.abc import Iterable
from typing import Self

import msgpack
import zmq

from bci_stream.errors import InputError
from bci_stream.files import PathLike
from bci_stream.wire.envelope import Message
from bci_stream.wire.keys import key_pair, public_key

_HEARTBEAT_MS = 1000  # so that a connection over a cut network is given up and made anew


class Subscriber:
    """For one thread at a time. `key` is a secret key's file, and `service_key` a public one's."""

    def __init__(
        self,
        address: str,
        topics: Iterable[str],
        key: PathLike | None = None,
        service_key: PathLike | None = None,
    ) -> None:
        if (key is None) != (service_key is None):
            raise InputError(
                "Only one of the two keys was given; "
                "give both the client's secret key and the service's public key."
            )
        keys = (*key_pair(key), public_key(service_key)) if key and service_key else None
        self._context = zmq.Context()
        socket = self._socket = self._context.socket(zmq.XSUB)
        socket.linger, socket.ipv6 = 0, "[" in address
        socket.heartbeat_ivl, socket.heartbeat_timeout = _HEARTBEAT_MS, 3 * _HEARTBEAT_MS
        socket.connect_timeout = 2 * _HEARTBEAT_MS
        if keys:
            socket.curve_publickey, socket.curve_secretkey, socket.curve_serverkey = keys
        try:
            socket.connect(address)
        except zmq.ZMQError:
            self.close()
            raise InputError(
                f"{address!r} is not a ZeroMQ address; write it like tcp://127.0.0.1:5555."
            ) from None
        for topic in topics:
            socket.send(b"\1" + topic.encode())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def receive(self, timeout: float) -> Message | None:
        """The next message with its `topic`, or None if there is none or it is malformed."""
        if not self._socket.poll(round(timeout * 1000)):
            return None
        try:
            topic, body = self._socket.recv_multipart()
            return {**msgpack.unpackb(body), "topic": topic.decode()}
        except (ValueError, TypeError):
            return None

    def request(self, action: str) -> None:
        """Send `pause` or `resume`. The service's next `status` shows whether it arrived."""
        self._socket.send(action.encode())

    def close(self) -> None:
        self._socket.close()
        self._context.term()
