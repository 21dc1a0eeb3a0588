"""Keeping LSL discovery on this machine, for the demo, the tests and the benchmarks."""

import os
from pathlib import Path


def keep_on_loopback() -> None:
    """Call before liblsl's first use, when it reads its configuration. Children inherit it."""
    os.environ["LSLAPICFG"] = str(Path(__file__).with_name("loopback.cfg").resolve(strict=True))
