"""The packets of one connection to a camera, or of one pass through a file."""

import math
from collections import deque
from dataclasses import dataclass

import av
from av.container import InputContainer

from live.bus.packets import Header, Packet, PictureFormat, PicturePacket
from live.video.sources.containers import display_matrix
from live.video.sources.copying.bitstream import Bitstream
from live.video.sources.copying.interleaver import Interleaver
from live.video.sources.copying.sample import can_head_a_file
from live.video.sources.copying.sound import Sound
from live.video.sources.copying.timeline import Timeline

MOST_UNSHOWN = 32  # a packet whose frame has not come after this many more was skipped or is damaged
_MOST_BEFORE_START = 1000  # packets
_MOST_SOUNDS = 10_000  # between two pictures
_RESTLESS_CHANGES, _RESTLESS_SECONDS = 3, 300.0  # of parameter sets: too many to start a file for each
_EARLY_SECONDS = 0.5  # of the sound before the first picture, this much is decoded
_RTSP_SLACK_SECONDS, _SLACK_SECONDS = 2.0, 12.0  # a fragment of MP4 has all its sound after its pictures


@dataclass(slots=True, eq=False)
class _Held:
    data: bytes
    stamp: float | None
    is_key: bool
    new_extradata: bytes | None
    sounds: list[av.Packet]
    """Those that came just before it."""
    pts: float | None = None
    format: PictureFormat | None = None


class Connection:
    """Holds each packet until its frame has been shown, which is when its time and size are known."""

    def __init__(
        self, container: InputContainer, video: av.VideoStream, sound: av.AudioStream | None
    ) -> None:
        self._codec = video.codec_context
        self._codec.copy_opaque = True  # each frame then says which packet it came from
        self._bitstream = Bitstream(self._codec.name, self._codec.extradata)
        slack = _RTSP_SLACK_SECONDS if container.format.name == "rtsp" else _SLACK_SECONDS
        self._sound, self._interleaver = sound and Sound(sound, slack), Interleaver(slack if sound else 0)
        self.held: deque[_Held] = deque()
        self._sounds: list[av.Packet] = []
        self._early: list[av.Packet] = []  # the sound that came while it waited for a key frame
        self._current: _Held | None = None
        self._timeline: Timeline | None = None
        self._format: PictureFormat | None = None
        self._matrix: tuple[int, ...] | None = None
        self._follows, self._packets_a_frame = False, 1
        self._changes: deque[float] = deque(maxlen=_RESTLESS_CHANGES)  # when the parameter sets last did
        self._is_restless = False

    @property
    def has_started(self) -> bool:
        return self._timeline is not None

    def add_sound(self, packet: av.Packet) -> None:
        if len(self._sounds) < _MOST_SOUNDS:
            self._sounds.append(packet)

    def add_picture(self, packet: av.Packet, stamp: float | None) -> None:
        """Before it is decoded."""
        is_new = packet.has_sidedata("new_extradata")
        extradata = bytes(packet.get_sidedata("new_extradata")) if is_new else None
        packet.opaque = held = _Held(bytes(packet), stamp, packet.is_keyframe, extradata, self._sounds)
        self.held.append(held)
        self._sounds = []
        if len(self.held) > _MOST_BEFORE_START and not self.has_started:
            self._read(self.held.popleft())

    def decoded(self, frame: av.VideoFrame, pixel_aspect: float, is_interlaced: bool) -> None:
        self._current = held = frame.opaque if isinstance(frame.opaque, _Held) else None
        self._packets_a_frame = 1 + is_interlaced
        if held and (held.is_key or not self.has_started):
            self._matrix = display_matrix(frame) or self._matrix
            size = (frame.width, frame.height)
            held.format = PictureFormat(self._codec.name, size, pixel_aspect, self._matrix)

    def undecoded(self) -> None:
        self._current = self.held[-1]

    def shown(self, stamp: float | None, pts: float) -> None:
        """The frame that was last decoded has gone to the other nodes."""
        if held := self._current:
            held.stamp, held.pts = stamp, pts
            if self._timeline:
                self._timeline.show(pts)
            elif held in self.held:
                self._start(held, Timeline(stamp, pts))

    def take(self) -> list[Packet]:
        while (
            self.has_started and self.held and (self.held[0].pts is not None or len(self.held) > MOST_UNSHOWN)
        ):
            self._pass_on(self.held.popleft())
        return self._interleaver.take()

    def forget_unshown(self) -> None:
        """Leaves out the last packets, as far as no frame that was shown needs them."""
        while self.held and self.held[-1].pts is None:
            self._sounds = self.held.pop().sounds + self._sounds

    def finish(self, all_sound: bool) -> list[Packet]:
        """Unless `all_sound`, the sound ends with the picture."""
        if self._timeline is None:
            return []
        while self.held:
            self._pass_on(self.held.popleft())
        latest = self._timeline.latest
        if self._sound:
            for packet in self._sounds:  # a file's sound may go on long after its picture
                between = (latest, self._sound.end or latest)
                self._interleaver.add(self._sound.convert(packet, self._timeline.offset, between))
            self._interleaver.add(self._sound.flush())
        return self._interleaver.finish(math.inf if all_sound else latest + self._timeline.interval)

    def _start(self, shown: _Held, timeline: Timeline) -> None:
        """At the key frame that this one needs. In a file that was cut without encoding, that is hidden."""
        before = list(self.held)[: self.held.index(shown) + 1]
        key = next((one for one in reversed(before) if one.is_key), None)
        sounds: list[av.Packet] = []
        while self.held and self.held[0] is not key and shown in self.held:
            sounds += self.held[0].sounds
            self._read(self.held.popleft())
        if key:
            self._early, key.sounds = sounds + key.sounds, []
            for one in before:
                if one.pts is None and one.stamp is not None and timeline.offset is not None:
                    one.pts = one.stamp + timeline.offset
            self._timeline, self._format = timeline, shown.format

    def _read(self, held: _Held) -> bytes:
        if held.new_extradata:
            self._bitstream.configure(held.new_extradata)
            self._follows = False
        return self._bitstream.for_mp4(held.data)

    def _pass_on(self, held: _Held) -> None:
        timeline, self._format = self._timeline, held.format or self._format
        assert timeline and self._format
        before = timeline.dts  # sources interleave by it
        pts, dts = timeline.place(held.stamp, held.pts, self._codec.reorder_depth * self._packets_a_frame)
        if self._sound:
            sounds, held.sounds = held.sounds, []  # the decoder keeps `held` for as long as its frame
            if self._early and timeline.offset is not None:  # RTSP's first picture may have no stamp
                start = min(before, pts) - timeline.offset - _EARLY_SECONDS
                sounds, self._early = [*self._sound.after(self._early, start), *sounds], []
            for packet in sounds:
                self._interleaver.add(self._sound.convert(packet, timeline.offset, (before, pts)))
        earlier_sets = self._bitstream.parameter_sets
        picture = PicturePacket(self._read(held), pts, dts)
        sets = self._bitstream.parameter_sets
        if earlier_sets and not set(earlier_sets).issuperset(sets):
            picture.changes_sets = True
            self._changes.append(pts)
            is_often = len(self._changes) == _RESTLESS_CHANGES and pts < self._changes[0] + _RESTLESS_SECONDS
            self._is_restless |= is_often or not held.is_key
        if held.is_key and sets and can_head_a_file(self._format, tuple(sets)):
            picture.header = Header(self._format, sets, self._follows and self._is_restless)
            self._follows = True
        if picture.data:
            self._interleaver.add([], picture)
