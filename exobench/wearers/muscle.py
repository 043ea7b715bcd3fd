"""The two muscle models of Zeng, Yang and Yin (2019). The paper gives no values: ours are assumed.

Lengths are in optimal fibre lengths, velocities in those a second and negative in shortening, and
forces in maximal isometric forces. A model gives the force of full activation, and the passive one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

MuscleModel = Callable[[float, float], tuple[float, float]]

ACTIVATION_S = 0.015
DEACTIVATION_S = 0.05
_A = 0.25
_B = -2.5
_DRAG = -0.01
"""a, b and b_c of eq. 19. The last two are negative, so that shortening weakens the muscle."""
_STRETCH_GAIN = 0.5
_STRETCH_RATE = 1.0
"""A and q of eq. 19."""
_TITIN = 0.07
_SLACK = 0.9
_TITIN_RATE = 1.0
"""c₁, l₀ and c₃ of eq. 21."""


def _force_length(length: float) -> float:
    """The parabola of eq. 1 that peaks at 1 and ends at 0.5 and 1.5."""
    return 1 - 4 * (length - 1) ** 2 if 0.5 < length < 1.5 else 0.0


def hill(length: float, velocity: float) -> tuple[float, float]:
    """Eq. 1, which leaves out the effect of velocity."""
    return _force_length(length), math.exp(10 * length - 15)


def semi_phenomenological(length: float, velocity: float) -> tuple[float, float]:
    """Eq. 12 and 19 for the myosin motors, and eq. 21 for titin. Neither can push."""
    if velocity <= 0:
        change = max((1 + _A) * (_B / (velocity + _B) - 1) - _DRAG * velocity, -1.0)
    else:
        change = -_STRETCH_GAIN * math.expm1(-_STRETCH_RATE * velocity)
    viscous = 2 / math.pi * math.atan(_TITIN_RATE * velocity) + 1
    return _force_length(length) * (1 + change), _TITIN * max(length - _SLACK, 0.0) * viscous


MODELS: dict[str, MuscleModel] = {"hill": hill, "semi-phenomenological": semi_phenomenological}


@dataclass(frozen=True, slots=True)
class Muscle:
    """A group of muscles on a rigid tendon, with a constant moment arm (eq. 2 to 6)."""

    model: MuscleModel
    peak_torque: float
    """F₀ r cos φ in N·m, negative for one that extends."""
    optimal_angle: float
    stretch: float
    """Optimal fibre lengths for each radian of flexion: b₁ / (l₀ cos φ)."""

    def torques(self, angle: float, velocity: float) -> tuple[float, float]:
        """The flexing torque of full activation, and the passive one, in N·m."""
        stretch = self.stretch
        active, passive = self.model(1 + stretch * (angle - self.optimal_angle), stretch * velocity)
        return self.peak_torque * active, self.peak_torque * passive


def activation_law(step: float) -> Callable[[float, float], float]:
    """Activation one step on, from activation and excitation: ȧ = (u − a) / τ, solved exactly."""
    rise = -math.expm1(-step / ACTIVATION_S)
    fall = -math.expm1(-step / DEACTIVATION_S)
    return lambda a, u: a + (u - a) * (rise if u > a else fall)
