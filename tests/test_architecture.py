"""The rules of docs/architecture.md, checked against the imports."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "bci_stream"
PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
ROOMS = re.findall(r"^\| `(\w+)(?:/|\.py)` \|", PAGE, re.MULTILINE)


def imports():
    """Each (room, imported name). A shared module at the top has the room None."""
    for path in PACKAGE.rglob("*.py"):
        room = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if room in ("__init__", "__main__"):
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((room if room in ROOMS else None, prefix + n.name) for n in node.names)


def test_every_room_is_listed():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} <= set(ROOMS)


def test_imports_point_one_way():
    order = [None, *ROOMS]
    ours = {
        (room, name.split(".")[1]) for room, name in imports() if name.startswith("bci_stream.")
    }
    assert len(ours) > 50
    assert {(a, b) for a, b in ours if b in ROOMS and order.index(b) > order.index(a)} == set()


@pytest.mark.parametrize(
    ("library", "room"),
    [
        ("mne", "recordings"),
        ("pyxdf", "recordings"),
        ("sklearn", "learning"),
        ("pyriemann", "learning"),
        ("pylsl", "lsl"),
        ("zmq", "wire"),
    ],
)
def test_a_library_stays_in_its_room(library, room):
    assert {user for user, name in imports() if name.split(".")[0] == library} == {room}
