"""What the background model says of each pixel of the overview, as bits of one byte."""

from typing import NamedTuple

from live.imaging.geometry import Array

CHANGED = 1
"""It matches too few of its samples."""
TEXTURED = 2
"""Its fine detail has changed too, which no soft light or shadow does."""
SHADED = 4
"""It is darker, in the same hue."""
LIT = 8
"""It is brighter, in the same hue or a whiter one."""
RESTLESS = 16
"""It has often changed of late with no target there, as under leaves or on water."""
FAMILIAR = 32
"""Its colour is found in the background close by, as when a branch has swayed."""
DARK = 64
"""It is much darker, in the same hue: a shadow in full sun, or dark cloth."""
MOVING = 128
"""It has changed within the last moment."""
STIRRED = TEXTURED
"""On a pixel that has not changed: with those round it, it is still not quite the background."""
DROP = LIT
"""With no other mark, it is under a raindrop or a snowflake, and does not count as changed."""


class Foreground(NamedTuple):
    strength: Array | None
    """How much each pixel differs where something is there, and 0 elsewhere; None if nothing is."""
    marks: Array
