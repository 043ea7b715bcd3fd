"""Our own binary packet for home-made sensor nodes, as docs/imus.md defines it."""

import re
from binascii import crc_hqx
from math import isfinite
from struct import pack, unpack, unpack_from

from exobench.devices.protocols.conventions import unit, vector
from exobench.devices.protocols.framing import FramedDecoder
from exobench.devices.wire import Packet, Reading
from exobench.errors import InputError

_CLOCK, _COUNTER, _ACCEL, _GYRO, _QUATERNION, _VALUE = range(1, 7)
_LONGEST = 1024
_NAME = re.compile(rb"[a-z][a-z0-9_]{0,31}")


class NodePacketDecoder(FramedDecoder):
    """Reads our own binary node packets: tagged fields under a CRC."""

    START = b"\xeb\x90\x01"
    """The last byte is the format's version."""
    HEADER = 6
    clock_wrap: float | None = 2**32 / 1e6
    counter_wrap: int | None = 2**16

    def _size(self, data: bytes, start: int) -> int:
        length = data[start + 4] | data[start + 5] << 8
        return length + 8 if length <= _LONGEST else 0

    def _read(self, frame: bytes) -> list[Reading] | None:
        if _crc(frame[:-2]) != frame[-2:]:
            return None
        clock = counter = accel = gyro = quaternion = None
        values = {}
        at = self.HEADER
        end = len(frame) - 2
        while at < end:
            tag = frame[at]
            size = frame[at + 1]
            data = frame[at + 2 : at + 2 + size]
            at += 2 + size
            if at > end:
                return None
            if (tag, size) == (_CLOCK, 4):
                clock = int.from_bytes(data, "little") / 1e6
            elif (tag, size) == (_COUNTER, 2):
                counter = int.from_bytes(data, "little")
            elif (tag, size) == (_ACCEL, 12):
                accel = vector(unpack("<3f", data))
            elif (tag, size) == (_GYRO, 12):
                gyro = vector(unpack("<3f", data))
            elif (tag, size) == (_QUATERNION, 16):
                quaternion = unit(unpack("<4f", data))
            elif tag == _VALUE and _NAME.fullmatch(data, 4):
                if isfinite(value := unpack_from("<f", data)[0]):
                    values[data[4:].decode()] = value
            elif tag <= _VALUE:
                return None
        if not (accel or gyro or quaternion or values):
            return []
        return [Reading(frame[3], clock, counter, accel, gyro, quaternion, values or None)]


class NodePacketEncoder:
    """Writes a reading as one of our own binary node packets."""

    def encode(self, reading: Reading) -> list[Packet]:
        fields = []
        if reading.clock is not None:
            fields.append((_CLOCK, pack("<I", round(reading.clock * 1e6) % 2**32)))
        if reading.counter is not None:
            fields.append((_COUNTER, pack("<H", reading.counter % 2**16)))
        parts = {_ACCEL: reading.accel, _GYRO: reading.gyro, _QUATERNION: reading.quaternion}
        fields += [(tag, pack(f"<{len(part)}f", *part)) for tag, part in parts.items() if part]
        for name, value in (reading.values or {}).items():
            fields.append((_VALUE, pack("<f", value) + channel_name(name)))
        payload = b"".join(bytes((tag, len(data))) + data for tag, data in fields)
        if len(payload) > _LONGEST:
            raise InputError(f"These channels take more than a packet's {_LONGEST} bytes.")
        body = NodePacketDecoder.START + pack("<BH", reading.device, len(payload)) + payload
        return [body + _crc(body)]


def channel_name(name: str) -> bytes:
    """A channel's name as it is sent. Refuses one that the node protocols cannot carry."""
    if not _NAME.fullmatch(name.encode()):
        raise InputError(
            f"The channel {name!r} cannot be sent: a name is a lower-case letter, and then up to "
            "31 such letters, digits or underscores."
        )
    return name.encode()


def _crc(body: bytes) -> bytes:
    return pack("<H", crc_hqx(body, 0))
