"""HiPNUC's serial frames. Their Euler order depends on the firmware, so the angles are not used."""

from binascii import crc_hqx
from math import nan
from struct import Struct, pack, unpack_from

from exobench.devices.protocols.conventions import DEGREE, ROUND_GRAVITY, unit, vector
from exobench.devices.protocols.framing import FramedDecoder
from exobench.devices.wire import Packet, Reading

_IMU = 0x91
_RECEIVER = 0x62
_OLD_ACCEL = 0xA0
_OLD_GYRO = 0xB0
_BLOCK = Struct("<BB6xI6f24x4f")
_RECEIVER_HEADER = 8
_LONGEST = _RECEIVER_HEADER + 16 * _BLOCK.size
_SIZES = {_IMU: _BLOCK.size, 0x90: 2, _OLD_ACCEL: 7, _OLD_GYRO: 7, 0xC0: 7, 0xD0: 7, 0xF0: 5}
_SELECTED = 0x83
_SELECTED_HEADER = 8
_FIELD_SIZES = {
    **dict(enumerate((12, 12, 12, 12, 16, 0, 8, 4, 4, 12, 12, 12, 12, 12, 24, 4, 4, 4, 4, 4))),
    30: 24,
    31: 12,
}
"""Of packet 83, by bit. The time's size depends on the firmware."""
_ACCEL_BIT = 0
_GYRO_BIT = 1
_QUATERNION_BIT = 4
_TIME_BIT = 5
_TICKS_A_SECOND = {4: 1e3, 8: 1e6}
"""By the time's size."""


class HipnucDecoder(FramedDecoder):
    """A frame is a sample, or one for each node of a wireless receiver."""

    START = b"\x5a\xa5"
    HEADER = 4
    clock_wrap: float | None = 2**32 / 1000

    def _size(self, data: bytes, start: int) -> int:
        length = data[start + 2] | data[start + 3] << 8
        return length + 6 if 0 < length <= _LONGEST else 0

    def _read(self, frame: bytes) -> list[Reading] | None:
        if _crc(frame[:4], frame[6:]) != frame[4:6]:
            return None
        relayed = frame[6] == _RECEIVER
        at = 6 + _RECEIVER_HEADER * relayed
        readings = []
        accel = None
        gyro = None
        # Packets do not give their length, so an unknown tag ends the frame.
        while at < len(frame) and (tag := frame[at]) in _SIZES and at + _SIZES[tag] <= len(frame):
            if tag == _IMU:
                _, node, milliseconds, *values = _BLOCK.unpack_from(frame, at)
                readings.append(
                    Reading(
                        device=node if relayed else 0,
                        clock=milliseconds / 1000,
                        accel=vector(values[:3], ROUND_GRAVITY),
                        gyro=vector(values[3:6], DEGREE),
                        quaternion=unit(values[6:]),
                    )
                )
            elif tag == _OLD_ACCEL:
                accel = vector(unpack_from("<3h", frame, at + 1), ROUND_GRAVITY / 1000)
            elif tag == _OLD_GYRO:
                gyro = vector(unpack_from("<3h", frame, at + 1), DEGREE / 10)
            at += _SIZES[tag]
        if not readings and at + _SELECTED_HEADER <= len(frame) and frame[at] == _SELECTED:
            readings = _selected_fields(frame[at:])
        readings = readings or [Reading(accel=accel, gyro=gyro)]
        return [r for r in readings if r.accel or r.gyro or r.quaternion]


class HipnucEncoder:
    """Node 0 is a wired sensor, and any other is behind a wireless receiver."""

    def encode(self, reading: Reading) -> list[Packet]:
        payload = _BLOCK.pack(
            _IMU,
            reading.device,
            round((reading.clock or 0) * 1000) % 2**32,
            *(a / ROUND_GRAVITY for a in reading.accel or (nan,) * 3),
            *(g / DEGREE for g in reading.gyro or (nan,) * 3),
            *(reading.quaternion or (nan,) * 4),
        )
        if reading.device:
            payload = pack("<BxB5x", _RECEIVER, 1) + payload
        header = HipnucDecoder.START + pack("<H", len(payload))
        return [header + _crc(header, payload) + payload]


def startup(rate_hz: float) -> list[Packet]:
    """For current firmware. Nothing is saved."""
    return [f"LOG HI91 ONTIME {1 / rate_hz:g}\r\n".encode(), b"LOG ENABLE\r\n"]


def _selected_fields(packet: bytes) -> list[Reading]:
    """Packet 83, which ends its frame. A bitmap selects its fields, and they are in SI units."""
    bitmap = int.from_bytes(packet[4:8], "little")
    starts = {}
    end = _SELECTED_HEADER
    for bit, size in _FIELD_SIZES.items():
        if bitmap >> bit & 1:
            starts[bit] = end
            end += size
    if end > len(packet):
        return []

    def floats(bit: int, count: int) -> tuple[float, ...]:
        return unpack_from(f"<{count}f", packet, starts[bit]) if bit in starts else (nan,) * count

    clock = None
    spare = len(packet) - end  # It is the time's size, unless there are fields that we do not know.
    if _TIME_BIT in starts and len(starts) == bitmap.bit_count() and spare in _TICKS_A_SECOND:
        ticks = packet[starts[_TIME_BIT] :][:spare]
        clock = int.from_bytes(ticks, "little") / _TICKS_A_SECOND[spare]
    accel = vector(floats(_ACCEL_BIT, 3))
    gyro = vector(floats(_GYRO_BIT, 3))
    return [Reading(0, clock, None, accel, gyro, unit(floats(_QUATERNION_BIT, 4)))]


def _crc(header: bytes, payload: bytes) -> bytes:
    return pack("<H", crc_hqx(header + payload, 0))
