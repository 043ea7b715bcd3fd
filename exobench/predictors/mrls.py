"""An autoregressive model learnt online over a lossy link, after Zhang et al. (2015)."""

import math
from operator import mul

import numpy as np
from pydantic import Field

from exobench.predictors.stepwise import Steps, Stepwise, Track
from exobench.signals import Vector

_INITIAL_GAIN = 1e5
"""F(−1) = p₀ I, in 1/rad². Forgetting pauses while the trace of F is above its first value."""
_RANGE_MARGIN = 0.25
"""A forecast may leave the range of angles seen so far by this share of that range."""


class Mrls(Stepwise):
    """An autoregressive model, fitted online and rolled forward (Zhang 2015).

    It learns within a second or two and needs no repeated stride, but its error grows fast with
    the horizon and with sensor noise.
    """

    class Settings(Stepwise.Settings):
        order: int = Field(10, ge=1, le=200)
        """Past samples in the model (n)."""
        forgetting: float = Field(0.997, ge=0.5, le=1)
        """Weight left to older data at each sample (λ); lower adapts faster and is noisier."""

    def _track(self) -> Track:
        return Autoregression(
            self.settings.order, self.settings.forgetting, self.setup.sample_period
        )


class Autoregression:
    """One joint's model y(k) = θ·[y(k−1) ... y(k−n)], fitted by eq. 14 to 16. It starts as hold."""

    def __init__(self, order: int, forgetting: float, period: float) -> None:
        self._order, self._forgetting, self._period = order, forgetting, period
        self.coefficients = np.eye(order)[0]
        self._gain = _INITIAL_GAIN * np.eye(order)
        self._updates = 0
        self.newest = -math.inf
        self._low, self._high = math.inf, -math.inf
        # Oldest first, a period apart, ending at `newest`. What is not measured is a stand-in.
        self._values: list[float] = []
        self._measured: list[bool] = []

    def add(self, time: float, value: float) -> bool:
        steps = round(min((time - self.newest) / self._period, self._order + 2))
        if steps <= 0 and (-steps >= len(self._values) or self._measured[steps - 1]):
            return False
        self._low, self._high = min(self._low, value), max(self._high, value)
        if steps <= 0:
            self._repair(len(self._values) - 1 + steps, value)
            return True
        if steps > self._order + 1:  # The whole regressor would be stand-ins.
            self._values, self._measured, steps = [], [], 1
        for _ in range(steps - 1):
            self._values.append(self._next(self._values, self.coefficients.tolist()))
            self._measured.append(False)
        if len(self._values) >= self._order:
            self._learn(np.array(self._values[: -self._order - 1 : -1]), value)
        self._values.append(value)
        self._measured.append(True)
        del self._values[: -3 * self._order], self._measured[: -3 * self._order]
        self.newest = time
        return True

    def plan(self, end: float) -> None:
        # Scaling θᵢ by ρ⁻ⁱ divides every pole by ρ, which makes an unstable fit marginally stable.
        companion = np.eye(self._order, k=-1)
        companion[0] = self.coefficients
        radius = max(1.0, np.abs(np.linalg.eigvals(companion)).max())
        self._stable = (self.coefficients / radius ** np.arange(1, self._order + 1)).tolist()
        self._path = self._values.copy()
        self._present = len(self._values) - 1 + round((end - self.newest) / self._period)

    def ahead(self, steps: Steps) -> Vector:
        held, path = self._values[-1], self._path
        if len(self._values) < self._order:
            return np.full((1, len(steps)), held)
        for _ in range(self._present + steps[-1] + 1 - len(path)):
            path.append(self._next(path, self._stable))
        # A fit to fewer than several samples for each coefficient is wild, so it fades in.
        trust = min(1.0, max(0.0, (self._updates / self._order - 2) / 4))
        return held + trust * (np.take(path, [steps + self._present], mode="clip") - held)

    def _learn(self, regressor: Vector, value: float) -> None:
        wound_up = self._gain.trace() > self._order * _INITIAL_GAIN
        forgetting = 1.0 if wound_up else self._forgetting
        direction = self._gain.dot(regressor)
        scale = forgetting + regressor.dot(direction)
        error = value - regressor.dot(self.coefficients)
        self.coefficients = self.coefficients + direction * (error / scale)
        self._gain = (self._gain - np.outer(direction, direction) / scale) / forgetting
        self._updates += 1

    def _repair(self, place: int, value: float) -> None:
        """Put a late sample in its stand-in's place, and renew the stand-ins after it."""
        self._values[place], self._measured[place] = value, True
        for later in range(place + 1, len(self._values)):
            if not self._measured[later]:
                self._values[later] = self._next(self._values[:later], self.coefficients.tolist())

    def _next(self, values: list[float], coefficients: list[float]) -> float:
        if len(values) < self._order:
            return values[-1]
        margin = _RANGE_MARGIN * (self._high - self._low)
        value = sum(map(mul, coefficients, reversed(values)))
        return min(max(value, self._low - margin), self._high + margin)
