"""Fitting the linear discriminant."""

import numpy as np
from sklearn.covariance import LedoitWolf, ShrunkCovariance
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.utils.extmath import randomized_svd

from bci_stream.arrays import Arrays
from bci_stream.classifiers.lda import Lda, LdaSettings
from bci_stream.learning.calibrating import fit_calibrated, row_for_each_class
from bci_stream.learning.lesson import Examples

_MOST_FEATURES = 512  # the cost is cubic, so more are first reduced to principal components
_COMPONENTS = 256


def fit(settings: LdaSettings, examples: Examples) -> Arrays:
    return fit_calibrated(Lda, learn, settings, examples)


def learn(settings: LdaSettings, examples: Examples) -> Arrays:
    features, count, axes = examples.features, len(examples.classes), None
    if features.shape[1] > _MOST_FEATURES:
        axes = randomized_svd(features, _COMPONENTS, n_iter=2, random_state=0)[2]
        features = features @ axes.T
    covariance = (
        LedoitWolf(store_precision=False)
        if settings.shrinkage == "auto"
        else ShrunkCovariance(store_precision=False, shrinkage=settings.shrinkage)
    )
    lda = LinearDiscriminantAnalysis(
        "lsqr", priors=np.full(count, 1 / count), covariance_estimator=covariance
    )
    # scikit-learn balks at a class of one row. Doubling every row keeps means and covariances.
    copies = 2 if np.bincount(examples.labels).min() == 1 else 1
    lda.fit(np.repeat(features, copies, axis=0), np.repeat(examples.labels, copies))
    return {
        "weights": row_for_each_class(lda.coef_ if axes is None else lda.coef_ @ axes),
        "intercepts": row_for_each_class(lda.intercept_),
    }
