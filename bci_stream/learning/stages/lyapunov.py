"""The weights from which the live predictors start. A model keeps them, so it never changes."""

from bci_stream.arrays import Arrays
from bci_stream.kernels.predictor import first_weights, network_of
from bci_stream.learning.lesson import Lesson
from bci_stream.stages.lyapunov import LyapunovSettings


def fit(settings: LyapunovSettings, lesson: Lesson) -> Arrays:
    network = network_of(settings.predictor, settings.inputs, settings.hidden)
    return {"first_weights": first_weights(network, 0)}
