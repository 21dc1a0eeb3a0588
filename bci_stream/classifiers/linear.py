"""What linear classifiers share."""

from typing import Any

import numpy as np

from bci_stream.arrays import Fitted, Floats
from bci_stream.classifiers.base import Classifier
from bci_stream.kernels.linear import linear_softmax


class LinearClassifier(Classifier):
    """The softmax of the fitted `weights` (classes, features) and `bias` (classes)."""

    def __init__(self, settings: Any, fitted: Fitted, size: int, class_count: int) -> None:
        self._weights = fitted.floats("weights", class_count, size)
        self._bias = fitted.floats("bias", class_count)
        self._out = np.zeros(class_count)

    def probabilities(self, features: Floats) -> Floats:
        linear_softmax(self._weights, self._bias, features, self._out)
        return self._out
