"""Reads and writes NumPy archives of plain arrays. Nothing is unpickled."""

import io
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from live.errors import InputError
from live.files.saving import save_whole
from live.files.text import read_bytes

_MOST_BYTES = 64 * 2**20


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
        with np.errstate(all="raise"), np.load(io.BytesIO(data), allow_pickle=False) as members:
            arrays = {name: _in_double_precision(np.asarray(member)) for name, member in members.items()}
        # Items of no bytes cost the file nothing, however many it states.
        if any(array.size > _MOST_BYTES or array.dtype.kind in "cV" for array in arrays.values()):
            raise ValueError("it holds more than plain arrays")
        return arrays
    except Exception as error:  # NumPy reads a header with Python's own parser, which raises many kinds
        raise InputError(f"{path} is damaged, or not {what}: {error}.") from None


def _in_double_precision(array: np.ndarray) -> np.ndarray:
    """A float of another width may hold what cannot be converted."""
    return array.astype(float, copy=False) if array.dtype.kind == "f" else array
