import pytest

from bci_stream.wire.keys import make_key_pairs


@pytest.fixture
def keys(tmp_path):
    """A folder with the key pairs service, controller and stranger."""
    make_key_pairs(tmp_path / "keys", ["service", "controller", "stranger"])
    return tmp_path / "keys"
