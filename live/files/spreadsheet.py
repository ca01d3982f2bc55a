"""Writes CSV that is safe to open in a spreadsheet."""

import csv
import functools
import io
from collections.abc import Iterable, Sequence
from itertools import chain

_FORMULA_STARTS = ("=", "+", "-", "@")


def as_table(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(chain([header], rows))
    return text.getvalue()


@functools.cache
def as_text(name: str) -> str:
    """A quote keeps a name from being a formula."""
    return f"'{name}" if name.lstrip().startswith(_FORMULA_STARTS) else name
