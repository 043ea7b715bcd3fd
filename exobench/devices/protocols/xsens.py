"""Xsens's MTData2 messages on XBus."""

from collections.abc import Sequence
from struct import iter_unpack, pack, unpack

from exobench.devices.protocols.conventions import (
    DEGREE,
    Quaternion,
    from_euler,
    nwu_to_enu,
    swap_ned_enu,
    unit,
    vector,
)
from exobench.devices.protocols.framing import FramedDecoder
from exobench.devices.wire import Packet, Reading

_COUNTER = 0x1020
_TIME = 0x1060
_QUATERNION = 0x2010
_EULER = 0x2030
_ACCEL = 0x4020
_GYRO = 0x8020
_LENGTHS = {_QUATERNION: 4, _EULER: 3, _ACCEL: 3, _GYRO: 3}
_WIDTHS = (4, 4, 6, 8)
_NED = 4
_NWU = 8
_TICKS = 10_000
_MINUTE = 60 * _TICKS
_DAY = 86_400 * _TICKS


class XsensDecoder(FramedDecoder):
    """A message with accel, gyro or orientation is a sample."""

    START = b"\xfa\xff\x36"
    HEADER = 6
    clock_wrap: float | None = 2**32 / _TICKS
    counter_wrap: int | None = 2**16

    def __init__(self) -> None:
        super().__init__()
        self._ticks = self._days = 0
        self._counts_samples = True

    def _size(self, data: bytes, start: int) -> int:
        if data[start + 3] < 0xFF:
            return data[start + 3] + 5
        length = int.from_bytes(data[start + 4 : start + 6])
        return length + 7 if 255 <= length <= 2048 else 0

    def _read(self, frame: bytes) -> list[Reading] | None:
        if (sum(frame) - 0xFA) & 0xFF:
            return None
        accel = gyro = quaternion = ticks = counter = None
        at = 6 if frame[3] == 0xFF else 4
        end = len(frame) - 1
        while at + 3 <= end:
            code = frame[at] << 8 | frame[at + 1]
            size = frame[at + 2]
            quantity = code & 0xFFF0
            data = frame[at + 3 : at + 3 + size]
            at += 3 + size
            if at > end:
                break
            if quantity == _COUNTER and size == 2:
                counter = int.from_bytes(data)
            elif quantity == _TIME and size == 4:
                ticks = int.from_bytes(data)
            elif quantity in _LENGTHS and size == _LENGTHS[quantity] * _WIDTHS[code & 3]:
                numbers = _numbers(data, code & 3)
                if quantity == _ACCEL:
                    accel = vector(numbers)
                elif quantity == _GYRO:
                    gyro = vector(numbers)
                elif quantity == _QUATERNION:
                    quaternion = _in_enu(unit(numbers), code)
                elif quaternion is None:
                    quaternion = _in_enu(from_euler(numbers, DEGREE), code)
        if at != end:
            return None
        if not (accel or gyro or quaternion):
            # GNSS messages use up counts, and the gaps would be taken for lost samples.
            self._counts_samples &= counter is None
            return []
        clock = None if ticks is None else self._seconds(ticks)
        return [
            Reading(0, clock, counter if self._counts_samples else None, accel, gyro, quaternion)
        ]

    def _seconds(self, ticks: int) -> float:
        """The 10- and 100-series wrap after a day. Make them wrap at 2³², as the others do."""
        if ticks < _MINUTE and _DAY - _MINUTE <= self._ticks < _DAY:
            self._days += 1
        self._ticks = ticks
        return (ticks + self._days * _DAY) % 2**32 / _TICKS


class XsensEncoder:
    """Writes a reading as one Xsens MTData2 message."""

    def encode(self, reading: Reading) -> list[Packet]:
        payload = b""
        if reading.counter is not None:
            payload += pack(">HBH", _COUNTER, 2, reading.counter % 2**16)
        if reading.clock is not None:
            payload += pack(">HBI", _TIME, 4, round(reading.clock * _TICKS) % 2**32)
        items = {_QUATERNION: reading.quaternion, _ACCEL: reading.accel, _GYRO: reading.gyro}
        for code, values in items.items():
            if values:
                payload += pack(f">HB{len(values)}f", code, 4 * len(values), *values)
        return [_message(0x36, payload)]


def startup(rate_hz: float) -> list[Packet]:
    """Configure, set the outputs, measure. The device stores them at once."""
    hz = round(rate_hz)
    always = 0xFFFF
    rates = {_COUNTER: always, _TIME: always, _QUATERNION: hz, _ACCEL: hz, _GYRO: hz}
    outputs = b"".join(pack(">HH", *entry) for entry in rates.items())
    return [_message(0x30), _message(0xC0, outputs), _message(0x10)]


def _numbers(data: bytes, form: int) -> Sequence[float]:
    if form == 0:
        return unpack(f">{len(data) // 4}f", data)
    if form == 1:
        return [raw / 2**20 for (raw,) in iter_unpack(">i", data)]
    if form == 2:
        return [whole + fraction / 2**32 for fraction, whole in iter_unpack(">Ih", data)]
    return unpack(f">{len(data) // 8}d", data)


def _in_enu(attitude: Quaternion | None, code: int) -> Quaternion | None:
    if attitude and code & _NED:
        return swap_ned_enu(attitude)
    return nwu_to_enu(attitude) if attitude and code & _NWU else attitude


def _message(kind: int, payload: bytes = b"") -> bytes:
    body = bytes((0xFF, kind, len(payload))) + payload
    return b"\xfa" + body + bytes((-sum(body) & 0xFF,))
