"""Loads what a table names by dotted path, so that reading the table imports nothing."""

import sys
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

from live.errors import InputError


def load(path: str) -> Any:
    """The object named by `package.module:Name` or `file.py:Name`."""
    home, _, name = path.rpartition(":")
    if not home.endswith(".py"):
        return getattr(import_module(home), name)
    spec = spec_from_file_location(f"livetrack_user_{Path(home).stem}", home)
    assert spec and spec.loader
    module = sys.modules[spec.name] = module_from_spec(spec)
    sys.path.append(str(Path(home).parent))  # so that the file can import its neighbours
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        raise InputError(f"Cannot load {home}: {type(error).__name__}: {error}") from None
    if not hasattr(module, name):
        raise InputError(f"{home} has no class named {name}.")
    return getattr(module, name)
