"""From what arrives at the ports to the samples that a predictor is fed."""

import math
from collections.abc import Mapping

from exobench.devices.receiver import Receiver
from exobench.devices.settings import HilSettings
from exobench.devices.wire import Arrival
from exobench.errors import InputError
from exobench.sensors.orientation import Calibration, JointAngles
from exobench.signals import JOINTS, Sample

_IMUS = "IMUs"
_PATIENCE_PERIODS = 3.5
"""The longest gap that is bridged, and the longest wait for a source, in device periods."""


class SampleBuilder:
    """Pure: the same arrivals give the same samples, so that a run can be replayed.

    Samples lie on the grid k / rate_hz, in order, and on the arrivals' clock. A value whose
    sensor is late, frozen or dead is absent.
    """

    def __init__(
        self, settings: HilSettings, calibration: Calibration | None, rate_hz: float
    ) -> None:
        if not settings.ports:
            raise InputError(
                "The scenario has no [[hil.ports]]. `exobench init --from bench` writes an example."
            )
        self._receiver = Receiver(settings)
        self.counts = self._receiver.counts
        """For each device, by its segment if it has one."""
        self.port_counts = [decoder.counts for decoder in self._receiver.decoders]
        self._rates = {name: port.rate_hz for port in settings.ports for name in port.devices}
        self._angles = None
        if self._rates:
            if calibration is None:
                raise InputError(
                    "hil.calibration is missing, and IMUs give no joint angles without one."
                    " Make it with `exobench hil calibrate`, or try the bench with --emulate."
                )
            self._angles = JointAngles(calibration, rate_hz, self._rates, settings.orientation)
        measured = self._angles.joints if self._angles else ()
        if both := [joint for joint in settings.node_joints if joint in measured]:
            raise InputError(f"hil.ports: {both[0]} comes from the IMUs and from a node. Keep one.")
        self.joints = tuple(joint for joint in JOINTS if joint in measured + settings.node_joints)
        self._foreign = set(JOINTS) - set(settings.node_joints)
        self._rate = rate_hz
        self._patience = _PATIENCE_PERIODS / min(port.rate_hz for port in settings.ports)
        self._previous: dict[str, Sample] = {}
        self._reached: dict[str, int] = {}
        self._pending: dict[int, dict[str, float]] = {}
        self._sent = -1

    def feed(self, arrival: Arrival) -> list[Sample]:
        """The samples that this arrival completes."""
        readings = self._receiver.feed(arrival)
        for device, time, reading in readings:
            if self._angles and device in self._rates:
                for sample in self._angles.add(device, time, reading):
                    self._hold(_IMUS, round(sample.time * self._rate), sample.values)
            if reading.values:
                own = {k: v for k, v in reading.values.items() if k not in self._foreign}
                self._resample(device, Sample(time, own))
        return self._release() if readings and self._pending else []

    def _resample(self, node: str, new: Sample) -> None:
        """Interpolate a node's values onto the grid, but never across a gap."""
        old = self._previous.get(node)
        self._previous[node] = new
        if old is None or not 0 < new.time - old.time <= self._patience:
            return
        shared = [(k, old.values[k], v) for k, v in new.values.items() if k in old.values]
        first = math.floor(old.time * self._rate) + 1
        last = math.floor(new.time * self._rate)
        for index in range(first, last + 1):
            fraction = (index / self._rate - old.time) / (new.time - old.time)
            self._hold(node, index, {name: a + fraction * (b - a) for name, a, b in shared})

    def _hold(self, source: str, index: int, values: Mapping[str, float]) -> None:
        self._reached[source] = index
        if index > self._sent:
            self._pending.setdefault(index, {}).update(values)

    def _release(self) -> list[Sample]:
        """An instant is complete once each source has passed it, or has fallen too far behind."""
        horizon = max(self._reached.values()) - math.ceil(self._patience * self._rate)
        complete = min(index for index in self._reached.values() if index >= horizon)
        ready = sorted(index for index in self._pending if index <= complete)
        self._sent = max([self._sent, *ready])
        samples = [Sample(index / self._rate, self._pending.pop(index)) for index in ready]
        return [sample for sample in samples if sample.values]
