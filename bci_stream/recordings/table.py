"""Recordings saved as delimited text with a header row."""

from pathlib import Path

import numpy as np

from bci_stream.channels import is_trigger_name
from bci_stream.errors import InputError
from bci_stream.recordings import events
from bci_stream.recordings.columns import Column, Request
from bci_stream.recordings.recording import Recording
from bci_stream.text import read_text


def read_table(path: Path, request: Request) -> Recording:
    lines = read_text(path).splitlines()
    labels = lines.pop(0).split(",") if lines[0][0].isalpha() else [""] * len(lines[0].split(","))
    values = np.loadtxt(lines, delimiter=",", ndmin=2)
    rate = request.rate
    if rate is None and labels[0].startswith("time"):
        rate = round((len(values) - 1) / (values[-1, 0] - values[0, 0]))
    if rate is None:
        raise InputError(f"{path} does not state its sampling rate; give it with --rate.")
    columns, names, factors = request.select([Column(label) for label in labels])
    coded = [events.from_trigger(values[:, n]) for n, a in enumerate(labels) if is_trigger_name(a)]
    samples = np.multiply(values[:, columns], factors, order="C")
    return Recording(samples, rate, names, events.merged(*coded))
