"""From arrivals to dated readings that can be believed."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from exobench.devices.clocks import DeviceClock
from exobench.devices.protocols import make_decoder
from exobench.devices.settings import HilSettings
from exobench.devices.wire import Arrival, Notice, Reading, Triple

_MAX_NODES = 16
"""Devices on one port beyond those that it lists. Noise can invent any number of them."""
_MAX_MAGNITUDE = 1e9
_TURNING_RAD_S = 0.1
_FROZEN_S = 1.0
_LEAST_RANGE_RAD_S = 2.0
_SILENT_PERIODS = 10


@dataclass
class DeviceCounts:
    """How many readings one device sent, and how many had each defect."""

    readings: int = 0
    """All that were decoded, the following among them."""
    out_of_order: int = 0
    """Repeated, or with a stamp that could not be trusted."""
    frozen: int = 0
    invalid: int = 0
    """With NaN or an absurd value."""
    clock_resets: int = 0
    clipped: int = 0
    """With a gyro axis at the end of its range. They are kept, and reported."""


class Dated(NamedTuple):
    """A device's reading, with the time at which it was taken on the host's clock."""

    device: str
    """Its segment, or else a name such as "port 0 node 3"."""
    time: float
    reading: Reading


class _Device:
    def __init__(self, name: str, clock: DeviceClock) -> None:
        self.name = name
        self.clock = clock
        self.counts = DeviceCounts()
        self._last = Reading()
        self._changed = 0.0
        self._plateau = 0
        self._fastest = _LEAST_RANGE_RAD_S

    def believed(self, time: float | None, reading: Reading) -> Reading | None:
        self.counts.readings += 1
        self.counts.clock_resets = self.clock.resets
        if time is None:
            self.counts.out_of_order += 1
            return None
        motion = (*(reading.accel or ()), *(reading.gyro or ()), *(reading.quaternion or ()))
        turn = reading.quaternion
        if not _sane(math.hypot(*motion)) or (turn and not 0.9 < math.hypot(*turn) < 1.1):
            self.counts.invalid += 1
            return None
        before = self._last.gyro
        if self._frozen(time, reading):
            self.counts.frozen += 1
            return None
        if before and reading.gyro:
            self._note_clipping(before, reading.gyro)
        if reading.values and not all(map(_sane, reading.values.values())):
            self.counts.invalid += 1
            return reading._replace(values={k: v for k, v in reading.values.items() if _sane(v)})
        return reading

    def _note_clipping(self, before: Triple, gyro: Triple) -> None:
        """No limb holds its top speed so exactly that four readings in a row are the same."""
        fastest = max(gyro, key=abs)
        flat = abs(fastest) >= self._fastest and fastest in before
        self._fastest = max(self._fastest, 0.95 * abs(fastest))
        self._plateau = self._plateau + 1 if flat else 0
        self.counts.clipped += self._plateau >= 3

    def _frozen(self, time: float, reading: Reading) -> bool:
        """A sensor that turns cannot read the same twice, and one at rest not for long.

        Only an accelerometer is sure to be noisy at rest: devices round a slow gyro to zero.
        """
        last = self._last
        self._last = reading
        now = (reading.accel, reading.gyro, reading.quaternion)
        if now != (last.accel, last.gyro, last.quaternion):
            self._changed = time
            return False
        turning = math.hypot(*(reading.gyro or ())) > _TURNING_RAD_S
        return turning or (reading.accel is not None and time - self._changed > _FROZEN_S)


def _sane(value: float) -> bool:
    return abs(value) < _MAX_MAGNITUDE


class Receiver:
    """A decoder for each port and a clock for each device. It does no I/O."""

    def __init__(self, settings: HilSettings) -> None:
        self.decoders = [make_decoder(port) for port in settings.ports]
        self.counts: dict[str, DeviceCounts] = {}
        self._ports = settings.ports
        self._heard_ns: dict[int, int] = {}
        self._latency = settings.assumed_latency_ms / 1000
        self._devices: list[dict[int, _Device]] = [{} for _ in settings.ports]
        for index, port in enumerate(settings.ports):
            for segment, node in port.devices.items():
                self._add(index, node, segment)

    def feed(self, arrival: Arrival) -> list[Dated]:
        index = arrival.port
        devices = self._devices[index]
        if isinstance(arrival.content, Notice):
            # What was held back is of unknown age, and must not be joined to later bytes.
            self.decoders[index].flush()
            if arrival.content.kind != "port_overflow":
                for device in devices.values():
                    device.clock.reconnected()
            return []
        silence = (arrival.time_ns - self._heard_ns.get(index, arrival.time_ns)) / 1e9
        self._heard_ns[index] = arrival.time_ns
        if silence > _SILENT_PERIODS / min(self._ports[index].rate_hz, 100):
            self.decoders[index].flush()  # Half a cycle from before a stall would pass for new.
        by_node: dict[int, list[Reading]] = {}
        for reading in self.decoders[index].feed(arrival.content):
            by_node.setdefault(reading.device, []).append(reading)
        dated = []
        for node, readings in by_node.items():
            if node not in devices:
                if len(devices) >= _MAX_NODES + len(self._ports[index].devices):
                    continue
                self._add(index, node, f"port {index} node {node}")
            device = devices[node]
            times = device.clock.times(readings, arrival.time_ns / 1e9)
            for time, reading in zip(times, readings, strict=True):
                if (kept := device.believed(time, reading)) and time is not None:
                    dated.append(Dated(device.name, time - self._latency, kept))
        if len(by_node) > 1:
            dated.sort(key=lambda entry: entry.time)
        return dated

    def _add(self, index: int, node: int, name: str) -> None:
        decoder = self.decoders[index]
        clock = DeviceClock(self._ports[index].rate_hz, decoder.clock_wrap, decoder.counter_wrap)
        self._devices[index][node] = device = _Device(name, clock)
        self.counts[name] = device.counts
