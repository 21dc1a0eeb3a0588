"""Fisher's linear discriminant."""

from typing import Literal

from bci_stream.arrays import Fitted, Floats
from bci_stream.classifiers.calibrated import CalibratedClassifier
from bci_stream.settings import Settings, Share


class LdaSettings(Settings, frozen=True):
    shrinkage: Literal["auto"] | Share = "auto"  # of the covariance; auto is Ledoit and Wolf's


class Lda(CalibratedClassifier):
    settings_type = LdaSettings

    def __init__(self, settings: LdaSettings, fitted: Fitted, size: int, class_count: int) -> None:
        super().__init__(settings, fitted, size, class_count)
        self._weights = fitted.floats("weights", class_count, size)
        self._intercepts = fitted.floats("intercepts", class_count)

    def scores(self, standard: Floats) -> Floats:
        return self._weights @ standard + self._intercepts


PART = Lda
