"""Unsupervised segmentation. A method is a module with `segment(recording, settings)`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from threadpoolctl import threadpool_limits

from bci_stream.model import Model
from bci_stream.parts import find_module
from bci_stream.recordings import Recording
from bci_stream.settings import Table, unknown

METHODS = ("waves", "chaos")


@dataclass(frozen=True, eq=False)
class Segmentation:
    """`segments` have `start`, `stop` (in samples, exclusive), `label` and a method's own keys.

    They and `quality` hold plain types only. `model` finds the same states live, if the method
    can, and `details` is whatever the method's report needs.
    """

    segments: list[Table]
    quality: Table
    model: Model | None = None
    details: Any = None


def segment(
    method: str, recording: Recording, settings: Mapping[str, Any] | None = None
) -> Segmentation:
    """Cut a recording into labelled pieces."""
    module = find_module("learning.segmentation", method)
    if module is None or method not in METHODS:
        raise unknown("method of segmentation", method, METHODS)
    with threadpool_limits(1, "blas"):
        segmentation: Segmentation = module.segment(recording, dict(settings or {}))
    return segmentation
