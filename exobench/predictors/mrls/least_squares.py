"""Recursive least squares with forgetting: Zhang et al. (2015), eq. 6 to 8."""

from typing import NamedTuple

import numpy as np

from exobench.signals import Vector

_INITIAL_GAIN = 1e5
"""F(−1) = p₀ I, in 1/rad². Forgetting pauses while the trace of F is above its first value."""


class Fit(NamedTuple):
    """An autoregressive model's parameters θ and gain F. Old fits stay valid, to go back to."""

    coefficients: Vector
    gain: Vector
    updates: int = 0
    squared_error: float = 0.0
    """The sum of its squared errors, each taken before learning from the sample."""
    change: float = 0.0
    """The last update's Δθᵀ F⁻¹ Δθ. The plain length of Δθ would be ruled by the directions
    that gait does not excite, in which θ wanders freely."""

    @classmethod
    def hold(cls, order: int) -> "Fit":
        return cls(np.eye(order)[0], _INITIAL_GAIN * np.eye(order))

    def updated(self, past: list[float], value: float, forgetting: float) -> "Fit":
        """The fit after `value` has followed `past`, whose newest comes last."""
        order = len(self.coefficients)
        regressor = np.array(past[: -order - 1 : -1])
        if self.gain.trace() > order * _INITIAL_GAIN:
            forgetting = 1.0
        direction = self.gain.dot(regressor)
        scale = forgetting + float(regressor.dot(direction))
        error = value - float(regressor.dot(self.coefficients))
        return Fit(
            self.coefficients + direction * (error / scale),
            (self.gain - direction[:, None] * direction / scale) / forgetting,
            self.updates + 1,
            self.squared_error + error**2,
            error**2 * (1 - forgetting / scale),
        )
