"""Fitting the shrinkage linear discriminant."""

import numpy as np
from scipy import linalg
from sklearn.covariance import ledoit_wolf

from bci_stream.arrays import Arrays, Floats, Ints
from bci_stream.learning.flash.epochs import Epochs
from bci_stream.settings import Settings


def fit(settings: Settings, epochs: Epochs) -> Arrays:
    rows = epochs.signals.reshape(len(epochs.labels), -1)
    weights, bias = discriminant(rows, epochs.labels)
    return {"weights": weights.reshape(epochs.signals.shape[1:]), "bias": np.array(bias)}


def discriminant(rows: Floats, labels: Ints) -> tuple[Floats, float]:
    """Weights and bias for rows (count, size), with Ledoit and Wolf's shrinkage."""
    means = np.array([rows[labels == label].mean(axis=0) for label in (0, 1)])
    residuals = rows - means[labels]
    scale = residuals.std(axis=0) + 1e-12
    covariance = ledoit_wolf(residuals / scale, assume_centered=True)[0] + 1e-9 * np.eye(len(scale))
    weights = linalg.cho_solve(linalg.cho_factor(covariance), (means[1] - means[0]) / scale) / scale
    return weights, -float(weights @ means.mean(axis=0))
