"""The small files that a camera's settings name, which go with it to its machine."""

import ast
import os
from collections.abc import Iterator
from pathlib import Path

from msgspec.structs import replace

from live import limits
from live.files.saving import save_whole
from live.files.text import read_bytes
from live.runtime.settings.camera import CameraSettings

_SINGLE_FILES = ("calibration", "model", "detector", "detections")


def gather(settings: CameraSettings) -> dict[str, bytes]:
    """By absolute path."""
    single = (getattr(settings, key) for key in _SINGLE_FILES)
    paths = [*settings.outline, *settings.landmarks, *filter(None, single)]
    for node in settings.nodes:
        paths += map(str, _with_imports(Path(node.rpartition(":")[0])))
    return {path: _read_small(path) for path in paths}


def _read_small(path: str) -> bytes:
    return read_bytes(path, limits.MAX_TRAVELLING_BYTES)


class Copies:
    """They lie under one folder as the originals do under the root, so a node still finds its neighbours."""

    def __init__(self, folder: Path) -> None:
        self._root = str(folder / "files")

    def add(self, path: str, content: bytes) -> None:
        save_whole(Path(self.place(path)), content)

    def unpack(self, settings: CameraSettings, files: dict[str, bytes]) -> CameraSettings:
        """Gives the same settings, naming the copies."""
        for path, content in files.items():
            self.add(path, content)
        place = self.place
        return replace(
            settings,
            outline=list(map(place, settings.outline)),
            landmarks=list(map(place, settings.landmarks)),
            nodes=list(map(place, settings.nodes)),
            **{key: place(path) for key in _SINGLE_FILES if (path := getattr(settings, key))},
        )

    def as_originals(self, text: str) -> str:
        return text.replace(self._root, "")

    def place(self, path: str) -> str:
        return self._root + os.path.normpath(path)


def _with_imports(node: Path) -> list[Path]:
    """The file, and the Python files beside it that it imports, directly or not."""
    found = [node]
    for file in found:
        for folder, module in _imports(file, node.parent):
            for name in module.split("."):
                folder /= name
                files = (folder / "__init__.py", folder.parent / f"{name}.py")
                found += [one for one in files if one.is_file() and one not in found]
    return found


def _imports(file: Path, root: Path) -> Iterator[tuple[Path, str]]:
    """Each dotted name that may be a module, with the folder that it starts from."""
    try:
        tree = ast.parse(_read_small(str(file)))
    except (SyntaxError, ValueError):  # the node fails on the same fault, and says where it is
        return
    for line in ast.walk(tree):
        if isinstance(line, ast.Import):
            yield from ((root, alias.name) for alias in line.names)
        elif isinstance(line, ast.ImportFrom) and line.level <= len(file.parents):
            folder = file.parents[line.level - 1] if line.level else root
            yield from ((folder, f"{line.module or ''}.{alias.name}".lstrip(".")) for alias in line.names)
