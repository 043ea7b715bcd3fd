"""The part of the leg's measured acceleration that its drives can safely supply."""

import math

from exobench.controllers.base import ControllerSetup
from exobench.signals import Feedback

FILTER_S = 0.003
_FORGET_LAG_S = 0.5


class OwnAcceleration:
    """α q̈ from the encoders. Fed through the mass matrix, it hides that fraction of the inertia.

    Acceleration that is T late acts as a negative damper of K T α / (1 − α) where the leg rings on
    straps of stiffness K. α is lowered until that is at most half of the straps' damping D. The
    other half is for the lag that no stamp shows: the command link and the drives.
    """

    def __init__(self, setup: ControllerSetup, largest_fraction: float) -> None:
        self._setup = setup
        self._largest = largest_fraction
        self._last: tuple[float, list[float]] | None = None
        self._filtered = [0.0] * len(setup.joints)
        self._lag = 0.0
        self._forget = math.exp(-setup.period / _FORGET_LAG_S)

    def update(self, time: float, feedback: Feedback) -> list[float]:
        """The acceleration to supply at this tick, in rad/s²."""
        velocity = feedback.velocity.tolist()
        stamp, before = self._last or (feedback.time, velocity)
        if (step := feedback.time - stamp) > 0:
            gain = -math.expm1(-step / FILTER_S)
            for joint, old in enumerate(self._filtered):
                self._filtered[joint] += gain * ((velocity[joint] - before[joint]) / step - old)
        self._last = feedback.time, velocity
        lag = time - feedback.time + step + self._setup.period / 2 + FILTER_S
        self._lag = max(lag, self._forget * self._lag)
        fraction = self.fraction(self._lag)
        return [fraction * each for each in self._filtered]

    def fraction(self, lag: float) -> float:
        """α for an acceleration that is `lag` seconds late."""
        spring = 2 * self._setup.strap_stiffness * lag
        damper = self._setup.strap_damping
        return min(self._largest, damper / (damper + spring)) if spring else self._largest
