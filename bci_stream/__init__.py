"""A real-time brain-computer interface service: EEG in over LSL, commands out over ZeroMQ.

The names below and `bci_stream.client` are the public interface. Every other module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bci_stream.engine import Engine, decode
    from bci_stream.errors import InputError
    from bci_stream.learning import evaluate, train
    from bci_stream.markers import Marker
    from bci_stream.model import Model, load_model, save_model
    from bci_stream.recordings import Recording, read_recording

__all__ = [
    "Engine",
    "InputError",
    "Marker",
    "Model",
    "Recording",
    "decode",
    "evaluate",
    "load_model",
    "read_recording",
    "save_model",
    "train",
]

# Imported on first use, so that a device controller needs neither NumPy nor numba.
_HOMES = {
    "Engine": "engine",
    "InputError": "errors",
    "Marker": "markers",
    "Model": "model",
    "Recording": "recordings",
    "decode": "engine",
    "evaluate": "learning",
    "load_model": "model",
    "read_recording": "recordings",
    "save_model": "model",
    "train": "learning",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
