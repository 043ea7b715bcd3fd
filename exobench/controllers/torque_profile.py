"""A pulse of torque in each stride."""

from collections.abc import Mapping
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from exobench import settings as base
from exobench.controllers.base import REFERENCE, Controller, ControllerSetup
from exobench.controllers.phase import EventPhase, PhaseOscillator
from exobench.signals import Feedback, Forecast, Vector

_ENGAGE_S = 0.3


class _Pulse(NamedTuple):
    peak_torque_nm_per_kg: float
    peak_percent: float
    rise_percent: float
    fall_percent: float
    direction: str = "extension"


_USUAL = {
    "hip": _Pulse(0.2, 6.0, 22.0, 24.0),
    "knee": _Pulse(0.1, 15.0, 12.0, 15.0),
    "ankle": _Pulse(0.4, 50.0, 28.0, 13.0),
}


class ProfileSettings(base.Settings):
    """The pulse, alike at every joint. The defaults depend on the joint, and are assumptions."""

    peak_torque_nm: float | None = Field(None, ge=0, le=500)
    """The pulse's height. Default: from peak_torque_nm_per_kg."""
    peak_torque_nm_per_kg: float | None = Field(None, ge=0, le=3)
    """The same for each kg of human.mass_kg. Default: hip 0.2, knee 0.1, ankle 0.4."""
    peak_percent: float | None = Field(None, ge=0, le=100)
    """When it peaks, in % of the stride from initial contact. Default: 6, 15 and 50."""
    rise_percent: float | None = Field(None, ge=1, le=50)
    """How long it rises. Default: 22, 12 and 28."""
    fall_percent: float | None = Field(None, ge=1, le=50)
    """How long it falls. Default: 24, 15 and 13."""
    direction: Literal["extension", "flexion"] = "extension"
    """At the ankle, extension is plantarflexion."""
    phase: Literal["forecast", "oscillator", "events"] = "forecast"
    """What times it: an oscillator that follows the "forecast" of the wearer's angles, the same
    "oscillator" on the device's own encoders, or the "events" of foot switches."""

    @model_validator(mode="after")
    def _one_height(self) -> Self:
        if None not in (self.peak_torque_nm, self.peak_torque_nm_per_kg):
            raise ValueError("give peak_torque_nm or peak_torque_nm_per_kg, not both")
        return self


class TorqueProfile(Controller):
    """A pulse of torque in each stride, with a peak, its time, a rise and a fall.

    Two cubics with level ends join zero to the peak, after Zhang et al. (2017). While the gait
    phase is unknown the torque is zero, and once it is known the pulse grows in over 0.3 s.
    """

    Settings = ProfileSettings

    def __init__(self, setup: ControllerSetup, settings: ProfileSettings | None = None) -> None:
        super().__init__(setup, settings)
        own = self.settings
        given = own.model_dump(include=set(_Pulse._fields), exclude_none=True)
        if own.peak_torque_nm is not None:
            given["peak_torque_nm_per_kg"] = own.peak_torque_nm / setup.wearer_mass
        self._pulses = [_USUAL[joint[:-2]]._replace(**given) for joint in setup.joints]
        self._feet = {joint[-1]: EventPhase() for joint in setup.joints}
        self._oscillator = PhaseOscillator(setup.joints)
        self._phases: dict[str, float | None] = {}
        self._engaged = dict.fromkeys(self._feet, 0.0)
        self.needs = {
            "forecast": (REFERENCE,),
            "oscillator": ("angle",),
            "events": tuple(f"contact_{side}" for side in self._feet),
        }[own.phase]

    def command(self, time: float, reference: Forecast, feedback: Feedback) -> Vector:
        self._phases = self._find_phases(time, reference, feedback)
        for side, phase in self._phases.items():
            grown = min(self._engaged[side] + self.setup.period / _ENGAGE_S, 1.0)
            self._engaged[side] = 0.0 if phase is None else grown
        torque = np.zeros(len(self._pulses))
        for column, joint in enumerate(self.setup.joints):
            if (phase := self._phases[joint[-1]]) is not None:
                scale = self._engaged[joint[-1]] * self.setup.wearer_mass
                torque[column] = scale * _torque_per_kg(self._pulses[column], phase)
        return torque

    def indicators(self) -> Mapping[str, float]:
        known = {f"phase_{s}": phase for s, phase in self._phases.items() if phase is not None}
        return {"phase_known": float(len(known) == len(self._feet)), **known}

    def _find_phases(
        self, time: float, reference: Forecast, feedback: Feedback
    ) -> dict[str, float | None]:
        if self.settings.phase == "events":
            feet = self._feet.items()
            return {s: foot.update(time, feedback.channels[f"contact_{s}"]) for s, foot in feet}
        angle = reference.angle if self.settings.phase == "forecast" else feedback.angle
        right = self._oscillator.update(time, angle)
        return {s: None if right is None else (right + 0.5 * (s == "l")) % 1 for s in self._feet}


def _torque_per_kg(pulse: _Pulse, phase: float) -> float:
    """peak · (3 u² − 2 u³), where u goes from 0 at either end of the pulse to 1 at its peak."""
    past_peak = (100 * phase - pulse.peak_percent + 50) % 100 - 50
    u = max(1 - abs(past_peak) / (pulse.fall_percent if past_peak > 0 else pulse.rise_percent), 0)
    sign = 1 if pulse.direction == "flexion" else -1
    return sign * pulse.peak_torque_nm_per_kg * u * u * (3 - 2 * u)
