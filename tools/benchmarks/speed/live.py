"""Latency, throughput and start-up, over real LSL and ZeroMQ between separate processes."""

import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil

from bci_stream import Model, save_model
from bci_stream.lsl.library import local_clock
from bci_stream.wire.subscriber import Subscriber
from tools.benchmarks.children import child, free_address, wait_for
from tools.benchmarks.speed.load import REFERENCE, Row, model_for, versus

_PROCESSES = "tools.benchmarks.speed.processes"
_ROUNDS, _WARM_UP, _MEASURED = 4, 150, 500  # the last two in hops


@contextmanager
def _saved(model: Model) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        save_model(model, path := Path(folder, "model.bci"))
        yield path


def _round(entrant: str, model_file: Path) -> list[float]:
    """Seconds from the push of each hop to the receipt of its message."""
    name, address = uuid.uuid4().hex, free_address()
    command = (_PROCESSES, entrant, name, address)
    if entrant == "service":
        command = ("bci_stream", "run", model_file, "--stream", name, "--bind", address)
    with (
        child(_PROCESSES, "amplifier", name, 64, 1000, 40),
        child(*command),
        Subscriber(address, ["decision"]) as subscriber,
    ):
        seconds = []
        for _ in range(_WARM_UP + _MEASURED):
            pushed = wait_for(subscriber, bool)["time"]
            seconds.append(local_clock() - pushed)
    return seconds[_WARM_UP:]


def latency() -> Iterator[Row]:
    times: dict[str, list[float]] = {"service": [], "relay": [], "mne_lsl": []}
    with _saved(model_for("rhythms", **REFERENCE)) as model_file:
        for _ in range(_ROUNDS):
            for entrant, seconds in times.items():
                seconds += _round(entrant, model_file)
    for label, percent, peer, entrant in (
        ("median", 50, "a bare relay", "relay"),
        ("99th percentile", 99, "a bare relay", "relay"),
        ("median", 50, "MNE-LSL with Welch", "mne_lsl"),
    ):
        ours, theirs = (float(np.percentile(times[key], percent)) for key in ("service", entrant))
        yield versus(f"LSL push to ZeroMQ receipt, {label}", peer, ours, theirs)


def dense() -> Iterator[Row]:
    name, address, total = uuid.uuid4().hex, free_address(), 20 * 2000
    with (
        _saved(model_for("rhythms", 256, 2000, 0.02, 2.0)) as model_file,
        child(_PROCESSES, "amplifier", name, 256, 2000, 20),
        child("bci_stream", "run", model_file, "--stream", name, "--bind", address),
        Subscriber(address, ["status"]) as subscriber,
    ):
        wait_for(subscriber, lambda status: status["state"] == "running")
        last = wait_for(subscriber, lambda status: status["reason"] == "stream is silent")
    decided = f"{last['published']['decision']} of {total // 40} hops decided"
    used = last["counters"]["samples"] - last["counters"]["stale_samples"]
    yield "256 channels at 2 kHz, live", "real time", f"{total - used} samples dropped, {decided}"


def start() -> Iterator[Row]:
    launches, helps = [], []
    with _saved(model_for("rhythms", **REFERENCE)) as model_file:
        for attempt in range(5):
            address, begun = free_address(), time.perf_counter()
            command = ("run", model_file, "--stream", uuid.uuid4().hex, "--bind", address)
            with child("bci_stream", *command) as run, Subscriber(address, ["status"]) as status:
                wait_for(status, bool)
                launches.append(time.perf_counter() - begun)
                if attempt == 0:
                    process = psutil.Process(run.pid)
                    idle, memory = process.cpu_percent(10), process.memory_info().rss / 1e6
            begun = time.perf_counter()
            arguments = [sys.executable, "-m", "bci_stream", "--help"]
            subprocess.run(arguments, check=True, capture_output=True)
            helps.append(time.perf_counter() - begun)
    yield "`run`, launch to first status", "", f"{np.median(launches):.2f} s and {memory:.0f} MB"
    yield "`run`, waiting for a stream", "", f"{idle:.1f}% of one core"
    yield "`--help`", "", f"{np.median(helps):.2f} s"
