"""The scenario's [emg] table, and the raw signal of a pair of surface electrodes."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from exobench.sensors.emg import WINDOW_S, Kind
from exobench.settings import Settings
from exobench.signals import Vector

RATE_HZ = 2000
_BLOCK = 4000
_MUSCLE_BAND_HZ = (30.0, 150.0)
_ARTEFACT_BAND_HZ = (1.0, 8.0)
_THIRD_HARMONIC = 0.05


class EmgSettings(Settings):
    """Surface EMG of the rectus femoris, on the "knee" plant. The sizes are assumptions."""

    feature: Kind = "energy-kernel"
    """What is sent as emg_rf: "energy-kernel" or "rms"."""
    window_ms: float = Field(1000 * WINDOW_S, ge=5, le=2000)
    """The feature's window. A longer one is smoother, and lags by half its length."""
    mains_hz: Literal[50, 60] = 50
    """Of the hum and of the notch: 50 or 60."""
    hum_mv: float = Field(0.1, ge=0, le=100)
    """Amplitude of the hum. Its third harmonic, which the notch lets through, has 5 % of that."""
    artefact_mv: float = Field(0.1, ge=0, le=100)
    """RMS of the motion artefact, from 1 to 8 Hz, for each rad/s of the knee."""
    drift_mv_per_sqrt_s: float = Field(0.05, ge=0, le=100)
    """The electrodes' offset is a random walk: its standard deviation after one second."""
    noise_mv: float = Field(0.005, ge=0, le=100)
    """Standard deviation of the amplifier's white noise."""


class Electrodes:
    """gain × excitation × shaped noise of RMS 1, plus artefact, hum, drift and white noise."""

    def __init__(self, settings: EmgSettings, gain_mv: float, rng: np.random.Generator) -> None:
        self._settings = settings
        self._gain = gain_mv
        muscle, skin, self._rng = rng.spawn(3)
        self._muscle = _Band(_MUSCLE_BAND_HZ, muscle)
        self._skin = _Band(_ARTEFACT_BAND_HZ, skin)
        self._phase = self._rng.uniform(0, math.tau)
        self._offset = 0.0
        self._drawn = 0
        self._ahead = np.empty((3, 0))

    def read(self, excitation: Vector, velocity: Vector) -> Vector:
        """The next samples in mV, given the muscle's excitation and the knee's rad/s at each."""
        while self._ahead.shape[1] < len(excitation):
            self._ahead = np.hstack([self._ahead, self._draw()])
        muscle, skin, rest = self._ahead[:, : len(excitation)]
        self._ahead = self._ahead[:, len(excitation) :]
        return excitation * muscle + velocity * skin + rest

    def _draw(self) -> Vector:
        settings = self._settings
        rng = self._rng
        times = np.arange(self._drawn, self._drawn + _BLOCK) / RATE_HZ
        phase = math.tau * settings.mains_hz * times + self._phase
        hum = settings.hum_mv * (np.sin(phase) + _THIRD_HARMONIC * np.sin(3 * phase))
        steps = rng.normal(0, settings.drift_mv_per_sqrt_s / math.sqrt(RATE_HZ), _BLOCK)
        drift = self._offset + steps.cumsum()
        self._drawn = self._drawn + _BLOCK
        self._offset = drift[-1]
        rest = hum + drift + rng.normal(0, settings.noise_mv, _BLOCK)
        muscle = self._gain * self._muscle.draw()
        skin = settings.artefact_mv * self._skin.draw()
        return np.array([muscle, skin, rest])


class _Band:
    """Gaussian noise of RMS 1 within a band."""

    def __init__(self, band_hz: tuple[float, float], rng: np.random.Generator) -> None:
        from scipy import signal

        self._filter = signal.sosfilt
        self._rng = rng
        self._sections = signal.butter(2, band_hz, "bandpass", fs=RATE_HZ, output="sos")
        self._state = np.zeros((len(self._sections), 2))
        self._scale = 1 / np.linalg.norm(self._filter(self._sections, signal.unit_impulse(_BLOCK)))

    def draw(self) -> Vector:
        white = self._rng.normal(0, self._scale, _BLOCK)
        shaped, self._state = self._filter(self._sections, white, zi=self._state)
        return shaped
