"""What the loop knows of sensors: sources of packets, one for each link."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from exobench.plants.base import Plant
from exobench.runtime.packets import FeedbackPacket
from exobench.sensors.encoders import Encoders
from exobench.sensors.instrument import Instrument
from exobench.sensors.torque import CuffForce, DriveTorque
from exobench.sensors.truth import Truth
from exobench.signals import PRESSURES, Sample


@dataclass(frozen=True)
class SampleSource:
    """The sensors on the wearer that share a link. They send a Sample `rate_hz` times a second."""

    link: str
    rate_hz: float
    samples: Iterator[Sample]
    instruments: Sequence[Instrument]
    """Those whose readings travel in the same packets."""
    truth_at: Callable[[float], Truth]

    def read(self, time: float) -> Sample:
        """The next packet."""
        return self.complete(next(self.samples), time)

    def complete(self, sample: Sample, time: float) -> Sample:
        """A sample with the instruments' readings added."""
        if not self.instruments:
            return sample
        truth = self.truth_at(time)
        values = dict(sample.values)
        for instrument in self.instruments:
            values |= instrument.read(truth)
        return Sample(sample.time, values)


class FeedbackSource:
    """The sensors on the exoskeleton. They send a packet with each reading of the encoders."""

    def __init__(
        self,
        plant: Plant,
        encoders: Encoders,
        instruments: Sequence[Instrument],
        truth_at: Callable[[float], Truth],
    ) -> None:
        self.rate_hz = encoders.rate_hz
        self._plant = plant
        self._encoders = encoders
        self._instruments = instruments
        self._truth_at = truth_at
        self._has_soles = PRESSURES[0] in plant.channels

    @property
    def velocity(self) -> list[float]:
        """The encoders' newest velocity, which the drives have without any link."""
        return self._encoders.velocity

    def read(self, time: float) -> FeedbackPacket:
        """The packet for this instant."""
        plant = self._plant
        encoders = self._encoders
        encoders.read(plant.state.angle)
        pressure = [plant.channels[name] for name in PRESSURES] if self._has_soles else None
        strap_torque = None
        drive_torque: list[float] | None = plant.drive_torque
        channels: dict[str, float] = {}
        if self._instruments:
            truth = self._truth_at(time)
            for instrument in self._instruments:
                readings = instrument.read(truth)
                if isinstance(instrument.sensor, CuffForce):
                    arms = instrument.sensor.lever_arms
                    strap_torque = self._by_joint({j: arms[j] * n for j, n in readings.items()})
                elif isinstance(instrument.sensor, DriveTorque):
                    drive_torque = self._by_joint(readings)
                else:
                    channels |= readings
        return FeedbackPacket(
            time, encoders.angle, encoders.velocity, pressure, strap_torque, drive_torque, channels
        )

    def _by_joint(self, readings: Mapping[str, float]) -> list[float] | None:
        """A vector is whole or absent."""
        joints = self._plant.joints
        return [readings[joint] for joint in joints] if len(readings) == len(joints) else None
