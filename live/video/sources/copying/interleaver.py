"""Puts sound and pictures in the order of their times, so that a cut parts both at the same moment."""

from collections import deque

from live.bus.packets import Packet, PicturePacket, SoundPacket

_PRIMING_SECONDS = 0.15  # AAC's first packet comes before the start, and the second needs it


class Interleaver:
    def __init__(self, patience: float) -> None:
        """A picture waits for its sound for `patience` seconds, and not at all once the sound has stopped."""
        self._patience = patience
        self._pictures: deque[PicturePacket] = deque()
        self._sounds: deque[SoundPacket] = deque()
        self._expects_sound, self._has_begun = patience > 0, False

    def add(self, sounds: list[SoundPacket], picture: PicturePacket | None = None) -> None:
        self._sounds += sounds
        self._expects_sound |= bool(sounds)
        if picture:
            self._pictures.append(picture)

    def take(self) -> list[Packet]:
        packets: list[Packet] = []
        while self._pictures:
            pts = self._pictures[0].pts
            if self._expects_sound and not (self._sounds and self._sounds[-1].pts >= pts):
                if self._pictures[-1].dts < pts + self._patience:
                    break
                self._expects_sound = False
            packets += self._next_picture()
        return packets

    def finish(self, sound_until: float) -> list[Packet]:
        self._expects_sound = False
        return [*self.take(), *self._sounds_before(sound_until)]

    def _next_picture(self) -> list[Packet]:
        picture = self._pictures.popleft()
        if self._has_begun:
            before = self._sounds_before(picture.pts)
        else:
            self._sounds_before(picture.pts - _PRIMING_SECONDS)
            before, self._has_begun = [], True
        if picture.header and self._sounds:  # a file gets a sound track only if there is sound for it
            picture.header.sound = self._sounds[0].format
        return [*before, picture]

    def _sounds_before(self, pts: float) -> list[SoundPacket]:
        sounds = []
        while self._sounds and self._sounds[0].pts < pts:
            sounds.append(self._sounds.popleft())
        return sounds
