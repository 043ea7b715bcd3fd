"""The scenario's [force_sensor] table, and the load cell in the shank's cuff."""

import math

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from exobench.sensors.faults import SensorFault
from exobench.sensors.instrument import InstrumentSettings
from exobench.settings import Settings


class ForceSettings(Settings):
    """The load cells in the cuffs. Noise and drift are assumptions.

    The "knee" plant always has one for its predictor, which takes only noise, drift and cutoff.
    """

    enabled: bool = False
    """Measure strap torque, for feedback.strap_torque: each cuff's force times its lever arm."""
    noise_n: float = Field(0.5, ge=0, le=1000)
    """Standard deviation of each reading's white noise."""
    drift_n_per_sqrt_s: float = Field(0.05, ge=0, le=1000)
    """The bias is a random walk from zero: its standard deviation after one second."""
    cutoff_hz: float = Field(10.0, ge=0.1)
    """On the "knee" plant, of the predictor's causal Butterworth low-pass of order 3, which lags by
    about 0.32 s / cutoff_hz."""
    rate_hz: PositiveFloat | None = None
    """Readings a second. Default: one with each reading of the encoders."""
    bias_n: float = 0.0
    """A constant error."""
    resolution_n: NonNegativeFloat = 0.0
    """Quantisation step; 0 for none."""
    saturation_n: PositiveFloat | None = None
    """The largest force that a cell can read. Default: no limit."""
    faults: tuple[SensorFault, ...] = ()
    """Such as [{ kind = "dead", start_s = 12, channels = ["knee_r"] }]. Sizes are in N."""

    @property
    def instrument(self) -> InstrumentSettings:
        """The same in the terms of any sensor."""
        return InstrumentSettings(
            rate_hz=self.rate_hz,
            noise=self.noise_n,
            bias=self.bias_n,
            drift_per_sqrt_s=self.drift_n_per_sqrt_s,
            resolution=self.resolution_n,
            saturation=self.saturation_n,
            faults=self.faults,
        )


class ForceSensor:
    """The knee rig's filtered load cell, after Zeng, Yang and Yin (2019)."""

    def __init__(self, settings: ForceSettings, rate_hz: float, rng: np.random.Generator) -> None:
        from scipy import signal

        self._sections = signal.butter(3, settings.cutoff_hz, fs=rate_hz, output="sos").tolist()
        self._states = [[0.0, 0.0] for _ in self._sections]
        self._noise = settings.noise_n
        self._drift = settings.drift_n_per_sqrt_s / math.sqrt(rate_hz)
        self._rng = rng
        self._bias = 0.0

    def read(self, force: float) -> float:
        """The next reading, in N."""
        noise, drift = self._rng.standard_normal(2).tolist()
        value = force + self._bias + self._noise * noise
        self._bias += self._drift * drift
        # For one sample, a call of SciPy's sosfilt costs thirty times this.
        for (b0, b1, b2, _, a1, a2), state in zip(self._sections, self._states, strict=True):
            given = value
            value = b0 * value + state[0]
            state[:] = b1 * given - a1 * value + state[1], b2 * given - a2 * value
        return value
