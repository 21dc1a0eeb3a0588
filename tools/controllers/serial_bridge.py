"""Pass a service's commands to a microcontroller, one ASCII line each. Needs pyserial.

A line comes at least every 0.2 s, so that the device can stop by itself when they cease: `*` while
the last command stands, and `stop` again while it is stopped.
"""

import argparse
import contextlib
import signal
import sys
from urllib.parse import quote

import serial  # type: ignore[import-untyped]

from bci_stream import InputError
from bci_stream.client import Controller

STOP, KEEP_ALIVE = b"stop\n", b"*\n"
INTERVAL = 0.2  # seconds
LONGEST_LINE = 64  # bytes; a small device would take the rest of a longer one for another line


def line_of(command: str) -> bytes:
    """Percent-encoded, so that no item's text can end the line or pass for a keep-alive."""
    line = quote(command, safe="").encode() + b"\n"
    if len(line) > LONGEST_LINE:
        print(f"Stopping, as {command!a} is too long for one line.", file=sys.stderr)
        return STOP
    return line


def bridge(commands: Controller, port: serial.Serial) -> None:
    line = STOP
    try:
        while True:
            port.write(line)
            command = commands.receive(INTERVAL)
            if command is not None:
                line = line_of(command)
            elif commands.closed:
                return
            elif line != STOP:
                line = KEEP_ALIVE
    finally:
        port.write(STOP)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("port", help="such as /dev/ttyACM0 or COM3")
    parser.add_argument("address", nargs="?", default="tcp://127.0.0.1:5555")
    parser.add_argument("--baud", type=int, default=115200)
    parser.add_argument("--key", help="this controller's secret key")
    parser.add_argument("--service-key", help="the service's public key")
    options = parser.parse_args()
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):  # these end as Ctrl+C does, with a stop
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    try:
        with (
            contextlib.suppress(KeyboardInterrupt),
            # A port that takes nothing ends the bridge, rather than queueing old commands.
            serial.Serial(options.port, options.baud, write_timeout=INTERVAL) as port,
            Controller(
                options.address, key=options.key, service_key=options.service_key
            ) as service,
        ):
            bridge(service, port)
    except InputError as error:
        parser.exit(2, f"error: {error}\n")
    except (serial.SerialException, ValueError) as error:
        parser.exit(2, f"error: Cannot use {options.port} ({error}); check the port and --baud.\n")


if __name__ == "__main__":
    main()
