"""Designing the band-pass filter."""

import numpy as np

from bci_stream.arrays import Arrays
from bci_stream.learning.filters import butterworth, group_delay
from bci_stream.learning.lesson import Lesson
from bci_stream.stages.bandpass import BandpassSettings


def fit(settings: BandpassSettings, lesson: Lesson) -> Arrays:
    rate = lesson.layout.rate
    sos = butterworth(settings.low, settings.high, settings.order, rate)
    centre = (settings.low + min(settings.high or settings.low + 40.0, rate / 2)) / 2
    return {"sos": sos, "delay": np.array(group_delay(sos, centre, rate))}
