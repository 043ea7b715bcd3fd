"""EMG envelopes of the muscles that cross each driven joint."""

from pydantic import PositiveFloat

from exobench.sensors.base import Sensor, SensorSetup
from exobench.sensors.truth import Truth
from exobench.settings import Settings


class EnvelopeSettings(Settings):
    """The scale of the envelopes."""

    full_effort_nm: PositiveFloat = 100.0
    """The wearer's torque at which an envelope reads 1."""


class EmgEnvelopes(Sensor):
    """emg_flexors_knee_r, emg_extensors_knee_r and so on: the wearer's effort in each direction.

    It is an ideal envelope, with no co-contraction and no lead over the torque.
    """

    Settings = EnvelopeSettings

    def __init__(self, setup: SensorSetup, settings: EnvelopeSettings | None = None) -> None:
        super().__init__(setup, settings)
        self.channels = tuple(
            f"emg_{group}_{joint}" for joint in setup.joints for group in ("flexors", "extensors")
        )

    def measure(self, truth: Truth) -> dict[str, float]:
        readings = {}
        for joint, torque in truth.effort.items():
            level = torque / self.settings.full_effort_nm
            readings[f"emg_flexors_{joint}"] = max(level, 0.0)
            readings[f"emg_extensors_{joint}"] = max(-level, 0.0)
        return readings
