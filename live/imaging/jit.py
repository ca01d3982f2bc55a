"""The one way that kernels are compiled and cached.

Numba's own cache sits beside the source, which may be read-only, and notices a change only in a
kernel's own file. Ours is in the user's cache folder, under a digest of the kernel's module and of
every module of this package that it imports.
"""

import contextlib
import glob
import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

# Every fast-math licence but "no NaN" and "no infinity", which the kernels rely on.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}
_OPTIONS: dict[str, Any] = {"fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}
_DIGEST_BYTES = 32
_USER = os.getuid()


def kernel(function: F) -> F:
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    for root in cache_roots():
        if found := _open_cache(function, root / _digest(function.__module__)):
            compiled._cache = found
            break
    return cast(F, compiled)


def inner_kernel(function: F) -> F:
    """For what only kernels call. It has no wrapper to compile, so from Python it runs as Python."""
    return cast(F, register_jitable(**_OPTIONS)(function))


class _CheckedFiles(IndexDataCacheFile):
    """Ends each file with its digest, which numba passes over. Damaged machine code would crash a run."""

    def save(self, key: object, data: object) -> None:
        """Numba numbers its files, so two processes could give one name to the code of two signatures."""
        name = self._data_name(int(hashlib.sha256(repr(key).encode()).hexdigest()[:15], 16))
        self._save_data(name, data)
        self._save_index({**self._load_index(), key: name})

    def _dump(self, content: object) -> bytes:
        data: bytes = super()._dump(content)
        return data + hashlib.sha256(data).digest()

    def _load_data(self, name: str) -> object:
        data = Path(self._data_path(name)).read_bytes()
        if hashlib.sha256(data[:-_DIGEST_BYTES]).digest() != data[-_DIGEST_BYTES:]:
            raise ValueError(f"{name} is damaged")
        return super()._load_data(name)


class _MendingCache(FunctionCache):
    """Never fails a run: what cannot be read is compiled again, and what cannot be written is not kept."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._stem = self._impl.filename_base
        self._cache_file = _CheckedFiles(self.cache_path, self._stem, self._impl.locator.get_source_stamp())

    def load_overload(self, signature: object, context: object) -> object:
        """Numba would first load all that it needs for compiling, which is a quarter of a run's start."""
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except Exception:  # a damaged file can raise anything
            with contextlib.suppress(OSError):
                for path in Path(self.cache_path).glob(f"{glob.escape(self._stem)}.*nb[ic]"):
                    path.unlink()
            return None

    def save_overload(self, signature: object, result: object) -> None:
        with contextlib.suppress(Exception):  # a full disk, or a damaged index that could not be deleted
            super().save_overload(signature, result)


def _open_cache(function: Callable[..., Any], folder: Path) -> _MendingCache | None:
    """None if the folder cannot be written, when numba picks another or none."""
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        found = _MendingCache(function)
    except RuntimeError:
        return None
    finally:
        numba.config.CACHE_DIR = usual
    return found if Path(found.cache_path).is_relative_to(folder) else None


@cache
def _digest(module: str) -> str:
    source = (Path(__file__).parents[2] / module.replace(".", "/")).with_suffix(".py").read_bytes()
    imported = re.findall(rb"^from (live\.[\w.]+) import", source, re.MULTILINE)
    parts = [source, *(_digest(name.decode()).encode() for name in imported)]
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


def cache_roots() -> Iterator[Path]:
    if _is_ours(usual := platformdirs.user_cache_path("livetrack")):
        yield usual
    with contextlib.suppress(FileNotFoundError):  # no temporary folder can be written either
        if _is_ours(spare := Path(tempfile.gettempdir(), f"livetrack-kernels-{_USER}")):
            yield spare


@cache
def _is_ours(folder: Path) -> bool:
    """Makes the folder. Cached kernels are code, so one that is another user's will not do."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        return folder.is_absolute() and folder.stat().st_uid == _USER and os.access(folder, os.W_OK)
    except OSError:
        return False
