"""WitMotion's serial frames of 11 bytes, and the packets of 20 from its Bluetooth 5 models."""

from collections import deque
from collections.abc import Sequence
from struct import pack, unpack_from

from exobench.devices.protocols.conventions import DEGREE, ROUND_GRAVITY, from_euler, unit, vector
from exobench.devices.protocols.framing import FramedDecoder
from exobench.devices.wire import Packet, Reading
from exobench.errors import InputError

_TIME, _ACCEL, _GYRO, _EULER, _QUATERNION, _LAST, _REGISTERS = b"\x50\x51\x52\x53\x59\x5a\x5f"
_SCALES = {
    _ACCEL: 16 * ROUND_GRAVITY / 32768,
    _GYRO: 2000 * DEGREE / 32768,
    _EULER: 180 * DEGREE / 32768,
    _QUATERNION: 1 / 32768,
}
_FRAME = 11
_PACKET = 20
_PACKET_SAMPLE = b"\x55\x61"
_PACKET_HEADS = (_PACKET_SAMPLE, b"\x55\x71")
"""The second answers a request for registers."""
_RATE_CODES = {10: 0x06, 20: 0x07, 50: 0x08, 100: 0x09, 200: 0x0B}
_UNLOCK = b"\xff\xaa\x69\x88\xb5"


class WitMotionDecoder(FramedDecoder):
    """A cycle of frames in rising type is a sample, and nothing marks its end.

    So the end is learnt: a sample is complete at the last useful type of the recent cycles. Only
    the first cycle, and one that has lost that frame, wait for the next to begin.

    A Bluetooth 5 packet is a whole sample. It has no checksum, so it counts only if what follows
    it begins like another one. The first waits for that proof.
    """

    START = b"\x55"
    HEADER = 2
    clock_wrap: float | None = 86_400.0

    def __init__(self) -> None:
        super().__init__()
        self._cycle: dict[int, bytes] = {}
        self._previous = 0
        self._sent = False
        self._ends: deque[int] = deque(maxlen=3)
        self._in_packets = False

    def _size(self, data: bytes, start: int) -> int:
        """A size that reaches into the next header makes the search wait for that header."""
        if data.startswith(_PACKET_HEADS, start):
            following = data[start + _PACKET : start + _PACKET + self.HEADER]
            if not any(head.startswith(following) for head in _PACKET_HEADS):
                return 0
            proven = self._in_packets or len(following) == self.HEADER
            return _PACKET if proven else _PACKET + self.HEADER
        if not _is_frame_type(data[start + 1]):
            return 0
        if not self._in_packets:
            return _FRAME
        # Now and then, bytes inside a packet have a frame's header and checksum.
        following = data[start + _FRAME : start + _FRAME + self.HEADER]
        if len(following) < self.HEADER:
            return _FRAME + self.HEADER
        return _FRAME if following.startswith(self.START) and _is_frame_type(following[1]) else 0

    def _read(self, frame: bytes) -> list[Reading] | None:
        if len(frame) == _PACKET:
            self._in_packets = True
            return _packet_sample(frame)
        if sum(frame[:10]) & 0xFF != frame[10]:
            return None
        self._in_packets = False
        kind = frame[1]
        if kind == _REGISTERS:
            return []
        readings = self._close() if kind <= self._previous else []
        self._previous = kind
        if kind in _SCALES or kind == _TIME:
            self._cycle[kind] = frame
            if not self._sent and self._ends and kind >= max(self._ends):
                self._sent = True
                readings += self._sample()
        return readings

    def _close(self) -> list[Reading]:
        readings = [] if self._sent else self._sample()
        if (end := max(self._cycle, default=0)) in _SCALES:
            self._ends.append(end)
        self._cycle = {}
        self._previous = 0
        self._sent = False
        return readings

    def _sample(self) -> list[Reading]:
        clock = accel = gyro = quaternion = None
        for kind, frame in self._cycle.items():
            if kind == _TIME:
                hour, minute, second, milliseconds = unpack_from("<3BH", frame, 5)
                clock = 3600 * hour + 60 * minute + second + milliseconds / 1000
                continue
            words = unpack_from("<4h", frame, 2)
            scale = _SCALES[kind]
            if kind == _ACCEL:
                accel = vector(words[:3], scale)
            elif kind == _GYRO:
                gyro = vector(words[:3], scale)
            elif kind == _EULER:
                quaternion = from_euler(words[:3], scale)
            else:
                quaternion = unit(words, scale) or quaternion
        measured = accel or gyro or quaternion
        return [Reading(0, clock, None, accel, gyro, quaternion)] if measured else []

    def flush(self) -> list[Reading]:
        readings = []
        if len(self._rest) == _PACKET and not (self.counts.frames or self.counts.skipped_bytes):
            self._in_packets = True  # The whole input is one packet.
            readings = self.feed(b"")
        self._in_packets = False
        return readings + super().flush() + self._close()


class WitMotionEncoder:
    """Writes a reading as one cycle of WitMotion frames."""

    def encode(self, reading: Reading) -> list[Packet]:
        cycle = b""
        if reading.clock is not None:
            seconds, milliseconds = divmod(round(reading.clock * 1000) % 86_400_000, 1000)
            time = (seconds // 3600, seconds // 60 % 60, seconds % 60, milliseconds)
            cycle += _frame(_TIME, pack("<3x3BH", *time))
        parts = {_ACCEL: reading.accel, _GYRO: reading.gyro, _QUATERNION: reading.quaternion}
        for kind, values in parts.items():
            if values:
                cycle += _frame(kind, _words(values, _SCALES[kind]))
        return [cycle]


def startup(rate_hz: float) -> list[Packet]:
    """Select time, accel, gyro and quaternion, and the rate. Nothing is saved."""
    return [_UNLOCK, b"\xff\xaa\x02\x07\x02", *set_rate(rate_hz)]


def set_rate(rate_hz: float) -> list[bytes]:
    """The commands are the same on a serial line and on CAN."""
    if rate_hz not in _RATE_CODES:
        raise InputError(
            f"rate_hz is {rate_hz:g}, but a WitMotion sensor can be set to "
            f"{', '.join(map(str, _RATE_CODES))} Hz."
        )
    return [_UNLOCK, bytes((0xFF, 0xAA, 0x03, _RATE_CODES[int(rate_hz)], 0))]


def _is_frame_type(kind: int) -> bool:
    return _TIME <= kind <= _LAST or kind == _REGISTERS


def _packet_sample(packet: bytes) -> list[Reading]:
    if not packet.startswith(_PACKET_SAMPLE):
        return []
    words = unpack_from("<9h", packet, 2)
    accel = vector(words[:3], _SCALES[_ACCEL])
    gyro = vector(words[3:6], _SCALES[_GYRO])
    return [Reading(accel=accel, gyro=gyro, quaternion=from_euler(words[6:], _SCALES[_EULER]))]


def _words(values: Sequence[float], scale: float) -> bytes:
    clipped = (max(-32768, min(32767, round(value / scale))) for value in values)
    return pack(f"<{len(values)}h", *clipped).ljust(8, b"\0")


def _frame(kind: int, data: bytes) -> bytes:
    body = bytes((0x55, kind)) + data
    return body + bytes((sum(body) & 0xFF,))
