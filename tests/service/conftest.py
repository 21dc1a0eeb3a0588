import pytest

from bci_stream import save_model, train
from tests.building import imagery_recording


@pytest.fixture(scope="session")
def quick_model(tmp_path_factory):
    """A model file with a short window and an eager policy, so that every second has a command."""
    settings = {"window": 0.8, "control.threshold": 0.45, "control.smoothing": 0.2}
    settings |= {"control.refractory": 0.3, "tangent_space.baseline": 0}
    path = tmp_path_factory.mktemp("service") / "quick.bci"
    save_model(train("imagery", imagery_recording(), settings=settings), path)
    return path
