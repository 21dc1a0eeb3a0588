"""Finding stages, classifiers and decoders by name.

A part's kind is the name of its module, and the module registers it by setting `PART`.
"""

import pkgutil
from importlib import import_module
from types import ModuleType
from typing import Any

from bci_stream.settings import Settings, Table, parse_settings, unknown


def find_module(package: str, name: object) -> ModuleType | None:
    """The module of this name in one of our packages. Other text is never imported."""
    return import_module(f"bci_stream.{package}.{name}") if name in _modules(package) else None


def kinds(package: str) -> list[str]:
    return [name for name in _modules(package) if hasattr(find_module(package, name), "PART")]


def find_part(package: str, kind: object) -> Any:
    """The class registered as `kind` in `stages`, `classifiers` or `decoders`."""
    part = getattr(find_module(package, kind), "PART", None)
    if part is None:
        raise unknown(f"kind of {package.removesuffix('s')}", str(kind), kinds(package))
    return part


def parse_part(package: str, name: str, table: Table) -> tuple[str, Any, Settings]:
    """The kind, class and settings that a recipe's table describes. `kind` defaults to its name."""
    values = dict(table)
    kind = values.pop("kind", name)
    part = find_part(package, kind)
    return kind, part, parse_settings(part.settings_type, values, name)


def _modules(package: str) -> list[str]:
    folder = import_module(f"bci_stream.{package}").__path__
    return sorted(module.name for module in pkgutil.iter_modules(folder))
