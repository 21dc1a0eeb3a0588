import os
from typing import NamedTuple

# Tests run in parallel, and small matrices gain nothing from BLAS threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from bci_stream.cli import main
from bci_stream.lsl.loopback import keep_on_loopback
from tests.support import require
from tools.datasets import DATA

keep_on_loopback()

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    require(DATA.is_dir(), "the public recordings; set BCI_STREAM_DATA to their folder")
    return DATA


class Result(NamedTuple):
    status: int
    out: str
    err: str

    def refusal(self):
        """The one sentence with which the command refused."""
        assert self.status == 2, self
        assert "Traceback" not in self.err
        (sentence,) = [line for line in self.err.splitlines() if line.startswith("error: ")]
        return sentence


@pytest.fixture
def cli(capsys):
    """Run `bci-stream` in this process."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Result(stopped.value.code, *capsys.readouterr())

    return run
