"""The smallest controller: a dot that moves until it is told otherwise.

python tools/controllers/toy.py [ADDRESS]
"""

import contextlib
import sys

from bci_stream.client import Controller

SPEEDS = {"left": -1, "right": 1}  # `stop`, like any command that is not known, is speed 0
WIDTH = 41


def main() -> None:
    place, speed = WIDTH // 2, 0
    with Controller(*sys.argv[1:2]) as commands:
        while True:
            command = commands.receive(timeout=0.2)
            if command is None:
                place = min(max(place + speed, 0), WIDTH - 1)
                continue
            speed = SPEEDS.get(command, 0)
            track = ("." * place + "o").ljust(WIDTH, ".")
            print(
                track, ascii(command), ascii(command.reason) if command.reason else "", flush=True
            )


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        main()
