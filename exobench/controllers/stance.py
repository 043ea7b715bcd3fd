"""What a controller adds for a leg that stands on the ground."""

import cmath
import math
from collections.abc import Mapping, Sequence

from pydantic import Field, NonNegativeFloat

from exobench.controllers.anticipation import Anticipation
from exobench.controllers.base import ControllerSetup
from exobench.settings import Settings
from exobench.signals import STANCE_N


class StanceSettings(Settings):
    """How much of the load a standing leg's drives carry, and how they take it over."""

    stance_support: float = Field(0.7, ge=0, le=1)
    """On the treadmill, the fraction of the load on a foot that its drives carry."""
    stance_blend_ms: NonNegativeFloat = 20.0
    """Time constant with which a leg passes between swing and stance; 0 to switch."""
    stance_ahead_ms: float = Field(0.0, ge=0, le=200)
    """Begin that passage this long before the predictor expects the event; 0 to await it."""
    stance_handover_ms: NonNegativeFloat = 20.0
    """With `stance_ahead_ms`, the load's time constant grows by this as a contact nears."""


class Stance:
    """Follows heel and toe pressure, and gives the torques that bear the weight.

    The ground's force is taken to point from each sole to the hip, as it nearly does in walking.
    Its size is the leg's fraction of the weight, and never the measured impact.
    """

    def __init__(self, setup: ControllerSetup, settings: StanceSettings) -> None:
        self._legs = setup.legs
        self._weight = setup.carried_weight
        self._support = settings.stance_support
        self._blend = blend = settings.stance_blend_ms / 1000
        self._period = setup.period
        self._handover = settings.stance_handover_ms / 1000
        self._gain = 1 - math.exp(-setup.period / blend) if blend else 1.0
        self._loads = [0.0] * (2 * len(setup.legs))
        self._detected = [0.0] * len(setup.legs)
        ahead = settings.stance_ahead_ms / 1000
        self._expected = [
            {f"{kind}_{hip[-1]}": Anticipation(ahead, setup.period) for kind in ("ic", "to")}
            for hip in (setup.joints[::3] if ahead else ())
        ]
        self.weights = self._detected
        """For each leg, from 0 in swing to 1 in stance."""

    def update(
        self, pressure: Sequence[float], time: float, events: Mapping[str, float] | None
    ) -> None:
        gain = self._gain
        loads = self._loads
        detected = self._detected
        for leg, weight in enumerate(detected):
            standing = pressure[2 * leg] + pressure[2 * leg + 1] > STANCE_N
            detected[leg] += gain * (standing - weight)
        if self._expected:
            contact = self._anticipate(time, events or {})
            if lag := self._blend + contact * self._handover:
                gain = 1 - math.exp(-self._period / lag)
        scale = min(self._weight / (sum(pressure) or 1.0), 1.0)
        for sole, force in enumerate(pressure):
            loads[sole] += gain * (scale * force - loads[sole])

    def _anticipate(self, time: float, events: Mapping[str, float]) -> float:
        """Set the weights. Returns the nearness of either leg's contact."""
        self.weights = []
        nearest = 0.0
        for leg, (detected, expected) in enumerate(
            zip(self._detected, self._expected, strict=True)
        ):
            contact, toe_off = (
                each.advance(time, events.get(name, math.nan)) for name, each in expected.items()
            )
            # A wrong toe off must not soften a leg that still carries the body.
            carried = sum(self._loads[2 * leg : 2 * leg + 2]) / (self._weight or 1.0)
            self.weights.append(detected * (1 - toe_off * (1 - carried)) + (1 - detected) * contact)
            nearest = max(nearest, contact)
        return nearest

    def support(self, angle: Sequence[float]) -> list[float]:
        """−Jᵀ F for hip, knee and ankle of each leg, in N·m."""
        torque: list[float] = []
        for number, (_, thigh, shank, *soles) in enumerate(self._legs):
            hip, flexion, dorsiflexion = angle[3 * number : 3 * number + 3]
            knee = thigh * cmath.rect(1, hip)
            ankle = knee + shank * cmath.rect(1, hip - flexion)
            turn = cmath.rect(1, hip - flexion + dorsiflexion)
            force = 0j
            for sole, load in zip(soles, self._loads[2 * number : 2 * number + 2], strict=True):
                point = ankle + sole * turn
                force += self._support * load * point / min(point.imag, -0.1)
            # A force through the hip has the moment −p × F about a joint at p.
            torque += 0.0, -(knee.conjugate() * force).imag, (ankle.conjugate() * force).imag
        return torque
