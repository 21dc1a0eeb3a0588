"""Finding the point at which the tangent space touches."""

import numpy as np
from pyriemann.geometry.base import invsqrtm

from bci_stream.arrays import Arrays, Fitted
from bci_stream.learning.filters import filter_bank
from bci_stream.learning.lesson import Lesson
from bci_stream.stages.covariance import BandCovariances
from bci_stream.stages.tangent_space import TangentSpaceSettings


def fit(settings: TangentSpaceSettings, lesson: Lesson) -> Arrays:
    arrays = filter_bank(settings.bands.values(), settings.order, lesson.layout.rate)
    bank = BandCovariances(len(settings.bands), lesson.layout, Fitted(arrays))
    hops = [hop for take in lesson.takes for hop in take.hops if hop.age]
    mean = np.mean([bank.update(hop.block, hop.age - 1).copy() for hop in hops], axis=0)
    return {**arrays, "whitener": invsqrtm(mean + 1e-3 * np.eye(mean.shape[-1]))}
