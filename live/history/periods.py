"""Quarters of an hour, hours and days, in local time."""

import time
from collections.abc import Callable

_QUARTER = 900  # every time zone, and every change of clocks, is a whole number of them


def _hour(seconds: int) -> object:
    """The hour that a clock change repeats has another offset."""
    local = time.localtime(seconds)
    return local[:4], local.tm_gmtoff


PERIODS: dict[str, Callable[[int], object]] = {
    "quarter": lambda seconds: seconds,
    "hour": _hour,
    "day": lambda seconds: time.localtime(seconds)[:3],
}


def boundaries(begin: float, end: float, by: str) -> list[int]:
    """The start of each period that overlaps this time, and then the end of the last."""
    period_of, edge = PERIODS[by], int(begin // _QUARTER * _QUARTER)
    period = period_of(edge)
    while period_of(edge - _QUARTER) == period:
        edge -= _QUARTER
    edges = [edge]
    while edges[-1] < end or len(edges) < 2:
        edge += _QUARTER
        if (later := period_of(edge)) != period:
            edges.append(edge)
            period = later
    return edges
