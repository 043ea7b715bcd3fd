"""The emulated sensors on the wearer."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import chain, count, groupby

import numpy as np

from exobench.devices.wire import Packet, Reading
from exobench.errors import InputError
from exobench.hil.emulation.line import NODE, EmulatedWire
from exobench.hil.emulation.ports import emulated_ports
from exobench.scenarios.build import resolve
from exobench.scenarios.schema import Scenario
from exobench.scenarios.sensing import source_channels
from exobench.sensors.orientation import Calibration, VirtualImus, calibrate
from exobench.sensors.orientation.virtual import NOISY

_BLOCK = 100
Moment = tuple[float, dict[str, Reading]]


class Sensors:
    """A scenario's wearer as packets on its ports. It does no I/O and keeps no clock.

    With `routine`, the wearer first stands and swings the legs, as for a calibration.
    """

    def __init__(self, scenario: Scenario, routine: bool = False) -> None:
        hil = scenario.hil
        self.ports = emulated_ports(hil)
        _, self._motion = resolve(scenario)
        wanted = dict.fromkeys(scenario.imu.channels + source_channels(scenario))
        self._channels = [name for name in wanted if name in self._motion.channels]
        if missing := [joint for joint in hil.node_joints if joint not in self._motion.joints]:
            raise InputError(f"hil.ports sends {missing[0]}, which the wearer's motion lacks.")
        rng = np.random.default_rng([scenario.seed, *b"emulator"])
        self.lines = [EmulatedWire(port, hil.emulator.faults, rng) for port in self.ports]
        self.gait_start = 0.0
        """When the wearer's own time 0 comes."""
        self._routines: list[Iterator[Moment]] = []
        self._sources: list[tuple[list[int], Iterator[Moment]]] = []
        by_rate = sorted(range(len(self.ports)), key=lambda index: self.ports[index].rate_hz)
        for rate, group in groupby(by_rate, lambda index: self.ports[index].rate_hz):
            indices = [index for index in group if self.ports[index].devices]
            if segments := tuple(name for index in indices for name in self.ports[index].devices):
                # A stream of their own keeps the mountings the same in every protocol.
                own = np.random.default_rng([scenario.seed, len(self._sources), *b"mountings"])
                imus = VirtualImus(self._motion, segments, rate, own, NOISY)
                self._routines.append(imus.routine())
                walk = imus.readings(lead_in=routine)
                if routine:
                    moments = list(imus.routine())
                    lead_in = next(walk)
                    self.gait_start = len(moments) / rate - lead_in[0]
                    walk = _renumbered(chain(moments, [lead_in], walk), rate)
                self._sources.append((indices, walk))
        named = any(port.joints for port in self.ports)
        for index, port in enumerate(self.ports):
            if port.joints or not port.devices:
                joints = port.joints if named or index else hil.node_joints
                self._sources.append(([index], self._node(joints, port.rate_hz)))
        self._next = [next(moments, None) for _, moments in self._sources]

    @cached_property
    def calibration(self) -> Calibration | None:
        """Fitted to the routine, as `hil calibrate` would. None if there are no IMUs."""
        streams: dict[str, list[tuple[float, Reading]]] = {}
        for time, readings in chain(*self._routines):
            for segment, reading in readings.items():
                streams.setdefault(segment, []).append((time, reading))
        return calibrate(streams) if streams else None

    @property
    def next_time(self) -> float:
        """When there is next something to do. Infinity once a recording is over."""
        measured = (moment[0] for moment in self._next if moment)
        return min(*measured, *(line.next_due for line in self.lines), math.inf)

    def advance(self, now: float) -> list[list[Packet]]:
        """What each port has carried up to `now`, since the last call."""
        for source, (indices, moments) in enumerate(self._sources):
            while (moment := self._next[source]) and moment[0] <= now:
                time, readings = moment
                for index in indices:
                    names = (*self.ports[index].devices, NODE)
                    self.lines[index].send(time, {n: readings[n] for n in names if n in readings})
                self._next[source] = next(moments, None)
        return [line.due(now) for line in self.lines]

    def _node(self, joints: tuple[str, ...], rate: float) -> Iterator[Moment]:
        motion = self._motion
        for first in count(0, _BLOCK):
            times = np.arange(first, first + _BLOCK) / rate
            times = times[times <= motion.duration]
            if not len(times):
                return
            table = np.hstack([motion.kinematics(times)[0], motion.channel_values(times)])
            for time, row in zip(times.tolist(), table.tolist(), strict=True):
                known = dict(zip(motion.joints + motion.channels, row, strict=True))
                names = (name for name in (*joints, *self._channels) if math.isfinite(known[name]))
                yield (
                    self.gait_start + time,
                    {NODE: Reading(values={name: known[name] for name in names})},
                )


def _renumbered(moments: Iterator[Moment], rate: float) -> Iterator[Moment]:
    for index, (_, readings) in enumerate(moments):
        yield index / rate, readings
