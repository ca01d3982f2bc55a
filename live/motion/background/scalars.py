"""Arithmetic for the loops over every pixel. It has no branch and keeps its type, so that they vectorise."""

from typing import TypeVar

import numpy as np

from live.imaging.jit import inner_kernel

Number = TypeVar("Number", np.float32, np.uint8)


@inner_kernel
def least(first: Number, second: Number) -> Number:
    """As `min`, which is slower to compile, and for floats to run."""
    return first if first < second else second


@inner_kernel
def greatest(first: Number, second: Number) -> Number:
    return first if first > second else second


@inner_kernel
def to_byte(value: np.float32) -> np.uint8:
    """Rounded, and held to a byte's range."""
    return np.uint8(np.int32(least(greatest(value + np.float32(0.5), np.float32(0)), np.float32(255))))


@inner_kernel
def gap(first: np.uint8, second: np.uint8) -> np.uint8:
    return np.uint8(greatest(first, second) - least(first, second))
