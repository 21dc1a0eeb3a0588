"""What a device controller imports. It needs only pyzmq and msgpack."""

import asyncio
import contextlib
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any, Self

from bci_stream.files import PathLike
from bci_stream.wire.envelope import DEFAULT_ADDRESS
from bci_stream.wire.subscriber import Subscriber
from bci_stream.wire.watchdog import Order, Watchdog

__all__ = ["Command", "Controller"]

_TICK = 0.05  # seconds
_MOST_UNREAD = 1000


class Command(str):
    """A command's text, so `command == "left"` works. `message` is the whole message."""

    message: dict[str, Any]

    @property
    def command(self) -> str:
        return str(self)

    @property
    def confidence(self) -> float:
        return float(self.message.get("confidence", 1.0))

    @property
    def reason(self) -> str | None:
        """Why control stopped, for a `stop`."""
        return self.message.get("reason")


class Controller:
    """The commands of a service, for a `for` or an `async for` loop.

    It yields `stop` by itself when the service is silent for `timeout` seconds, restarts or is
    not running, and when commands were lost. A command past its `ttl` is never yielded. For a
    service with keys, `key` is this controller's secret key file and `service_key` the service's
    public one.

    `status` is the latest status message. `lost`, `expired` and `restarts` are counts.
    """

    def __init__(
        self,
        address: str = DEFAULT_ADDRESS,
        *,
        key: PathLike | None = None,
        service_key: PathLike | None = None,
        timeout: float = 0.6,
    ) -> None:
        self.expired = 0
        self._subscriber = Subscriber(address, ("command", "status"), key, service_key)
        self._watchdog = Watchdog(timeout, time.monotonic())
        self._orders: deque[Order] = deque(maxlen=_MOST_UNREAD)
        self._changed = threading.Condition()
        self._wakers: set[Callable[[], object]] = set()
        self._closed = False
        # A thread dates each message on arrival, however long the device keeps its caller busy.
        self._thread = threading.Thread(target=self._listen, name="controller", daemon=True)
        self._thread.start()

    @property
    def status(self) -> dict[str, Any] | None:
        return self._watchdog.status

    @property
    def lost(self) -> int:
        return self._watchdog.lost

    @property
    def restarts(self) -> int:
        return self._watchdog.restarts

    def receive(self, timeout: float | None = None) -> Command | None:
        """The next command, or None after `timeout` seconds or once closed."""
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        with self._changed:
            while True:
                while self._orders:
                    message, expiry = self._orders.popleft()
                    if time.monotonic() <= expiry:
                        command = Command(message["command"])
                        command.message = message
                        return command
                    self.expired += 1
                remaining = deadline - time.monotonic()
                if self._closed or remaining <= 0:
                    return None
                self._changed.wait(min(remaining, 0.5))  # Windows sees Ctrl+C between waits

    def close(self) -> None:
        """Disconnect, and end any loop over the commands. Any thread may call it."""
        self._closed = True
        self._thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Command:
        command = self.receive()
        if command is None:
            raise StopIteration
        return command

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await asyncio.to_thread(self.close)

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Command:
        loop, arrived = asyncio.get_running_loop(), asyncio.Event()

        def wake() -> None:
            with contextlib.suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(arrived.set)

        self._wakers.add(wake)
        try:
            while (command := self.receive(0)) is None:
                if self._closed:
                    raise StopAsyncIteration
                await arrived.wait()
                arrived.clear()
            return command
        finally:
            self._wakers.discard(wake)

    def _listen(self) -> None:
        try:
            while not self._closed:
                message = self._subscriber.receive(_TICK)
                now = time.monotonic()
                orders = [] if message is None else self._watchdog.take(message, now)
                if orders := orders + self._watchdog.tick(now):
                    self._deliver(orders)
        finally:
            self._subscriber.close()
            # If this thread fails, the device hears of it as a silent service.
            self._deliver([] if self._closed else self._watchdog.tick(float("inf")), last=True)

    def _deliver(self, orders: list[Order], last: bool = False) -> None:
        with self._changed:
            self._orders.extend(orders)
            self._closed |= last
            self._changed.notify_all()
        for wake in tuple(self._wakers):
            wake()
