"""Decodes a network camera's packets as they come."""

import time
from collections.abc import Callable, Iterator

import av
from av.container import InputContainer

from live.errors import InputError
from live.video.sources.decoder import Decoder
from live.video.sources.network.pacing import Pacer
from live.video.sources.network.reader import PacketReader
from live.video.sources.source import Decoded, Source, SourceDown

Mend = Callable[[Iterator[av.Packet], str], Iterator[av.Packet]]

_BEHIND_SECONDS = 1.0
_NOTICE_SECONDS = 3.0
_KEY_FRAME_SECONDS = 30.0  # some streams refresh bit by bit, and never send one
_NO_DECODE_SECONDS = 120.0  # longer than any gap between key frames, also of a "smart" codec
_FAILED_KEY_FRAMES = 3


def read_live(
    source: Source, container: InputContainer, mend: Mend | None = None, pacer: Pacer | None = None
) -> Iterator[Decoded]:
    """Ends only by raising, and then closes the container. `mend` gets the packets and the codec's name."""
    try:
        decoder = Decoder(source, container, source.tap)
    except InputError:
        container.close()
        raise
    decoder.report_unused_options()
    packets = container.demux(decoder.streams)
    reader = PacketReader(
        container, mend(packets, decoder.codec.name) if mend else packets, None if decoder.bare else pacer
    )
    try:
        yield from _pictures(source, reader, decoder)
    finally:
        reader.stop()


def _pictures(source: Source, reader: PacketReader, decoder: Decoder) -> Iterator[Decoded]:
    last_frame, started, behind, failed_keys = time.monotonic(), False, False, 0
    while True:
        late, packet, sounds = reader.take()
        for one in (*sounds, packet):
            decoder.copy(one)
        waited = time.monotonic() - last_frame
        # When decoding falls behind, only a key frame is a safe place to go on from.
        behind = late > _BEHIND_SECONDS or (behind and not packet.is_keyframe and waited < _KEY_FRAME_SECONDS)
        source.skipped += behind
        failed_keys += packet.is_keyframe and not behind
        for frame in [] if behind else decoder.decode(packet):
            # Until a whole key frame has come, pictures are smears, and boxes refer to the first.
            if started := started or (
                not frame.is_corrupt and (frame.key_frame or waited > _KEY_FRAME_SECONDS)
            ):
                yield from decoder.finish(frame)
                last_frame, waited, failed_keys = time.monotonic(), 0.0, 0
        if waited > _NO_DECODE_SECONDS or (waited > _NOTICE_SECONDS and failed_keys > _FAILED_KEY_FRAMES):
            raise SourceDown("sends nothing that can be decoded")
        if waited > _NOTICE_SECONDS:
            source.warn_once(
                f"Waiting for a key frame from {source.location}. "
                "A shorter I-frame interval in the camera would shorten this."
            )
