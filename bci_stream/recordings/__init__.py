"""Reading and writing recordings. The libraries for each format load only when it is used."""

from bci_stream.recordings.reading import read_recording
from bci_stream.recordings.recording import Recording
from bci_stream.recordings.writing import write_recording

__all__ = ["Recording", "read_recording", "write_recording"]
