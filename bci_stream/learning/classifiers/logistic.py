"""Fitting logistic regression."""

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler

from bci_stream.arrays import Arrays
from bci_stream.classifiers.logistic import LogisticSettings
from bci_stream.learning.lesson import Examples


def fit(settings: LogisticSettings, examples: Examples) -> Arrays:
    scaler = StandardScaler(with_std=settings.standardise).fit(examples.features)
    regression = LogisticRegression(C=settings.c, max_iter=2000)
    regression.fit(scaler.transform(examples.features), examples.labels, examples.weights)
    weights, bias = regression.coef_, regression.intercept_
    if len(weights) == 1:
        weights, bias = np.vstack((-weights, weights)) / 2, np.hstack((-bias, bias)) / 2
    if settings.standardise:
        weights = weights / scaler.scale_
    return {"weights": weights, "bias": bias - weights @ scaler.mean_}
