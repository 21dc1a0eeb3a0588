"""A states model keeps the quality of the segmentation that made it."""

from bci_stream.reports.summaries.waves import rows

__all__ = ["rows"]
