"""Judges a gait model by how its own recent forecasts came true."""

import math

import numpy as np

from exobench.signals import Vector

CHECK_S = 0.1
"""How far ahead the forecasts that are judged look."""

_KNOWN = 0.3
_STRANGE = 0.7
"""Trust goes from 1 to 0 as the error's power goes between these shares of holding's."""
_MEMORY_S = 0.15
"""With six joints. Fewer need longer, since each rests for part of a stride."""
_FALL_S = 0.15
_RISE_S = 0.3
_CALIBRATION_S = 3.0
_LEAST_ERROR = math.radians(0.3)


class Conformity:
    """The trust in a gait model, from 0 to 1.

    A gait is known while the model predicts it far better than holding the angles does.
    """

    def __init__(self, joints: int) -> None:
        self._memory = _MEMORY_S * math.sqrt(6 / joints)
        self._error = np.zeros(joints)
        self._level = 0.0
        self._wanted = 0.0
        self.movement = np.full(joints, math.radians(5) ** 2)
        """The recent mean square of each joint's travel in CHECK_S."""
        self.inflation = np.ones(joints)
        """Each joint's squared errors over the variance that the model gave them."""

    @property
    def trust(self) -> float:
        """The model's share in the forecast, from 0 to 1."""
        return self._level**2 * (3 - 2 * self._level)

    def restart(self) -> None:
        """Forget the errors of an estimate that has been replaced."""
        self._error = np.minimum(self._error, _KNOWN * self.movement)

    def judge(self, step: float, travel: Vector, error: Vector, variance: Vector) -> None:
        """Take in an outcome, `step` seconds after the last. NaN is an unknown value."""
        weight = -math.expm1(-step / self._memory)
        _blend(self.movement, travel**2, weight)
        _blend(self._error, error**2, weight)
        judged = ~np.isnan(error)
        if judged.any():
            floor = _LEAST_ERROR**2
            share = (self._error[judged] + floor).sum() / (self.movement[judged] + floor).sum()
            self._wanted = min(max((_STRANGE - share) / (_STRANGE - _KNOWN), 0.0), 1.0)
            ratio = np.minimum(error**2 / variance, 16 * self.inflation)
            _blend(self.inflation, ratio, -self.trust * math.expm1(-step / _CALIBRATION_S))

    def advance(self, step: float, tracking: bool) -> None:
        """Move the trust towards the verdict, at a limited rate."""
        change = self._wanted * tracking - self._level
        self._level += min(max(change, -step / _FALL_S), step / _RISE_S)


def _blend(mean: Vector, values: Vector, weight: float) -> None:
    np.add(mean, weight * (values - mean), out=mean, where=~np.isnan(values))
