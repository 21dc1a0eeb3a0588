"""The common average has nothing to fit, but may have a fallback to report."""

from bci_stream.arrays import Arrays
from bci_stream.learning.lesson import Lesson
from bci_stream.stages.common_average import CommonAverageSettings


def fit(settings: CommonAverageSettings, lesson: Lesson) -> Arrays:
    count = len(lesson.layout.channels)
    if count < settings.min_channels:
        lesson.note(f"With only {count} channels, the common average is not subtracted.")
    return {}
