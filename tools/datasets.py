"""Where the public recordings are, for the tests and the benchmarks."""

import os
from pathlib import Path

_BESIDE_CHECKOUT = Path(__file__).resolve().parents[2] / "shared" / "data"
DATA = Path(os.environ.get("BCI_STREAM_DATA", _BESIDE_CHECKOUT))
