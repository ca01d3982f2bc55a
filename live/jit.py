"""The one way that kernels are compiled and cached.

Numba's own cache sits beside the source, which may be read-only, and notices a change only in a
kernel's own file. Ours is in the user's cache folder, under a digest of the kernel's module and of
every module of this package that it imports.
"""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Every fast-math licence but "no NaN" and "no infinity", which the kernels rely on.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz", "afn"}


def kernel(function: F) -> F:
    root, usual = _cache_root(), numba.config.CACHE_DIR
    if root:
        numba.config.CACHE_DIR = str(root / _digest(function.__module__))
    try:
        compiler = numba.njit(cache=bool(root), nogil=True, fastmath=_FAST_MATH, error_model="numpy")
        return cast(F, compiler(function))
    finally:
        numba.config.CACHE_DIR = usual


@cache
def _digest(module: str) -> str:
    source = (Path(__file__).parent.parent / module.replace(".", "/")).with_suffix(".py").read_bytes()
    imported = re.findall(rb"^from (live\.[\w.]+) import", source, re.MULTILINE)
    parts = [source, *(_digest(name.decode()).encode() for name in imported)]
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


@cache
def _cache_root() -> Path | None:
    """The first folder that is this user's own and writable; cached kernels are code."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    user = os.getuid() if hasattr(os, "getuid") else 0
    for folder in (Path(home, "livetrack"), Path(tempfile.gettempdir(), f"livetrack-kernels-{user}")):
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if folder.is_absolute() and folder.stat().st_uid == user and os.access(folder, os.W_OK):
                return folder
        except OSError:
            continue
    return None
