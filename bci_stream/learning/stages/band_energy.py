"""Designing the band energies' filter bank."""

from bci_stream.arrays import Arrays
from bci_stream.learning.filters import filter_bank
from bci_stream.learning.lesson import Lesson
from bci_stream.stages.band_energy import BandEnergySettings


def fit(settings: BandEnergySettings, lesson: Lesson) -> Arrays:
    return filter_bank(settings.bands.values(), settings.order, lesson.layout.rate)
