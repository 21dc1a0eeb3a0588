"""What benchmarks share: printing their tables, and running the parts that are asked for."""

import argparse
import logging
from collections.abc import Callable, Sequence


def print_markdown(header: Sequence[object], rows: Sequence[Sequence[object]]) -> None:
    lines = [f"| {' | '.join(map(str, row))} |" for row in (header, *rows)]
    print(lines[0], "|---" * len(header) + "|", *lines[1:], "", sep="\n", flush=True)


def run_parts(description: str | None, *parts: Callable[[], None]) -> None:
    """Run the functions that the command line names, or else all of them."""
    named = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", choices=[*named, "all"], default="all")
    chosen = parser.parse_args().parts
    logging.disable(logging.WARNING)
    for name in named if "all" in chosen else chosen:
        named[name]()
