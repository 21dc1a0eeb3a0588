"""The page of `segment --report`. Each method has `sections(recording, segmentation)`."""

from bci_stream.files import PathLike
from bci_stream.learning.segmentation import Segmentation
from bci_stream.parts import find_module
from bci_stream.recordings import Recording
from bci_stream.reports.page import Section, write_page
from bci_stream.reports.summaries import summarise


def write_segmentation_report(
    path: PathLike, method: str, recording: Recording, segmentation: Segmentation
) -> None:
    text = (
        f"{len(segmentation.segments)} segments in {recording.duration:.1f} s, "
        f"recorded at {recording.rate:g} Hz."
    )
    sections = [Section("Summary", text, table=summarise(method, segmentation.quality))]
    if module := find_module("reports.segmentation", method):
        sections += module.sections(recording, segmentation)
    write_page(path, f"Segmentation of {recording.name} by {method}", sections)
