"""The virtual people of the knee rig, and their shanks. Every figure is an assumption."""

import math
from typing import NamedTuple

from exobench.signals import GRAVITY
from exobench.wearers.limbs import SHANK_AND_FOOT, SHANK_LENGTH
from exobench.wearers.muscle import Muscle, MuscleModel

DAMPING_NMS_PER_RAD = 1.0
_RANGE = 0.0, math.radians(140)
_LIGAMENTS_NM_PER_RAD = 200.0


class Build(NamedTuple):
    """The first three multiply what body mass and height give."""

    mass: float
    length: float
    strength: float
    delay_s: float
    """Electromechanical: from excitation, which the EMG shows, to the start of activation."""
    emg_mv: float
    """RMS of the EMG at full excitation."""


PEOPLE = (
    Build(1.00, 1.00, 1.00, 0.050, 1.0),
    Build(0.95, 1.02, 1.10, 0.045, 1.2),
    Build(1.15, 1.05, 1.25, 0.060, 0.7),
    Build(0.80, 0.94, 0.75, 0.040, 1.4),
    Build(1.05, 0.97, 0.85, 0.070, 0.9),
    Build(1.25, 1.00, 1.05, 0.055, 0.5),
    Build(0.88, 1.07, 0.95, 0.035, 1.1),
)
"""By `human.person`."""


class Shank:
    """Shank and foot as one body. At zero flexion it slopes down by `tilt`, as the thigh does."""

    def __init__(
        self, build: Build, body_mass: float, height: float, model: MuscleModel, tilt: float = 0.0
    ) -> None:
        self._tilt = tilt
        fraction, along, gyration = SHANK_AND_FOOT
        mass = build.mass * fraction * body_mass
        length = build.length * SHANK_LENGTH * height
        self.inertia = mass * length**2 * (along**2 + gyration**2)
        self.weight = mass * GRAVITY * along * length
        """Its moment when level, in N·m."""
        peak = build.strength * body_mass * height
        self.extensors = Muscle(model, -1.2 * peak, math.radians(90), 0.27)
        self.flexors = Muscle(model, 0.6 * peak, math.radians(30), -0.2)

    def torques(self, angle: float, velocity: float) -> tuple[float, float, float]:
        """Flexing torques in N·m: fully active extensors, the same of flexors, and all the rest.

        The rest is gravity, the muscles' passive parts, damping, and ligaments at the range's ends.
        """
        extending, front = self.extensors.torques(angle, velocity)
        flexing, back = self.flexors.torques(angle, velocity)
        gravity = self.weight * math.cos(angle + self._tilt)
        rest = gravity + front + back - DAMPING_NMS_PER_RAD * velocity
        if not _RANGE[0] <= angle <= _RANGE[1]:
            rest += _LIGAMENTS_NM_PER_RAD * (_RANGE[angle > 0] - angle)
        return extending, flexing, rest
