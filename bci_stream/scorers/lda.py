"""A shrinkage linear discriminant on the epoch's points."""

import numpy as np

from bci_stream.arrays import Fitted, Floats
from bci_stream.scorers.base import Scorer
from bci_stream.settings import Settings


class Lda(Scorer):
    settings_type = Settings

    def __init__(self, settings: Settings, fitted: Fitted, shape: tuple[int, int]) -> None:
        self._weights = fitted.floats("weights", *shape)
        self._bias = float(fitted.floats("bias"))

    def score(self, epoch: Floats) -> float:
        return float(np.vdot(self._weights, epoch)) + self._bias


PART = Lda
