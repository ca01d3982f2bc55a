"""The NAL units of H.264 and H.265: their two framings, and the parameter sets among them."""

from collections.abc import Iterable, Iterator

START_CODE = b"\0\0\1"
_VPS, _SPS, _PPS = range(3)
_SET_TYPES = {"h264": {7: _SPS, 8: _PPS}, "hevc": {32: _VPS, 33: _SPS, 34: _PPS}}
CODECS = tuple(_SET_TYPES)


def split_units(data: bytes, length_bytes: int | None = 4) -> Iterator[bytes]:
    """Each follows its length, as in MP4, or with None a start code."""
    if length_bytes is None:
        yield from filter(None, (unit.rstrip(b"\0") for unit in data.split(START_CODE)[1:]))
        return
    end = 0
    while (start := end + length_bytes) < len(data):
        end = start + int.from_bytes(data[end:start])
        if end > start:
            yield data[start:end]


class Bitstream:
    """Follows one stream, so as to know its parameter sets whether they come in band or out of it."""

    def __init__(self, codec: str, extradata: bytes | None) -> None:
        self._is_h264, self._set_types = codec == "h264", _SET_TYPES[codec]
        self._sets: dict[tuple[int, int], bytes] = {}
        self._length_bytes: int | None = None
        self.configure(extradata or b"")

    @property
    def parameter_sets(self) -> list[bytes]:
        """Empty until there are enough to decode with."""
        is_whole = {kind for kind, _ in self._sets} == set(self._set_types.values())
        return [unit for _, unit in sorted(self._sets.items())] if is_whole else []

    def configure(self, extradata: bytes) -> None:
        if not extradata or extradata.startswith((START_CODE, b"\0" + START_CODE)):
            self._note(split_units(extradata, None))
        else:
            at = 4 if self._is_h264 else 21
            self._length_bytes = 1 + (int.from_bytes(extradata[at : at + 1]) & 3)
            self._note(self._units_of_record(extradata[at + 1 :]))

    def for_mp4(self, data: bytes) -> bytes:
        """Takes each packet in turn. Only its framing changes."""
        units = list(split_units(data, self._length_bytes))
        self._note(units)
        if self._length_bytes == 4:
            return data
        return b"".join([part for unit in units for part in (len(unit).to_bytes(4), unit)])

    def _note(self, units: Iterable[bytes]) -> None:
        for unit in units:
            kind = self._set_types.get(unit[0] & 31 if self._is_h264 else unit[0] >> 1)
            if kind == _SPS and unit != self._sets.get((_SPS, 0), unit):
                self._sets = {key: one for key, one in self._sets.items() if key[0] == _VPS}
            if kind is not None:
                self._sets[kind, self._pps_id(unit) if kind == _PPS else 0] = unit

    def _pps_id(self, unit: bytes) -> int:
        """Plus one. It is the first field, in exp-Golomb code."""
        bits = int.from_bytes(unit[1 if self._is_h264 else 2 :][:4].ljust(4, b"\0"))
        return bits >> max(2 * bits.bit_length() - 33, 0)

    def _units_of_record(self, lists: bytes) -> Iterator[bytes]:
        """From the end of an avcC or hvcC record (ISO/IEC 14496-15)."""
        at = 0 if self._is_h264 else 1
        for index in range(2 if self._is_h264 else int.from_bytes(lists[:1])):
            if self._is_h264:
                count, at = int.from_bytes(lists[at : at + 1]) & (255 if index else 31), at + 1
            else:
                count, at = int.from_bytes(lists[at + 1 : at + 3]), at + 3
            for _ in range(count):
                start, at = at + 2, at + 2 + int.from_bytes(lists[at : at + 2])
                if unit := lists[start:at]:
                    yield unit
