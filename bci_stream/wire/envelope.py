"""The keys that every published message has."""

from collections import Counter
from typing import Any

VERSION = 1
DEFAULT_ADDRESS = "tcp://127.0.0.1:5555"
TOPICS = ("decision", "command", "features", "status")
REQUESTS = (b"pause", b"resume")

Message = dict[str, Any]


class Envelope:
    """Numbers the messages of one session, topic by topic."""

    def __init__(self, session: str) -> None:
        self.session = session
        self.counts: Counter[str] = Counter()

    def seal(self, message: Message, sent: float) -> Message:
        topic = message["topic"]
        message["v"] = VERSION
        message["session"] = self.session
        message["seq"] = self.counts[topic]
        message["sent"] = sent
        self.counts[topic] += 1
        return message
