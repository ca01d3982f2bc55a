"""Chooses the quantiser of a large picture from what the last group of pictures cost.

x264's own constant quality searches each frame a second time to learn the same, which at its fastest
preset is a third of its work. Like it, this lets a busy scene, which hides errors, be coarser.
"""

import math

_PLAIN_QUANTISER, _PLAIN_BITS = 21, 0.19  # bits a pixel, of a fixed camera on a street
_STEPS_PER_DOUBLING = 3.0  # of the scene's bits at the plain quantiser
_STEPS_TO_HALVE_BITS = 6  # by H.264's scale
_FINEST, _COARSEST = 14, 32


class Quantiser:
    def __init__(self, pixels: int) -> None:
        self.value = _PLAIN_QUANTISER
        self._pixels, self._frames, self._bytes = pixels, 0, 0

    def count(self, packet_bytes: int) -> None:
        self._frames += 1
        self._bytes += packet_bytes

    def revise(self) -> bool:
        """Before a key frame. Says whether `value` has changed."""
        if self._frames < 2:  # a key frame alone says little of the frames that follow one
            return False
        bits = 8 * self._bytes / (self._frames * self._pixels)
        doublings = math.log2(bits / _PLAIN_BITS) + (self.value - _PLAIN_QUANTISER) / _STEPS_TO_HALVE_BITS
        wanted = min(max(_PLAIN_QUANTISER + _STEPS_PER_DOUBLING * doublings, _FINEST), _COARSEST)
        # Only part of the way, since sensor noise costs much at one step and nothing at the next.
        step = round(0.7 * (wanted - self.value))
        self.value, self._frames, self._bytes = self.value + step, 0, 0
        return step != 0
