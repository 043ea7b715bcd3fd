"""A sensor as it really reads: at its own rate, with errors and faults."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from exobench.plugins import PLUGIN_FAILURES, blame
from exobench.sensors.base import Sensor
from exobench.sensors.faults import FaultPlayer, SensorFault
from exobench.settings import Settings
from exobench.signals import Datasets

if TYPE_CHECKING:
    from exobench.sensors.truth import Truth

_DRAWS = 1024


class InstrumentSettings(Settings):
    """What makes a sensor imperfect. Sizes are in the sensor's own unit."""

    link: Literal["feedback", "sensor"] | None = None
    """The link in whose packets it travels. Default: "sensor" for gyros and accelerometers, and
    otherwise "feedback". On "sensor", the predictor gets it too."""
    rate_hz: PositiveFloat | None = None
    """Readings a second. The packets in between repeat the last. Default: one for each packet."""
    noise: NonNegativeFloat = 0.0
    """Standard deviation of white noise."""
    bias: float = 0.0
    """A constant error."""
    drift_per_sqrt_s: NonNegativeFloat = 0.0
    """A further bias that is a random walk from zero: its standard deviation after one second."""
    resolution: float = Field(0.0, ge=0)
    """Quantisation step; 0 for none."""
    saturation: PositiveFloat | None = None
    """The largest size that it can read. Default: no limit."""
    faults: tuple[SensorFault, ...] = ()
    """Such as [{ kind = "dead", start_s = 12, duration_ms = 500 }]."""


class Instrument:
    """A Sensor with its errors: bias, drift and noise, then faults, saturation and quantisation."""

    def __init__(
        self, name: str, sensor: Sensor, settings: InstrumentSettings, rng: np.random.Generator
    ) -> None:
        self.name = name
        self.sensor = sensor
        self.link = settings.link or sensor.link
        self.settings = settings
        strikes = [fault.strike for fault in settings.faults]
        self._faults = FaultPlayer(strikes, sensor.channels) if strikes else None
        self._normal = _standard_normal(rng)
        self._biases = dict.fromkeys(sensor.channels, settings.bias)
        self._due = 0.0
        self._last_time = 0.0
        self._held: Mapping[str, float] = {}
        self._log: list[float] = []

    def read(self, truth: "Truth") -> Mapping[str, float]:
        """A new reading if one is due, and otherwise the last."""
        if truth.time >= self._due - 1e-9:
            if rate := self.settings.rate_hz:
                self._due = (math.floor(truth.time * rate + 1e-6) + 1) / rate
            try:
                self._held = self._reading(truth)
            except PLUGIN_FAILURES as error:
                raise blame(f"At {truth.time:.3f} s the sensor {self.name}", error) from error
            self._log.append(truth.time)
            self._log += [self._held.get(name, math.nan) for name in self.sensor.channels]
        return self._held

    def drain(self) -> Datasets:
        """Each reading since the last call, before any link. NaN where there was none."""
        channels = self.sensor.channels
        time, *columns = np.array(self._log).reshape(-1, 1 + len(channels)).T
        self._log.clear()
        group = f"sensors/{self.name}"
        pairs = zip(channels, columns, strict=True)
        table = {
            f"{group}/{name.replace('/', '_')}": (rows, self.sensor.unit) for name, rows in pairs
        }
        return table | {f"{group}/time": (time, "s")}

    def _reading(self, truth: "Truth") -> dict[str, float]:
        settings = self.settings
        true = self.sensor.measure(truth)
        if not isinstance(true, Mapping) or not true.keys() <= self._biases.keys():
            names = ", ".join(self.sensor.channels)
            raise ValueError(f"measure() returned {true!r}, not a dictionary of {names}")
        wander = settings.drift_per_sqrt_s * math.sqrt(truth.time - self._last_time)
        self._last_time = truth.time
        values = {}
        for name in self._biases:
            # Every channel draws each time, so that a gap in one leaves the others' noise alone.
            self._biases[name] += wander * next(self._normal)
            error = self._biases[name] + settings.noise * next(self._normal)
            if math.isfinite(value := true.get(name, math.nan)):
                values[name] = float(value) + error
        if self._faults:
            values = self._faults.apply(truth.time, values)
        return {name: self.sensor.output(self._converted(value)) for name, value in values.items()}

    def _converted(self, value: float) -> float:
        if limit := self.settings.saturation:
            value = min(max(value, -limit), limit)
        if step := self.settings.resolution:
            value -= math.remainder(value, step)
        return value


def _standard_normal(rng: np.random.Generator) -> Iterator[float]:
    while True:
        yield from rng.standard_normal(_DRAWS).tolist()
