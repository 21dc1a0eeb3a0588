"""The pages of `train --report` and `evaluate --report`."""

from collections.abc import Mapping, Sequence

from bci_stream.files import PathLike
from bci_stream.model import Model
from bci_stream.parts import find_module
from bci_stream.recordings import Recording
from bci_stream.reports.page import Section, write_page
from bci_stream.reports.summaries import summarise
from bci_stream.settings import Table


def write_training_report(path: PathLike, model: Model) -> None:
    rows = summarise(model.recipe.paradigm, model.score)
    summary = Section("Cross-validated score", " ".join(model.notes), table=rows)
    write_page(path, f"Training: {model.name}", [summary, *_stage_sections(model)])


def write_evaluation_report(
    path: PathLike,
    model: Model,
    recordings: Sequence[Recording],
    events: Mapping[str, str],
    score: Table,
) -> None:
    names = ", ".join(recording.name for recording in recordings)
    rows = summarise(model.recipe.paradigm, score)
    sections = [Section("Score", f"On {names}, as the model would have run live.", table=rows)]
    if paradigm := find_module("reports.paradigms", model.recipe.paradigm):
        sections += paradigm.sections(model, recordings, events, score)
    write_page(path, f"Evaluation: {model.name}", sections + _stage_sections(model))


def _stage_sections(model: Model) -> list[Section]:
    sections = []
    for name, table in model.recipe.stages.items():
        if module := find_module("reports.stages", table["kind"]):
            sections += module.sections(model, name)
    return sections
