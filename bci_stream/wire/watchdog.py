"""The controller's rules, free of sockets and clocks: what to pass on, and when to stop."""

import math

from bci_stream.markers import STOP
from bci_stream.wire.envelope import VERSION, Message

_DRIFT = 1e-3  # how much slower than ours the service's clock may run

# A command, and the time on our clock after which it must not be acted on.
Order = tuple[Message, float]


class Watchdog:
    """A message's age is its transit time over the least seen, so the clocks need not agree."""

    def __init__(self, timeout: float, now: float) -> None:
        self.status: Message | None = None
        self.lost = self.restarts = 0
        self._timeout = timeout
        self._heard = self._updated = now
        self._session: str | None = None
        self._least_transit = math.inf
        self._next_command: int | None = None
        self._stopped = False

    def tick(self, now: float) -> list[Order]:
        return self._stop("service is silent") if now - self._heard > self._timeout else []

    def take(self, message: Message, now: float) -> list[Order]:
        try:
            return self._take(message, now)
        except (KeyError, TypeError, ValueError, AttributeError):
            return self._stop("malformed message")

    def _take(self, message: Message, now: float) -> list[Order]:
        if message["v"] != VERSION:
            return self._stop(f"messages have version {message['v']}, not {VERSION}")
        orders = self._check_session(message["session"])
        transit = now - float(message["sent"])
        self._least_transit = min(transit, self._least_transit + _DRIFT * (now - self._updated))
        self._updated = now
        sent = now - (transit - self._least_transit)
        self._heard = max(self._heard, sent)
        if message["topic"] == "status":
            self.status = message
            if "published" in message:
                orders += self._check_count(message["published"].get("command", 0))
            if message["state"] != "running":
                orders += self._stop(message.get("reason") or f"service is {message['state']}")
        elif message["topic"] == "command":
            orders += self._check_count(message["seq"])
            self._next_command = message["seq"] + 1
            # A command may be an item called "stop", which like a true one is never too late.
            self._stopped = message["command"] == STOP
            orders.append((message, math.inf if self._stopped else sent + float(message["ttl"])))
        return orders

    def _check_session(self, session: str) -> list[Order]:
        previous, self._session = self._session, session
        if previous in (None, session):
            return []
        self.restarts += 1
        self._least_transit, self._next_command = math.inf, None
        return self._stop("service restarted")

    def _check_count(self, published: int) -> list[Order]:
        """Any command that went missing may have been a stop."""
        missed = 0 if self._next_command is None else published - self._next_command
        self._next_command = published
        self.lost += max(missed, 0)
        return self._stop("commands were lost") if missed > 0 else []

    def _stop(self, reason: str) -> list[Order]:
        if self._stopped:
            return []
        self._stopped = True
        return [({"topic": "command", "command": STOP, "reason": reason}, math.inf)]
