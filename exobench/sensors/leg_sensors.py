"""EMG and cuff force, read from a muscle-driven wearer as the run goes."""

import math
from typing import Any

import numpy as np

from exobench.sensors.electrodes import RATE_HZ, Electrodes
from exobench.sensors.emg import FeatureStream
from exobench.sensors.force_sensor import ForceSensor
from exobench.signals import Sample
from exobench.wearers.muscular import MuscularWearer

CHANNELS = {"emg_rf": "mV", "force": "N"}


class LegSensors:
    """The knee rig's EMG and force sensors, which are read whenever its IMU is.

    The physics may be a few steps ahead of a sample, which reads only those begun before it.
    """

    def __init__(
        self,
        wearer: MuscularWearer,
        electrodes: Electrodes,
        chain: FeatureStream,
        cell: ForceSensor,
        lever_arm: float,
        physics_hz: int,
    ) -> None:
        self._felt = wearer.felt
        self._electrodes = electrodes
        self._chain = chain
        self._cell = cell
        self._lever_arm = lever_arm
        self._physics_hz = physics_hz
        self._first = self._taken = 0
        self._log: list[float] = []
        self._raw = [np.empty(0)]

    def measure(self) -> Sample:
        """The next sample. Its force is from the mean strap torque since the last."""
        due = self._chain.due()
        # The steps begun before each raw sample, by a division that rounds up.
        begun = -(np.arange(self._taken, due) * -self._physics_hz // RATE_HZ) - self._first
        last = int(begun[-1])
        excitation, velocity, strap = np.array(self._felt[: 3 * last + 3]).reshape(-1, 3).T
        raw = self._electrodes.read(excitation[begun], velocity[begun])
        (time,), (emg,) = (each.tolist() for each in self._chain.push(raw))
        torque = math.fsum(strap[1:].tolist()) / last if last else float(strap[0])
        force = self._cell.read(torque / self._lever_arm)
        del self._felt[: 3 * last]
        self._first = self._first + last
        self._taken = due
        self._log += (time, emg, force)
        self._raw.append(raw)
        return Sample(time, dict(zip(CHANNELS, (emg, force), strict=True)))

    def drain(self) -> dict[str, Any]:
        """What was measured since the last call: (rows, unit) by name."""
        columns = np.reshape(self._log, (-1, 3)).T
        raw = np.concatenate(self._raw)
        self._log = []
        self._raw = [np.empty(0)]
        named = zip(({"time": "s"} | CHANNELS).items(), columns, strict=True)
        table = {f"sensors/{name}": (column, unit) for (name, unit), column in named}
        return table | {"emg/raw": (raw, "mV")}
