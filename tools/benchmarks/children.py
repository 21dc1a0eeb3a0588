"""Child processes for the live benchmarks."""

import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bci_stream.wire.envelope import Message
from bci_stream.wire.subscriber import Subscriber


def free_address() -> str:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@contextmanager
def child(module: str, *arguments: object) -> Iterator[subprocess.Popen[bytes]]:
    command = [sys.executable, "-m", module, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(
    subscriber: Subscriber, wanted: Callable[[Message], object], seconds: float = 90
) -> Message:
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        if (message := subscriber.receive(0.1)) and wanted(message):
            return message
    raise TimeoutError(f"the message did not come within {seconds:g} s")
