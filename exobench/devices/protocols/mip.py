"""MicroStrain's MIP: the sensor set (80) and the filter set (82). Its world is NED."""

from itertools import accumulate
from math import isfinite
from struct import Struct, pack
from typing import Any

from exobench.devices.protocols.conventions import (
    STANDARD_GRAVITY,
    from_euler,
    swap_ned_enu,
    unit,
    vector,
)
from exobench.devices.protocols.framing import FramedDecoder
from exobench.devices.wire import Packet, Reading

_SENSOR = 0x80
_FILTER = 0x82
_BASE_RATE_HZ = 1000
_WEEK = 604_800
_SAME_INSTANT = 0.0005
_FIELDS = {
    _SENSOR: {
        0x04: ("accel", Struct(">3f")),
        0x05: ("gyro", Struct(">3f")),
        0x0A: ("quaternion", Struct(">4f")),
        0x0C: ("euler", Struct(">3f")),
        0x12: ("week", Struct(">dH2x")),
        0xD5: ("uptime", Struct(">Q")),
    },
    _FILTER: {
        0x1C: ("accel", Struct(">3f2x")),
        0x0E: ("gyro", Struct(">3f2x")),
        0x03: ("quaternion", Struct(">4f2x")),
        0x05: ("euler", Struct(">3f2x")),
        0x11: ("week", Struct(">dH2x")),
        0xD5: ("uptime", Struct(">Q")),
    },
}
_MEASURED = ("accel", "gyro", "quaternion")


class MipDecoder(FramedDecoder):
    """A packet is a sample, unless a filter packet has followed each of the last sensor packets.

    Then the two are joined. What the sensor set supplies is never taken from the filter set too,
    since their orientations differ by degrees.
    """

    START = b"\x75\x65"
    HEADER = 4

    def __init__(self) -> None:
        super().__init__()
        self._forget()

    def _forget(self) -> None:
        self._in_sensor_set: set[str] = set()
        self._has_uptime = False
        self._unpaired: Reading | None = None
        self._pairs = 0

    def _size(self, data: bytes, start: int) -> int:
        return data[start + 3] + 6

    def _read(self, frame: bytes) -> list[Reading] | None:
        if _checksum(frame[:-2]) != frame[-2:] or (fields := _fields(frame)) is None:
            return None
        found = self._convert(fields, STANDARD_GRAVITY if frame[2] == _SENSOR else 1.0)
        if frame[2] == _SENSOR:
            return self._sensor_packet(found)
        for name in self._in_sensor_set.intersection(_MEASURED):
            found.pop(name, None)
        return self._filter_packet(found) if found.keys() - {"clock"} else []

    def _convert(self, fields: dict[str, Any], accel_unit: float) -> dict[str, Any]:
        found: dict[str, Any] = {}
        if "uptime" in fields:
            self._has_uptime = True
            found["clock"] = fields["uptime"][0] / 1e9
        elif "week" in fields and not self._has_uptime and isfinite(fields["week"][0]):
            found["clock"] = fields["week"][0] + _WEEK * fields["week"][1]
        if "accel" in fields and (accel := vector(fields["accel"], accel_unit)):
            found["accel"] = accel
        if "gyro" in fields and (gyro := vector(fields["gyro"])):
            found["gyro"] = gyro
        if "quaternion" in fields:
            attitude = unit(fields["quaternion"])
        else:
            attitude = from_euler(fields["euler"]) if "euler" in fields else None
        if attitude:
            found["quaternion"] = swap_ned_enu(attitude)
        return found

    def _sensor_packet(self, found: dict[str, Any]) -> list[Reading]:
        between_samples = found.keys() == {"quaternion"} and "clock" in self._in_sensor_set
        if between_samples or not found.keys() - {"clock"}:
            return []
        self._in_sensor_set.update(found)
        readings = self._release()
        self._unpaired = Reading(**found)
        return readings if self._holding else [*readings, self._unpaired]

    def _filter_packet(self, found: dict[str, Any]) -> list[Reading]:
        first = self._unpaired
        clock = found.get("clock")
        if first is None or (
            first.clock is not None
            and clock is not None
            and abs(first.clock - clock) > _SAME_INSTANT
        ):
            return [*self._release(), Reading(**found)]
        reading = first._replace(**found) if self._holding else Reading(**found)
        self._unpaired = None
        self._pairs += 1
        return [reading]

    @property
    def _holding(self) -> bool:
        return self._pairs >= 2

    def _release(self) -> list[Reading]:
        """Stop waiting for the last sensor packet's partner."""
        if self._unpaired is None:
            return []
        held = [self._unpaired] if self._holding else []
        self._unpaired = None
        self._pairs = 0
        return held

    def flush(self) -> list[Reading]:
        held = self._release()
        self._forget()
        return super().flush() + held


class MipEncoder:
    """Writes a reading as one MIP packet of the sensor data set."""

    def encode(self, reading: Reading) -> list[Packet]:
        fields = {}
        if reading.clock is not None:
            fields[0xD5] = pack(">Q", round(reading.clock * 1e9) % 2**64)
        if reading.accel:
            fields[0x04] = pack(">3f", *(a / STANDARD_GRAVITY for a in reading.accel))
        if reading.gyro:
            fields[0x05] = pack(">3f", *reading.gyro)
        if reading.quaternion:
            fields[0x0A] = pack(">4f", *swap_ned_enu(reading.quaternion))
        return [_packet(_SENSOR, fields)]


def startup(rate_hz: float) -> list[Packet]:
    """Idle, format, enable, resume. Each generation refuses the other's commands."""
    decimation = max(1, round(_BASE_RATE_HZ / rate_hz))

    def entries(clock: int) -> bytes:
        return b"\x04" + b"".join(pack(">BH", f, decimation) for f in (0x04, 0x05, 0x0A, clock))

    return [
        _packet(0x01, {0x02: b""}),
        _packet(0x0C, {0x08: b"\x01" + entries(0x12)}),
        _packet(0x0C, {0x11: b"\x01\x01\x01"}),
        _packet(0x0C, {0x0F: b"\x01\x80" + entries(0xD5)}),
        _packet(0x0C, {0x11: b"\x01\x80\x01"}),
        _packet(0x01, {0x06: b""}),
    ]


def _fields(frame: bytes) -> dict[str, Any] | None:
    """The known, valid fields. None if the fields do not fill the payload."""
    known = _FIELDS.get(frame[2], {})
    fields = {}
    at = 4
    end = len(frame) - 2
    while at < end:
        size = frame[at]
        if size < 2 or at + size > end:
            return None
        if entry := known.get(frame[at + 1]):
            name, layout = entry
            flagged = frame[2] == _FILTER and name != "uptime"
            if layout.size == size - 2 and (not flagged or frame[at + size - 1] & 1):
                fields[name] = layout.unpack_from(frame, at + 2)
        at += size
    return fields


def _packet(descriptor_set: int, fields: dict[int, bytes]) -> bytes:
    payload = b"".join(bytes((len(data) + 2, field)) + data for field, data in fields.items())
    body = MipDecoder.START + bytes((descriptor_set, len(payload))) + payload
    return body + _checksum(body)


def _checksum(body: bytes) -> bytes:
    # Modulo 256, unlike Fletcher's own.
    return bytes((sum(body) & 0xFF, sum(accumulate(body)) & 0xFF))
