"""Reads text files as people and their editors save them."""

import io
import json
from collections.abc import Iterator
from pathlib import Path

from live import limits
from live.errors import InputError


def read_bytes(path: Path | str, most: int = limits.MAX_TEXT_BYTES) -> bytes:
    try:
        with open(path, "rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(data) > most:
        raise InputError(f"{path} is larger than the limit of {most >> 20} MB.")
    return data


def read_text(path: Path | str) -> str:
    """The file's text with plain line ends, from UTF-8, UTF-16 or UTF-32."""
    data = read_bytes(path)
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: not UTF-8 or UTF-16 text. Save it as UTF-8.") from None
    # Ctrl-Z is the end mark of DOS tools.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_lines(path: Path) -> Iterator[str]:
    """The same for a file of any length. Each has its line end, if it had one."""
    try:
        with open(path, "rb") as file:
            text = io.TextIOWrapper(file, json.detect_encoding(file.peek(4)[:4]))
            while line := text.readline(limits.MAX_TEXT_BYTES):
                if len(line) == limits.MAX_TEXT_BYTES:
                    raise InputError(f"{path} has a line of over {limits.MAX_TEXT_BYTES >> 20} MB.")
                yield line.lstrip("\ufeff").rstrip("\x1a")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 or UTF-16 text. Save it as UTF-8.") from None
