"""Joins the frames of one measuring cycle into one Reading, and parts a Reading into frames."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from exobench.devices.protocols.conventions import from_euler, to_euler, unit
from exobench.devices.wire import Counts, Frame, Packet, Reading
from exobench.signals import JOINTS

Values = Mapping[str, float]
"""By quantity, in SI units."""

VECTORS = {
    "accel": ("accel_x", "accel_y", "accel_z"),
    "gyro": ("gyro_x", "gyro_y", "gyro_z"),
    "quaternion": ("quaternion_w", "quaternion_x", "quaternion_y", "quaternion_z"),
    "euler": ("roll", "pitch", "yaw"),
}
_REMEMBERED_CYCLES = 8


class Part(NamedTuple):
    """What one frame holds."""

    device: int
    kind: int
    """Which of the device's messages it is."""
    rank: int
    """Its place in the cycle. Messages of one rank may come in any order."""
    values: Values


class CanLayout(Protocol):
    """Where a protocol puts each quantity."""

    clock_wrap: float | None
    counter_wrap: int | None

    def kinds(self, device: int) -> int:
        """How many messages a cycle has at most."""

    def parse(self, frame: Frame) -> Part | None:
        """None for a frame that is not ours."""

    def frames(self, device: int, values: Values) -> list[Frame]:
        """The messages that these values fill, in the order of a cycle."""


@dataclass
class _Cycle:
    values: dict[str, float] = field(default_factory=dict)
    kinds: set[int] = field(default_factory=set)
    rank: int = 0
    earlier: deque[set[int]] = field(default_factory=lambda: deque(maxlen=_REMEMBERED_CYCLES))


class CanDecoder:
    """A cycle ends when it is as full as the device's recent ones, so that nothing waits for the
    next. After a loss it ends when a message repeats or steps back in the order."""

    def __init__(self, layout: CanLayout) -> None:
        self.counts = Counts()
        self.clock_wrap = layout.clock_wrap
        self.counter_wrap = layout.counter_wrap
        self._layout = layout
        self._cycles: dict[int, _Cycle] = {}

    def feed(self, packet: Packet) -> list[Reading]:
        part = self._layout.parse(packet) if isinstance(packet, Frame) else None
        if part is None:
            self.counts.skipped_bytes += len(packet.data if isinstance(packet, Frame) else packet)
            return []
        self.counts.frames += 1
        cycle = self._cycles.setdefault(part.device, _Cycle())
        readings = []
        if part.kind in cycle.kinds or part.rank < cycle.rank:
            readings += _close(part.device, cycle)
        cycle.values |= part.values
        cycle.kinds.add(part.kind)
        cycle.rank = part.rank
        if len(cycle.kinds) == self._layout.kinds(part.device) or (
            cycle.earlier and all(kinds <= cycle.kinds for kinds in cycle.earlier)
        ):
            readings += _close(part.device, cycle)
        return readings

    def flush(self) -> list[Reading]:
        cycles = self._cycles
        self._cycles = {}
        return [reading for device, cycle in cycles.items() for reading in _close(device, cycle)]


class CanEncoder:
    """Spreads a reading over the CAN frames of a layout."""

    def __init__(self, layout: CanLayout) -> None:
        self._layout = layout

    def encode(self, reading: Reading) -> list[Packet]:
        layout = self._layout
        values = dict(reading.values or {})
        for name in ("accel", "gyro", "quaternion"):
            if vector := getattr(reading, name):
                values.update(zip(VECTORS[name], vector, strict=True))
        if reading.quaternion:
            values.update(zip(VECTORS["euler"], to_euler(reading.quaternion), strict=True))
        if reading.clock is not None:
            values["clock"] = reading.clock
        if reading.counter is not None:
            values["counter"] = reading.counter
        return list(layout.frames(reading.device, values))


def _close(device: int, cycle: _Cycle) -> list[Reading]:
    values = {name: value for name, value in cycle.values.items() if math.isfinite(value)}
    cycle.earlier.append(cycle.kinds)
    cycle.values = {}
    cycle.kinds = set()
    cycle.rank = 0
    found: dict[str, Any] = {
        name: tuple(values[each] for each in names)
        for name, names in VECTORS.items()
        if all(each in values for each in names)
    }
    euler = found.pop("euler", None)
    quaternion = found.pop("quaternion", ())
    if attitude := (quaternion and unit(quaternion)) or (euler and from_euler(euler)):
        found["quaternion"] = attitude
    if joints := {name: values[name] for name in JOINTS if name in values}:
        found["values"] = joints
    if not found:
        return []
    counter = round(values["counter"]) if "counter" in values else None
    return [Reading(device, values.get("clock"), counter, **found)]
