import os
from pathlib import Path

import pytest

from tests.live import bci_stream

pytestmark = pytest.mark.live


@pytest.mark.parametrize(
    ("task", "picture", "score"),
    [("imagery", "[o]", "1 of 1 cues hit, 0 wrong"), ("p300", "typed: H", "1 of 1 letters right")],
)
def test_the_demo_moves_its_device_and_scores(task, picture, score, tmp_path):
    """The user's own LSL configuration, here one that would leave no port to use, is set aside."""
    own = tmp_path / "lsl_api.cfg"
    loopback = Path(os.environ["LSLAPICFG"]).read_text(encoding="utf-8")
    unusable = "[ports]\nPortRange = 0\nAllowRandomPorts = 0\n"
    own.write_text(loopback.replace("[ports]\n", unusable), encoding="utf-8")
    with bci_stream(
        "demo", task, "--seconds", 10, env={**os.environ, "LSLAPICFG": str(own)}
    ) as demo:
        assert demo.finish(200) == 0
        assert picture in demo.out
        assert score in demo.out.splitlines()[-1]
        assert "ERR" not in demo.err
