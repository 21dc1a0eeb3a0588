"""What a classifier is."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from bci_stream.arrays import Fitted, Floats
from bci_stream.parts import parse_part
from bci_stream.settings import Settings, Table


class Classifier(ABC):
    """Maps `size` features to the probabilities of `class_count` classes, keeping no history."""

    settings_type: ClassVar[type[Settings]]
    undecided = False  # set by a classifier whose last answer was "cannot tell"

    @abstractmethod
    def __init__(self, settings: Any, fitted: Fitted, size: int, class_count: int) -> None: ...

    @abstractmethod
    def probabilities(self, features: Floats) -> Floats:
        """Probabilities that sum to 1. The result may reuse a buffer."""


def build_classifier(table: Table, fitted: Fitted, size: int, class_count: int) -> Classifier:
    _, part, settings = parse_part("classifiers", "classifier", table)
    classifier: Classifier = part(settings, fitted, size, class_count)
    return classifier
