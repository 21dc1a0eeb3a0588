"""Hours of 64-channel signal through a real service, as fast as it will take them.

Exits 1 unless memory stays flat, every sample is accounted for, and the last features equal those
of a fresh engine given only the last minute. `rhythms` does not adapt, so they must.
"""

import argparse
import logging
import sys
import tempfile
import uuid
from pathlib import Path

import numpy as np
import psutil

from bci_stream import Engine, Model, save_model
from bci_stream.lsl.loopback import keep_on_loopback
from bci_stream.wire.envelope import Message
from bci_stream.wire.subscriber import Subscriber
from tools.benchmarks.children import child, free_address, wait_for
from tools.benchmarks.markdown import print_markdown
from tools.benchmarks.speed.load import eeg, model_for

RATE = 250
MINUTE = 60 * RATE
_PUSH = MINUTE // 4  # well within the inlet's buffer


def minute(number: int) -> np.ndarray:
    """Fresh signal on a drifting offset. Every tenth minute has a huge artefact and a hole."""
    samples = eeg(64, RATE, 60, seed=number).samples + 20_000
    samples += (number + np.arange(MINUTE)[:, None] / MINUTE) * 50
    if number % 10 == 5:
        samples[1000:1010] += 1e9
        samples[5000:5200] = np.nan
    return samples


def stream(model: Model, model_file: Path, minutes: int) -> tuple[list[int], Message, Message]:
    """The service's memory after each minute, its last status and its last features."""
    from bci_stream.lsl.library import local_clock
    from bci_stream.lsl.outlets import SignalOutlet

    name, address = uuid.uuid4().hex, free_address()
    outlet, memory = SignalOutlet(name, model.channels, RATE), []
    # This program makes its signal between pushes, which must not pass for a silent amplifier.
    command = ("run", model_file, "--stream", name, "--bind", address, "--max-delay", 10)
    with (
        child("bci_stream", *command) as service,
        Subscriber(address, ["decision"]) as decisions,
        Subscriber(address, ["features"]) as features,
    ):
        outlet.has_consumer(90)
        origin, stop = local_clock(), 0
        for number in range(minutes):
            for part in np.split(minute(number), MINUTE // _PUSH):
                start, stop = stop, stop + _PUSH
                outlet.push(part, (origin + np.arange(start, stop) / RATE).tolist())
                wait_for(decisions, lambda message, stop=stop: message["sample"] == stop)
                while message := features.receive(0):
                    last = message
            memory.append(psutil.Process(service.pid).memory_info().rss)
        if last["sample"] != stop:
            last = wait_for(features, lambda message: message["sample"] == stop)
        with Subscriber(address, ["status"]) as status:
            return memory, wait_for(status, bool), last


def numbers(features: Message) -> np.ndarray:
    tables = (features[key] for key in ("band_energy", "phase_locking", "microstate_statistics"))
    return np.concatenate([row for table in tables for row in table.values()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8.0)
    minutes = max(1, round(parser.parse_args().hours * 6)) * 10
    keep_on_loopback()
    logging.disable(logging.WARNING)
    model = model_for("rhythms", 64, RATE, 0.1, 2.0)
    with tempfile.TemporaryDirectory() as folder:
        save_model(model, model_file := Path(folder, "model.bci"))
        memory, status, last = stream(model, model_file, minutes)
    fresh = Engine(model, features=True).push(minute(minutes - 1))[-1]
    difference = float(np.abs(numbers(last) / numbers(fresh) - 1).max())
    low, high, counters = min(memory), max(memory), status["counters"]
    used, decided = counters["samples"] - counters["stale_samples"], status["published"]["decision"]
    sent, hops = minutes * MINUTE, minutes * MINUTE // model.layout.hop
    rows = [
        ("Memory", f"{low / 1e6:.1f} to {high / 1e6:.1f} MB ({high / low - 1:.1%})"),
        ("Samples decoded", f"{used:,} of {sent:,}"),
        ("Decisions", f"{decided:,} of {hops:,}"),
        ("Last features against a fresh engine's", f"relative difference {difference:.0e}"),
    ]
    print_markdown((f"{minutes / 60:g} hours", "Result"), rows)
    sys.exit(high > 1.05 * low or (used, decided) != (sent, hops) or not difference < 1e-6)


if __name__ == "__main__":
    main()
