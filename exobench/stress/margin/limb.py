"""The wearer as a part of the loop: a limb with mass, on a spring and a damper."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario
from exobench.signals import Vector
from exobench.stress.margin.ends import is_coupled
from exobench.stress.margin.slopes import motion_slopes
from exobench.wearers.limbs import Limbs

WEARERS: dict[str, dict[str, Any]] = {
    "limp": {"model": "yielding", "strength": 0},
    "soft": {"model": "yielding", "stiffness_nm_per_rad": 30, "damping_nms_per_rad": 1},
    "firm": {"model": "yielding", "stiffness_nm_per_rad": 300, "damping_nms_per_rad": 10},
    "rigid": {"model": "prescribed"},
}
FREE_SWING_GROWTH_PER_S = 0.1
"""A limb without damping swings for ever, even with the drives off, so the least lag can tip it
either way. Growth below this rate is not counted for such a wearer."""
_SETTLING_PER_S = 0.7


@dataclass(frozen=True)
class YieldingLimb:
    """A yielding wearer for small motions. Stiffness and damping include their strength."""

    limbs: Limbs
    strength: float
    stiffness: float
    damping: float
    step: float

    def resting_pose(self, intended: Vector) -> Vector:
        """Where they come to rest in a weightless device. A weak wearer sags; a limp one hangs."""
        from scipy.optimize import least_squares

        if self.strength == 1:
            return intended
        rest = np.zeros(len(intended))
        held = self.strength * self.limbs.torque(intended, rest, rest)

        def unbalanced(pose: Vector) -> Vector:
            return held + self.stiffness * (intended - pose) - self.limbs.torque(pose, rest, rest)

        return least_squares(unbalanced, self.strength * intended).x

    def model(self, pose: Vector) -> Any:
        """From the torque on the limb to its angles and velocities, as `YieldingWearer` steps."""
        import control

        each = np.eye(len(pose))
        gravity, _, inertia = motion_slopes(self.limbs.torque, pose)
        angle, velocity, torque = np.vsplit(np.eye(3 * len(pose)), 3)
        force = torque - (gravity + self.stiffness * each) @ angle - self.damping * velocity
        inertia = inertia + self.step * self.damping * each
        velocity = velocity + self.step * np.linalg.solve(inertia, force)
        after = np.vstack([angle + self.step * velocity, velocity])
        return control.ss(*np.hsplit(after, [len(after)]), np.eye(len(after)), 0, self.step)

    def settles(self, joints: int) -> bool:
        """Whether the bare, hanging limb comes to rest within the few seconds of a probe."""
        radius = np.abs(self.model(np.zeros(joints)).poles()).max()
        return bool(radius < np.exp(-_SETTLING_PER_S * self.step))


def yielding_limb(scenario: Scenario) -> YieldingLimb | None:
    """The wearer, if they give way and the loop passes through them."""
    wearer = scenario.wearer
    if wearer.model != "yielding" or not is_coupled(scenario):
        return None
    return YieldingLimb(
        Limbs(scenario.human.mass_kg, scenario.human.height_m, scenario.plant.joints),
        wearer.strength,
        wearer.strength * wearer.stiffness_nm_per_rad,
        wearer.strength * wearer.damping_nms_per_rad,
        1 / scenario.rates.physics_hz,
    )


def with_wearer(scenario: Scenario, name: str) -> Scenario:
    """The scenario with one of WEARERS. The knee rig keeps its own, who is analysed as rigid."""
    if scenario.plant.seated:
        return scenario
    table = {f"wearer.{key}": value for key, value in WEARERS[name].items()}
    # Raw IMUs need a prescribed wearer, and channels of effort a yielding one.
    efforts = scenario.wearer.channels(scenario.plant.joints) if name == "rigid" else ()
    channels = [channel for channel in scenario.imu.channels if channel not in efforts]
    imu = {"imu.mode": "angles", "imu.channels": channels}
    return load_scenario(scenario, {"wearer": {}} | table | imu)


def tolerated_growth(scenario: Scenario) -> float:
    """The rate, per second, at which a push may grow in a loop that counts as stable."""
    limb = yielding_limb(scenario)
    swings = limb and not limb.settles(len(scenario.plant.joints))
    return FREE_SWING_GROWTH_PER_S if swings else 0.0
