"""Adaptive oscillators: one gait phase, and a Fourier series of it for each joint."""

import math
from collections.abc import Mapping

import numpy as np
from pydantic import Field

from exobench import settings as base
from exobench.predictors.base import Predictor, PredictorSetup
from exobench.predictors.oscillator.cadence import (
    LONGEST_STRIDE,
    SHORTEST_STRIDE,
    STILL,
    RecentStrides,
)
from exobench.predictors.stepwise import LONGEST_HORIZON
from exobench.signals import Forecast, Sample

_SEARCH_EVERY = 0.3
"""Seconds between checks of the cadence."""
_LOCKED = 0.3
_LOST = 0.8
"""The forecast fades to hold as the error's power goes between these shares of the motion's."""


class Oscillator(Predictor):
    """Adaptive oscillators that lock on to the stride.

    Joint j is ŷⱼ = Re Σₖ cⱼₖ exp(ikφ). With eⱼ = yⱼ − ŷⱼ and the phase error
    δ = Σⱼ eⱼ ŷⱼ′ / mean(Σⱼ ŷⱼ′²), it follows φ̇ = ω (1 + νφ δ), ω̇ = νω ω² δ and
    ċⱼₖ ∝ eⱼ exp(−ikφ). It needs two like strides to lock on, and holds until then.
    """

    class Settings(base.Settings):
        harmonics: int = Field(6, ge=1, le=12)
        """Multiples of the stride frequency in each joint's shape."""
        phase_gain: float = Field(0.8, gt=0, le=3)
        """Share of a phase error corrected in a radian of the stride (νφ)."""
        frequency_gain: float = Field(0.08, ge=0, le=1)
        """How fast the cadence adapts (νω); above a quarter of `phase_gain` squared it rings."""
        shape_strides: float = Field(3.0, ge=1, le=100)
        """Strides over which the shape is learnt; fewer adapts faster and is noisier."""
        residual_ms: float = Field(120.0, ge=10, le=2000)
        """Width of the Gaussian with which the newest error fades from the forecast."""

    def __init__(self, setup: PredictorSetup, settings: base.Settings | None = None) -> None:
        super().__init__(setup, settings)
        joints = len(setup.joints)
        self._orders = np.arange(self.settings.harmonics + 1)
        self._shape = np.zeros((joints, len(self._orders)), complex)
        self._derive = (1j * self._orders) ** np.arange(3)[:, None]
        self._learning = np.where(self._orders, 2, 1) / (math.tau * self.settings.shape_strides)
        self._time = self._searched = -math.inf
        self._phase = 0.0
        self._frequency = math.tau
        self._recent = RecentStrides(joints)
        self._times = [-math.inf] * joints
        self._angles = [0.0] * joints
        self._residuals = [0.0] * joints
        self._means = [0.0] * joints
        self._error_powers = [0.0] * joints
        self._motion_powers = [0.0] * joints
        self._seeded = False
        self._trust = 0.0

    def observe(self, sample: Sample) -> None:
        time = sample.time
        fresh = {}
        for index, joint in enumerate(self.setup.joints):
            angle = sample.values.get(joint, math.nan)
            if math.isfinite(angle) and math.isfinite(time):
                self._recent.add(index, time, angle)
                if time > self._times[index]:
                    fresh[index] = angle
        if not fresh:
            return
        if self._seeded:
            self._adapt(time, fresh)
        self._time = max(self._time, time)
        for index, angle in fresh.items():
            self._times[index] = time
            self._angles[index] = angle
        if time - self._searched >= _SEARCH_EVERY and -math.inf not in self._times:
            self._searched = time
            self._search()
        if self._seeded:
            fitted = self._shape.dot(self._waves(time)).real.tolist()
            for index, angle in fresh.items():
                self._residuals[index] = angle - fitted[index]
            floor = STILL**2
            share = (sum(self._error_powers) + floor) / (sum(self._motion_powers) + floor)
            self._trust = min(1.0, max(0.0, (_LOST - share) / (_LOST - _LOCKED)))

    def forecast(self, time: float) -> Forecast | None:
        if -math.inf in self._times:
            return None
        trust = self._trust
        width = self.settings.residual_ms / 1000
        if not trust:
            return Forecast(np.array(self._angles, float), *np.zeros((2, len(self._angles))))
        # The phase slows smoothly to rest, so that the leg does not walk on through an outage.
        horizon = time - self._time
        brake = 1 + (horizon / LONGEST_HORIZON) ** 6
        phase = self._phase + self._frequency * horizon * brake ** (-1 / 6)
        rate = self._frequency * brake ** (-7 / 6)
        rate_slope = -7 * rate * horizon**5 / (LONGEST_HORIZON**6 * brake)
        series = self._shape.dot((self._derive * np.exp(1j * phase * self._orders)).T).real
        rows = []
        for index, (angle, slope, curvature) in enumerate(series.tolist()):
            age = (time - self._times[index]) / width
            residual = self._residuals[index] * math.exp(-(age**2) / 2)
            bend = residual * (age**2 - 1) / width**2
            rows.append(
                (
                    trust * (angle + residual) + (1 - trust) * self._angles[index],
                    trust * (slope * rate - residual * age / width),
                    trust * (curvature * rate**2 + slope * rate_slope + bend),
                )
            )
        return Forecast(*np.array(rows).T)

    def indicators(self) -> Mapping[str, float]:
        """`lock` from 0 to 1, and while that is above 0, `cadence_hz` and `gait_phase`.

        The phase runs from 0 to 1, from the peak of the first joint's fundamental.
        """
        if not self._trust:
            return {"lock": 0.0}
        return {
            "lock": self._trust,
            "cadence_hz": self._frequency / math.tau,
            "gait_phase": float(self._phase + np.angle(self._shape[0, 1])) / math.tau % 1,
        }

    def _waves(self, time: float) -> np.ndarray:
        return np.exp(1j * (self._phase + self._frequency * (time - self._time)) * self._orders)

    def _adapt(self, time: float, fresh: Mapping[int, float]) -> None:
        waves = self._waves(time)
        frequency = self._frequency
        fitted, slopes = (self._derive[:2] * waves).dot(self._shape.T).real.tolist()
        derivative = self._shape * self._orders
        slope_power = float(np.vdot(derivative, derivative).real) / 2 + STILL**2
        pull = 0.0
        corrections = np.zeros((len(fitted), 1))
        for index, angle in fresh.items():
            # Radians of the stride that this sample stands for. One after a gap is only one sample.
            arc = min(frequency * (time - self._times[index]), 0.3)
            error = angle - fitted[index]
            pull += arc * error * slopes[index] / slope_power
            corrections[index] = arc * error
            weight = arc / 2
            self._means[index] += weight * (angle - self._means[index])
            motion = angle - self._means[index]
            self._error_powers[index] += weight * (error**2 - self._error_powers[index])
            self._motion_powers[index] += weight * (motion**2 - self._motion_powers[index])
        self._shape += corrections * (self._learning * waves.conj())
        advance = frequency * max(time - self._time, 0.0) + self.settings.phase_gain * pull
        self._phase = (self._phase + advance) % math.tau
        frequency *= 1 + self.settings.frequency_gain * pull
        self._frequency = min(max(frequency, math.tau / LONGEST_STRIDE), math.tau / SHORTEST_STRIDE)

    def _search(self) -> None:
        """Start afresh from the last stride if the oscillators have not caught its rhythm.

        By themselves they pull in from nearby cadences only, and may settle on half or double.
        """
        stride = self._recent.stride_time(self._time)
        if stride is None:
            return
        if self._trust == 1 and abs(self._frequency * stride / math.tau - 1) < 0.1:
            return
        turns = np.arange(64) / 64 - 63 / 64
        angles = self._recent.angles(self._time + stride * turns)
        waves = np.exp(-1j * math.tau * np.outer(turns, self._orders))
        self._shape = angles @ waves * np.where(self._orders, 2, 1) / len(turns)
        self._phase = 0.0
        self._frequency = math.tau / stride
        self._seeded = True
        self._means = angles.mean(axis=1).tolist()
        self._motion_powers = angles.var(axis=1).tolist()
        self._error_powers = [0.0] * len(angles)
        self._residuals = (np.array(self._angles) - self._shape.sum(axis=1).real).tolist()
