"""What a scorer is."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from bci_stream.arrays import Fitted, Floats
from bci_stream.parts import parse_part
from bci_stream.settings import Settings, Table


class Scorer(ABC):
    """Says how much an epoch of `shape` (points, channels) looks like a target."""

    settings_type: ClassVar[type[Settings]]

    @abstractmethod
    def __init__(self, settings: Any, fitted: Fitted, shape: tuple[int, int]) -> None: ...

    @abstractmethod
    def score(self, epoch: Floats) -> float:
        """Higher for a target, on any scale: calibration comes after."""


def build_scorer(table: Table, fitted: Fitted, shape: tuple[int, int]) -> Scorer:
    _, part, settings = parse_part("scorers", "scorer", table)
    scorer: Scorer = part(settings, fitted, shape)
    return scorer
