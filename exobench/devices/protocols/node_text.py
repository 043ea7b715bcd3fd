"""Lines such as `$node=1 t_ms=5210 knee_r_deg=12.5` from home-made sensor nodes."""

import re
from functools import reduce
from math import isfinite, nan
from operator import xor

from exobench.devices.protocols.conventions import DEGREE, unit, vector
from exobench.devices.protocols.framing import FramedDecoder
from exobench.devices.protocols.node_packet import NodePacketDecoder, channel_name
from exobench.devices.wire import Packet, Reading
from exobench.errors import InputError

_LONGEST = 1024
_LINE = re.compile(rb"\$([^$*]*)(?:\*([0-9A-Fa-f]{1,2}))?\s*")
_PAIR = re.compile(rb"([a-z][a-z0-9_]{0,31})=([-+.\w]+)")
_SEPARATORS = bytes.maketrans(b",;", b"  ")
_ACCEL = ("ax", "ay", "az")
_GYRO = ("gx", "gy", "gz")
_QUATERNION = ("qw", "qx", "qy", "qz")
_MICROSECONDS = {"t": 1e6, "t_ms": 1e3, "t_us": 1.0}


class NodeTextDecoder(FramedDecoder):
    """The checksum is optional, until a node has sent one."""

    START = b"$"
    HEADER = 1
    clock_wrap: float | None = NodePacketDecoder.clock_wrap
    counter_wrap: int | None = NodePacketDecoder.counter_wrap

    def __init__(self) -> None:
        super().__init__()
        self._checked_nodes: set[int] = set()

    def _size(self, data: bytes, start: int) -> int:
        end = data.find(b"\n", start, start + _LONGEST)
        return end + 1 - start if end >= 0 else _LONGEST

    def _read(self, frame: bytes) -> list[Reading] | None:
        line = _LINE.fullmatch(frame)
        if not (line and frame.endswith(b"\n")):
            return None
        body, checksum = line.groups()
        if (checksum and int(checksum, 16) != _checksum(body)) or not (values := _pairs(body)):
            return None
        number = values.pop("node", 0)
        if not (0 <= number < 256 and number == (node := int(number))):
            return None
        if checksum:
            self._checked_nodes.add(node)
        elif node in self._checked_nodes:
            return None
        return _readings(node, values)


class NodeTextEncoder:
    """Writes a reading as one line of name=value words with a checksum."""

    def encode(self, reading: Reading) -> list[Packet]:
        words = [b"node=%d" % reading.device]
        if reading.clock is not None:
            words.append(b"t_us=%d" % (round(reading.clock * 1e6) % 2**32))
        if reading.counter is not None:
            words.append(b"n=%d" % (reading.counter % 2**16))
        values = dict(reading.values or {})
        parts = {_ACCEL: reading.accel, _GYRO: reading.gyro, _QUATERNION: reading.quaternion}
        for names, part in parts.items():
            values.update(zip(names, part or (), strict=False))
        words += [b"%s=%.6g" % (channel_name(name), value) for name, value in values.items()]
        body = b" ".join(words)
        line = b"$%s*%02X\n" % (body, _checksum(body))
        if len(line) > _LONGEST:
            raise InputError(f"These channels take more than a line's {_LONGEST} bytes.")
        return [line]


def _pairs(body: bytes) -> dict[str, float] | None:
    """None unless every word is a new name with a number."""
    values = {}
    for word in body.translate(_SEPARATORS).split():
        if not (pair := _PAIR.fullmatch(word)):
            return None
        name = pair[1].decode()
        if name in values:
            return None
        try:
            values[name] = float(pair[2])
        except ValueError:
            return None
    return values


def _readings(node: int, values: dict[str, float]) -> list[Reading]:
    clock = None
    for name, scale in _MICROSECONDS.items():
        if isfinite(microseconds := values.pop(name, nan) * scale):
            clock = microseconds % 2**32 / 1e6
    counter = int(count) % 2**16 if isfinite(count := values.pop("n", nan)) else None
    accel = vector([values.pop(name, nan) for name in _ACCEL])
    gyro = vector([values.pop(name, nan) for name in _GYRO])
    quaternion = unit([values.pop(name, nan) for name in _QUATERNION])
    channels = {
        name.removesuffix("_deg"): value * DEGREE if name.endswith("_deg") else value
        for name, value in values.items()
        if isfinite(value)
    }
    if not (accel or gyro or quaternion or channels):
        return []
    return [Reading(node, clock, counter, accel, gyro, quaternion, channels or None)]


def _checksum(body: bytes) -> int:
    return reduce(xor, body, 0)
