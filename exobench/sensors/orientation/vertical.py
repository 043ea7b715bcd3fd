"""Which way is up, in a sensor's axes. It depends on neither heading nor a quaternion's sign."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from exobench.devices.wire import Reading, Triple
from exobench.errors import InputError, not_installed
from exobench.signals import Vector

Orientation = Literal["device", "host"]
TimedReadings = Sequence[tuple[float, Reading]]

_FUSION = "An orientation from gyro and accelerometer"
_LONGEST_BRIDGE_S = 0.1
_SETTLING_S = 6.0
_RESTING_RAD_S = 0.15
_RESTING_S = 0.5
# Beyond the range of any IMU, so that one such value would spoil the filter for long.
_MOST_RAD_S = 150.0
_MOST_M_S2 = 4000.0


class Vertical:
    """Follows one sensor: by its own quaternion, or by VQF (Laidig and Seel, 2023)."""

    def __init__(self, rate_hz: float, orientation: Orientation, bias: Triple | None) -> None:
        self._filter: Any = None
        try:
            from vqf import VQF
        except ModuleNotFoundError:
            if orientation == "host":
                raise not_installed("vqf", _FUSION) from None
        else:
            self._filter = VQF(1 / rate_hz)
        self._rate = rate_hz
        self._bias = np.array(bias or (0, 0, 0), float)
        self._prefers_device = orientation == "device"
        self._on_device = False
        self._time = self._moved = -math.inf
        self._gyro = np.zeros(3)
        self._accel = np.zeros(3)
        self.settled_at = -math.inf
        """Fusion cannot be trusted before this time."""

    def update(self, time: float, reading: Reading) -> Triple | None:
        """The unit vector that points up, or None if the reading does not tell."""
        if self._prefers_device and reading.quaternion is not None:
            self._on_device = True
            self.settled_at = -math.inf
            w, x, y, z = reading.quaternion
        elif self._on_device or not self._fuse(time, reading):
            return None
        else:
            w, x, y, z = self._filter.getQuat6D().tolist()
        norm = w * w + x * x + y * y + z * z
        if not 0.8 < norm < 1.2:
            return None
        scale = 2 / norm
        return scale * (x * z - w * y), scale * (y * z + w * x), 1 - scale * (x * x + y * y)

    def _fuse(self, time: float, reading: Reading) -> bool:
        gyro = reading.gyro
        accel = reading.accel
        if gyro is None or accel is None:
            return False
        if self._filter is None:
            raise not_installed("vqf", _FUSION)
        speed = math.hypot(*gyro)
        if not (speed < _MOST_RAD_S and 0 < math.hypot(*accel) < _MOST_M_S2):
            return False
        gap = time - self._time
        self._time = time
        before = self._gyro
        self._gyro = np.array(gyro, float)
        spins = [self._gyro]
        if gap > _LONGEST_BRIDGE_S + 1 / self._rate:
            self._filter.resetState()
            self._filter.setBiasEstimate(self._bias)
            self._moved = time
            self.settled_at = time + _SETTLING_S
        else:
            # The filter's step is fixed. So the turn during lost readings must be made up, and
            # that of a sensor which runs at another rate than it is said to must be scaled.
            steps = max(round(gap * self._rate), 1)
            scale = gap * self._rate / steps
            if steps > 1:
                spins = list(np.linspace(before, self._gyro, steps + 1)[1:])
            spins = [self._bias + scale * (spin - self._bias) for spin in spins]
        for spin in spins[:-1]:
            self._filter.update(spin, self._accel)
        if time < self.settled_at:
            # One slow reading is not rest: a swinging leg stops twice a stride.
            if speed > _RESTING_RAD_S:
                self._moved = time
            elif time - self._moved >= _RESTING_S:
                self.settled_at = time
        self._accel = np.array(accel, float)
        self._filter.update(spins[-1], self._accel)
        return True


def track(
    segment: str, stream: TimedReadings, orientation: Orientation, bias: Triple | None = None
) -> tuple[Vector, Vector]:
    """The times of a stream's usable readings, and the up vector at each."""
    steps = np.diff([time for time, _ in stream])
    if not (steps > 0).any():
        raise InputError(f"The {segment} sensor gave too few readings. Check that it sends.")
    vertical = Vertical(1 / float(np.median(steps[steps > 0])), orientation, bias)
    rows: list[tuple[float, ...]] = []
    for time, reading in stream:
        if (not rows or time > rows[-1][0]) and (up := vertical.update(time, reading)):
            rows.append((time, *up))
    if len(rows) < 2:
        needs = "an orientation, or " if orientation == "device" else ""
        raise InputError(
            f'With orientation "{orientation}" the {segment} sensor must give {needs}both gyro'
            " and accelerometer, but it does not. Turn those outputs on."
        )
    table = np.array(rows)
    return table[:, 0], table[:, 1:]
