"""The scenario's [force_sensor] table, and the load cell in the shank's cuff."""

import math

import numpy as np
from pydantic import Field

from exobench.settings import Settings


class ForceSettings(Settings):
    """The force sensor at the shank, on the "knee" plant. Noise and drift are assumptions."""

    noise_n: float = Field(0.5, ge=0, le=1000)
    """Standard deviation of each reading's white noise, before the low-pass."""
    drift_n_per_sqrt_s: float = Field(0.05, ge=0, le=1000)
    """The bias is a random walk from zero: its standard deviation after one second."""
    cutoff_hz: float = Field(10.0, ge=0.1)
    """Of a causal Butterworth low-pass of order 3, which lags by about 0.32 s / cutoff_hz."""


class ForceSensor:
    def __init__(self, settings: ForceSettings, rate_hz: float, rng: np.random.Generator) -> None:
        from scipy import signal

        self._sections = signal.butter(3, settings.cutoff_hz, fs=rate_hz, output="sos").tolist()
        self._states = [[0.0, 0.0] for _ in self._sections]
        self._noise, self._drift = (
            settings.noise_n,
            settings.drift_n_per_sqrt_s / math.sqrt(rate_hz),
        )
        self._rng, self._bias = rng, 0.0

    def read(self, force: float) -> float:
        """The next reading, in N."""
        noise, drift = self._rng.standard_normal(2).tolist()
        value = force + self._bias + self._noise * noise
        self._bias += self._drift * drift
        # For one sample, a call of SciPy's sosfilt costs thirty times this.
        for (b0, b1, b2, _, a1, a2), state in zip(self._sections, self._states, strict=True):
            given, value = value, b0 * value + state[0]
            state[:] = b1 * given - a1 * value + state[1], b2 * given - a2 * value
        return value
