"""For each paradigm, `rows(score)`: its score as (label, text) pairs."""

from bci_stream.parts import find_module
from bci_stream.settings import Table

Rows = list[tuple[str, str]]


def summarise(paradigm: str, score: Table) -> Rows:
    module = find_module("reports.summaries", paradigm)
    return module.rows(score) if module and score else []


def with_interval(value: float | None, interval: list[float] | None) -> str:
    if value is None or interval is None:
        return "needs trials of two classes"
    return f"{value:.2f} (95% interval {interval[0]:.2f} to {interval[1]:.2f})"
