"""Letting the reference lead the leg only once the forecast has earned it."""

import math

from exobench.runtime.forecast_errors import ForecastErrors
from exobench.signals import Feedback, Forecast

_EVIDENCE_S = 0.3
_GOOD_RAD = math.radians(2.5)
_GOOD_FRACTION_OF_HOLD = 0.4
_RISE_S = 0.5
_FALL_S = 0.15


class SoftStart:
    """Moves the reference from the exoskeleton's own state to the forecast.

    r = x + a (f − x), where x is the measured angle and velocity, f the forecast, and a the
    authority. At a = 0 a controller has nothing to pull towards, so the leg follows its wearer.
    The authority rises while every joint's recent error is small, or small beside that of holding
    the newest sample. Once it has reached 1 it stays there, until the samples stop.
    """

    def __init__(self, errors: ForecastErrors, period: float) -> None:
        self._errors = errors
        self._period = period
        self._progress = 0.0
        self._earned = False
        self._kept = False
        self.authority = 0.0

    def judge(self) -> None:
        """Call it when the errors have changed."""
        errors = self._errors
        self._earned = errors.evidence_s >= _EVIDENCE_S and all(
            own <= max(_GOOD_RAD, _GOOD_FRACTION_OF_HOLD * held)
            for own, held in zip(errors.rms, errors.hold_rms, strict=True)
        )
        self._kept = self._kept and errors.evidence_s > 0

    def lead(self, forecast: Forecast, feedback: Feedback) -> Forecast:
        """The reference for this tick."""
        if self._kept:
            return forecast
        step = self._period / _RISE_S if self._earned else -self._period / _FALL_S
        self._progress = min(max(self._progress + step, 0.0), 1.0)
        self._kept = self._progress == 1
        fraction = self.authority = self._progress**2 * (3 - 2 * self._progress)
        return forecast._replace(
            angle=feedback.angle + fraction * (forecast.angle - feedback.angle),
            velocity=feedback.velocity + fraction * (forecast.velocity - feedback.velocity),
            acceleration=fraction * forecast.acceleration,
        )
