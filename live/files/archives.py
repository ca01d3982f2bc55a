"""Reads and writes NumPy archives of plain arrays. Nothing is unpickled."""

import io
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from live.errors import InputError
from live.files.saving import save_whole
from live.files.text import read_bytes

_MOST_BYTES = 64 * 2**20
_DAMAGE = (zipfile.BadZipFile, zlib.error, ValueError, EOFError, OSError, RuntimeError, MemoryError)


def save_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    content = io.BytesIO()
    np.savez_compressed(content, **arrays)
    save_whole(path, content.getvalue())


def read_arrays(path: Path | str, what: str) -> dict[str, np.ndarray]:
    """`what` the file should be, for the error."""
    data = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(item.file_size for item in archive.infolist()) > _MOST_BYTES:
                raise ValueError("it is too large")
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            return dict(arrays)
    except _DAMAGE as error:
        raise InputError(f"{path} is damaged, or not {what}: {error}.") from None
