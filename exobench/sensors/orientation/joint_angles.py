"""Joint angles on an even grid, from readings that come one at a time."""

import math
from collections.abc import Mapping

from exobench.devices.wire import Reading
from exobench.errors import InputError
from exobench.sensors.orientation.calibration import Calibration, Mounting, joints_between
from exobench.sensors.orientation.vertical import Orientation, Vertical
from exobench.signals import Sample

_TOLERANCE_S = 1e-7


def longest_gap(rate_hz: float) -> float:
    """The longest time between two readings that is interpolated, or waited for."""
    return max(0.055, 2.5 / rate_hz)


class _Sensor:
    def __init__(self, mounting: Mounting, rate_hz: float, orientation: Orientation) -> None:
        self.mounting = mounting
        self.vertical = Vertical(rate_hz, orientation, mounting.gyro_bias)
        self.gap = longest_gap(rate_hz)
        self.time = -math.inf
        self.pitch = math.nan


class JointAngles:
    """Sample k is at k / rate_hz. A joint is absent from it if a sensor is late or dead."""

    def __init__(
        self,
        calibration: Calibration,
        rate_hz: float,
        device_rates: Mapping[str, float],
        orientation: Orientation = "device",
    ) -> None:
        if missing := [name for name in device_rates if name not in calibration.segments]:
            raise InputError(
                f"The calibration has no {' or '.join(missing)}."
                " Run `exobench hil calibrate` with every sensor on."
            )
        self._sensors = {
            name: _Sensor(calibration.segments[name], rate, orientation)
            for name, rate in device_rates.items()
        }
        self._pairs = joints_between(device_rates)
        self.joints = tuple(self._pairs)
        self._rate = rate_hz
        self._pending: dict[int, dict[str | None, float]] = {}
        self._sent = -math.inf
        self._start = math.inf

    def add(self, segment: str, time: float, reading: Reading) -> list[Sample]:
        """The samples that this reading completes. One that is not the newest is ignored."""
        sensor = self._sensors[segment]
        if not sensor.time < time < math.inf:
            return []
        up = sensor.vertical.update(time, reading)
        if up is None:
            return []
        pitch = sensor.mounting.pitch(up) if time >= sensor.vertical.settled_at else math.nan
        step = time - sensor.time
        if step <= sensor.gap and not math.isnan(sensor.pitch + pitch):
            since = sensor.time + _TOLERANCE_S
            slope = math.remainder(pitch - sensor.pitch, math.tau) / step
        else:
            since = time - _TOLERANCE_S
            slope = 0.0
        sensor.time = time
        sensor.pitch = pitch
        if time < self._start:
            self._start = time
        rate = self._rate
        if not math.isnan(pitch):
            last = math.floor((time + _TOLERANCE_S) * rate)
            for k in range(math.floor(since * rate) + 1, last + 1):
                if k > self._sent:
                    row = self._pending.setdefault(k, {None: 0.0})
                    row[segment] = pitch + slope * (k / rate - time)
        return self._complete(time)

    def _complete(self, now: float) -> list[Sample]:
        samples: list[Sample] = []
        while self._pending:
            k = min(self._pending)
            due = k / self._rate
            for sensor in self._sensors.values():
                if (
                    sensor.time < due - _TOLERANCE_S
                    and now - max(sensor.time, self._start) <= sensor.gap
                ):
                    return samples
            pitch = self._pending.pop(k)
            self._sent = k
            values = {
                joint: math.remainder(pitch[first] - pitch[second], math.tau)
                for joint, (first, second) in self._pairs.items()
                if first in pitch and second in pitch
            }
            if values:
                samples.append(Sample(due, values))
        return samples
