"""Multinomial logistic regression."""

from bci_stream.classifiers.linear import LinearClassifier
from bci_stream.settings import Positive, Settings


class LogisticSettings(Settings, frozen=True):
    c: Positive = 0.1  # inverse strength of the penalty, with each trial counting once
    standardise: bool = True


class Logistic(LinearClassifier):
    settings_type = LogisticSettings


PART = Logistic
