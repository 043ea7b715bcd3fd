"""The vendors' CAN layouts, as tables. docs/imus.md says what each was checked against."""

import math
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from exobench.devices.protocols.can.assembly import VECTORS, Part, Values
from exobench.devices.protocols.conventions import DEGREE, ROUND_GRAVITY
from exobench.devices.wire import Frame

_ACCEL, _GYRO, _QUATERNION, _EULER = VECTORS.values()


class Message(NamedTuple):
    """Integers of one type after a fixed prefix. Value = raw × scale + offset."""

    base: int
    """Its id at node 0."""
    format: str
    names: Sequence[str]
    scale: float
    offset: float = 0.0
    prefix: bytes = b""
    extended: bool = False

    def pack(self, values: Values) -> bytes:
        """The frame's data for these values, scaled to the message's integers."""
        code = self.format[-1]
        span = 256 ** struct.calcsize(f"<{code}")
        low = -span // 2 if code.islower() else 0
        raws = [round((values[name] - self.offset) / self.scale) for name in self.names]
        if self.names[0] in ("clock", "counter"):
            raws = [raw % span for raw in raws]
        clipped = (min(max(raw, low), low + span - 1) for raw in raws)
        return self.prefix + struct.pack(self.format, *clipped)


@dataclass
class Preset:
    """The fixed CAN layout of one maker's IMUs."""

    messages: Sequence[Message]
    """In the order of a cycle. Those after the first `sent` are read but never written."""
    sent: int
    nodes: range
    step: int = 1
    """Each node adds this much to the ids."""
    rank: Callable[[int], int] = lambda kind: kind
    clock_wrap: float | None = None
    counter_wrap: int | None = None

    def kinds(self, device: int) -> int:
        return len(self.messages)

    def parse(self, frame: Frame) -> Part | None:
        # J1939 leaves the priority, in the top three bits, to the sender.
        mask = 0x03FF_FFFF if frame.extended else -1
        for kind, message in enumerate(self.messages):
            if message.extended != frame.extended or not frame.data.startswith(message.prefix):
                continue
            node, rest = divmod((frame.id & mask) - (message.base & mask), self.step)
            data = frame.data[len(message.prefix) :]
            size = struct.calcsize(message.format)
            fits = len(data) >= size if frame.extended else len(data) == size
            if node in self.nodes and not rest and fits:
                raws = zip(message.names, struct.unpack_from(message.format, data), strict=True)
                values = {name: raw * message.scale + message.offset for name, raw in raws}
                return Part(node, kind, self.rank(kind), values)
        return None

    def frames(self, device: int, values: Values) -> list[Frame]:
        return [
            Frame(
                message.base + device * self.step,
                message.pack(values).ljust(8 if message.extended else 0, b"\xff"),
                message.extended,
            )
            for message in self.messages[: self.sent]
            if all(name in values for name in message.names)
        ]


def _witmotion(*angles: Message) -> Preset:
    messages = [
        Message(0, "<3h", _ACCEL, 16 * ROUND_GRAVITY / 32768, prefix=b"\x55\x51"),
        Message(0, "<3h", _GYRO, 2000 * DEGREE / 32768, prefix=b"\x55\x52"),
        *angles,
    ]
    return Preset(messages, len(messages), range(0x800))


def _openimu(counts_per_dps: int, offset_dps: int) -> Preset:
    scale = DEGREE / counts_per_dps
    offset = offset_dps * DEGREE
    messages = [
        Message(0x08F02D00, "<3H", _ACCEL, 0.01, -320, extended=True),
        Message(0x0CF02A00, "<3H", _GYRO, scale, offset, extended=True),
    ]
    return Preset(messages, 2, range(256))


WITMOTION = _witmotion(Message(0, "<3h", _EULER, math.pi / 32768, prefix=b"\x55\x53"))
WITMOTION_PRECISE = _witmotion(
    *(
        Message(0, "<xi", [name], DEGREE / 1000, prefix=bytes([0x55, 0x53, axis]))
        for axis, name in enumerate(_EULER, start=1)
    )
)
# HiPNUC's Euler angles are left alone: their order differs between firmware versions.
HIPNUC = Preset(
    [
        Message(0x180, "<3h", _ACCEL, ROUND_GRAVITY / 1000),
        Message(0x280, "<3h", _GYRO, DEGREE / 10),
        Message(0x480, "<4h", _QUATERNION, 1e-4),
    ],
    sent=3,
    nodes=range(128),
)
HIPNUC_J1939 = Preset(
    [
        Message(0x0CFF3400, "<3h", _ACCEL, 0.00048828 * ROUND_GRAVITY, extended=True),
        Message(0x0CFF3700, "<3h", _GYRO, 0.061035 * DEGREE, extended=True),
        Message(0x0CFF4600, "<4h", _QUATERNION, 1e-4, extended=True),
    ],
    sent=3,
    nodes=range(256),
)
XSENS = Preset(
    [
        Message(0x005, ">I", ["clock"], 1e-4),
        Message(0x006, ">H", ["counter"], 1),
        Message(0x021, ">4h", _QUATERNION, 1 / 32767),
        Message(0x032, ">3h", _GYRO, 1 / 512),
        Message(0x034, ">3h", _ACCEL, 1 / 256),
        Message(0x022, ">3h", _EULER, DEGREE / 128),
    ],
    sent=5,
    nodes=range(8),
    step=0x100,
    rank=lambda kind: min(kind, 1),  # The time opens a cycle. No document orders the rest.
    clock_wrap=2**32 * 1e-4,
    counter_wrap=2**16,
)
OPENIMU = _openimu(128, -250)
OPENIMU_400 = _openimu(81, -400)
