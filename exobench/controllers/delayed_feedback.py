"""Delayed output feedback, for a device on both hips."""

import math
from collections import deque
from collections.abc import Mapping
from typing import Literal

import numpy as np
from pydantic import Field

from exobench import settings as base
from exobench.controllers.base import REFERENCE, Controller, ControllerSetup
from exobench.errors import InputError
from exobench.signals import Feedback, Forecast, Vector

_HIPS = ("hip_r", "hip_l")
_RECENT_S = 0.6
_STILL = 0.06
_STEPPING = 0.16
"""As the recent range of y goes between these, the torque goes from none to all."""
_GATE_S = 0.1


class DelayedFeedbackSettings(base.Settings):
    """The gain and the delay."""

    gain_nm_per_kg: float = Field(0.2, ge=-2, le=2)
    """κ, for each kg of human.mass_kg. Below 0 it resists the wearer."""
    delay_ms: float = Field(250.0, ge=0, le=1000)
    """Δ. About 250 gives the most power, and less suits the wearer's own moment better."""
    smoothing_ms: float = Field(30.0, ge=0, le=500)
    """Time constant of the low-pass on y. It adds to the delay."""
    angles: Literal["forecast", "encoders"] = "forecast"
    """The forecast of the wearer's hips, from the sensor link, or the device's own encoders."""


class DelayedFeedback(Controller):
    """Delayed output feedback on the difference of the hips, which needs no gait phase.

    y = sin q_r − sin q_l, and τ_l = −τ_r = κ y(t − Δ), after Lim et al. (2019). By itself that
    law keeps pushing a wearer who stops with one foot ahead, so the torque fades once y is still.
    """

    Settings = DelayedFeedbackSettings

    def __init__(
        self, setup: ControllerSetup, settings: DelayedFeedbackSettings | None = None
    ) -> None:
        super().__init__(setup, settings)
        if not set(_HIPS) <= set(setup.joints):
            raise InputError(
                f"delayed-feedback needs both hips, and the plant has {', '.join(setup.joints)}."
                ' Use the scenario hip-assist, or controller.name = "torque-profile".'
            )
        own = self.settings
        self.needs = (REFERENCE,) if own.angles == "forecast" else ("angle",)
        self._hips = [setup.joints.index(hip) for hip in _HIPS]
        self._smoothing = setup.period / (setup.period + own.smoothing_ms / 1000)
        self._delayed: deque[float] = deque(maxlen=round(own.delay_ms / 1000 / setup.period) + 1)
        self._recent: deque[float] = deque(maxlen=math.ceil(_RECENT_S / setup.period) + 1)
        self._gate = 0.0

    def command(self, time: float, reference: Forecast, feedback: Feedback) -> Vector:
        angle = reference.angle if self.settings.angles == "forecast" else feedback.angle
        right, left = self._hips
        y = math.sin(angle[right]) - math.sin(angle[left])
        last = self._recent[-1] if self._recent else y
        y = last + self._smoothing * (y - last)
        self._recent.append(y)
        self._delayed.append(y)
        swing = (max(self._recent) - min(self._recent) - _STILL) / (_STEPPING - _STILL)
        change = self.setup.period / _GATE_S
        self._gate = min(max(swing, self._gate - change, 0.0), self._gate + change, 1.0)
        torque = np.zeros(len(angle))
        gain = self._gate * self.settings.gain_nm_per_kg * self.setup.wearer_mass
        torque[left] = gain * self._delayed[0]
        torque[right] = -torque[left]
        return torque

    def indicators(self) -> Mapping[str, float]:
        return {"stepping": self._gate}
