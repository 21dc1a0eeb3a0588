"""Filter-bank covariances in tangent space, re-centred as the signal drifts."""

import msgspec
import numpy as np

from bci_stream.arrays import Fitted, Floats
from bci_stream.intake import Layout
from bci_stream.settings import Bands, NonNegative, Order, Settings, Share
from bci_stream.stages.base import Feature
from bci_stream.stages.covariance import BandCovariances


class TangentSpaceSettings(Settings, frozen=True):
    bands: Bands = msgspec.field(default_factory=lambda: {"mu": (8.0, 14.0), "beta": (14.0, 30.0)})
    order: Order = 4
    shrinkage: Share = 0.001
    adaptation: NonNegative = 60.0


class TangentSpace(Feature):
    settings_type = TangentSpaceSettings

    def __init__(self, settings: TangentSpaceSettings, layout: Layout, fitted: Fitted) -> None:
        super().__init__(settings, layout, fitted)
        bands, width = len(settings.bands), len(layout.channels)
        self._covariances = BandCovariances(bands, layout, fitted)
        self._whitener = fitted.floats("whitener", bands, width, width)
        self._upper = np.triu_indices(width)
        self.size = bands * len(self._upper[0])

    def update(self, block: Floats, step: int, trusted: bool, out: Floats) -> None:
        c = self._whitener @ self._covariances.update(block, step) @ self._whitener
        w, v = np.linalg.eigh(c)
        logs = (v * np.log(np.maximum(w, 0) + 1e-3)[:, None]) @ v.mT
        out[:] = logs[:, *self._upper].ravel()


PART = TangentSpace
