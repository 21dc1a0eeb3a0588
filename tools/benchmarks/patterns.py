"""The `patterns` recipe: planted order, the worth of the search, real EEG, and scale.

Run as `python -m tools.benchmarks.patterns [order|search|arithmetic|imagery|scale]...`.
"""

import time
from dataclasses import replace

import numpy as np

from bci_stream import Recording, evaluate, read_recording, train
from bci_stream.learning.splits import excerpt
from bci_stream.settings import Table
from tools.benchmarks.markdown import print_markdown, run_parts
from tools.datasets import DATA
from tools.planted import planted_order

_EVENTS = {"T1": "left", "T2": "right", "T0": "rest"}
_ABOVE_6_HZ: Table = {"bandpass.low": 7.0, "bandpass.order": 8, "patterns.low": 7.0}
_RANDOM: Table = {"guided": False, "generations": 0}


def _planted_accuracy(**settings: object) -> str:
    changes = {f"patterns.{key}": value for key, value in settings.items()}
    model = train("patterns", planted_order(2), settings=changes)
    return f"{evaluate(model, planted_order(3, trials=50))['accuracy']:.2f}"


def order() -> None:
    """Four classes that differ only in the order of their visits; 200 new trials test them."""
    cases: dict[str, Table] = {
        "Order 1": {"order": 1},
        "Order 2": {},
        "Order 3": {"order": 3},
        "Order 2, Kohonen map": {"clustering": "kohonen"},
        "Order 2, the study's search alone": {"guided": False, "patience": 200},
        "Order 2, best of 40 random groupings": _RANDOM,
    }
    rows = [[name, _planted_accuracy(**settings)] for name, settings in cases.items()]
    print_markdown(["Settings", "Balanced accuracy"], rows)


def search() -> None:
    """The study's own search against random groupings, where its chromosomes are short enough."""
    small = {"microstates": 20, "groups": 5, "guided": False, "patience": 200}
    cases: dict[str, Table] = {"Genetic search": {}, "Best of 40 random groupings": _RANDOM}
    rows = [
        [name, ", ".join(_planted_accuracy(**small | settings, seed=seed) for seed in range(3))]
        for name, settings in cases.items()
    ]
    print_markdown(["20 microstates in 5 groups", "Balanced accuracy, 3 seeds"], rows)


def arithmetic() -> None:
    """Train on the first 40 s of each file, and test on the next 20 s."""

    def seconds(files: dict[str, Recording], start: int, stop: int) -> dict[str, Recording]:
        return {
            k: excerpt(r, round(start * r.rate), round(stop * r.rate)) for k, r in files.items()
        }

    rows, scores = [], []
    for rest in sorted((DATA / "arithmetic").glob("*_1.edf")):
        task = rest.with_name(rest.name.replace("_1.", "_2."))
        files = {"rest": read_recording(rest), "task": read_recording(task)}
        model = train("patterns", seconds(files, 0, 40))
        test = evaluate(model, seconds(files, 40, 60))
        scores.append([model.score["accuracy"], test["accuracy"]])
        rows.append([rest.stem.removesuffix("_1"), *(f"{score:.2f}" for score in scores[-1])])
    rows.append(["Mean", *(f"{score:.2f}" for score in np.mean(scores, axis=0))])
    print_markdown(["Person", "Cross-validated", "Test"], rows)


def imagery() -> None:
    """Left against right fist: train on runs 4 and 8, and test on run 12."""
    recipes = {"patterns": _ABOVE_6_HZ, "rhythms": {}}
    rows, scores = [], []
    for first in sorted((DATA / "imagery").glob("S*R04.edf")):
        person = first.name[:4]
        runs = [read_recording(first.with_name(f"{person}R{run:02}.edf")) for run in (4, 8, 12)]
        tests = [evaluate(train(r, runs[:2], _EVENTS, s), runs[2]) for r, s in recipes.items()]
        scores.append([test[key] for test in tests for key in ("accuracy", "auc")])
        rows.append([person, *(f"{score:.2f}" for score in scores[-1])])
    rows.append(["Mean", *(f"{score:.2f}" for score in np.mean(scores, axis=0))])
    header = [f"`{recipe}` {key}" for recipe in recipes for key in ("accuracy", "AUC")]
    print_markdown(["Person", *header], rows)


def scale() -> None:
    """All of `train` at the study's size, with every sample a moment and no early stop."""
    recording = planted_order(trials=50, channels=19, rate=250.0, lengths=(3.4, 4.0))
    recording = replace(recording, samples=recording.samples[:182_000])
    settings = {"high": 30.0, "moments": 250.0, "generations": 200, "patience": 201}
    rows = []
    for clustering in ("kmeans", "kohonen"):
        changes = {f"patterns.{k}": v for k, v in (settings | {"clustering": clustering}).items()}
        clock, cpu = time.perf_counter(), time.process_time()
        model = train("patterns", recording, settings=changes)
        times = f"{time.perf_counter() - clock:.0f} s", f"{time.process_time() - cpu:.0f} s"
        generations = len(model.arrays["stages/patterns/fitness"]) - 1
        rows.append([clustering, len(recording.samples), generations, *times])
    print_markdown(["Clustering", "Moments", "Generations", "Time", "CPU time"], rows)


def main() -> None:
    run_parts(__doc__, order, search, arithmetic, imagery, scale)


if __name__ == "__main__":
    main()
