"""The coupling between wearer and exoskeleton."""

from pydantic import NonNegativeFloat, PositiveFloat

from exobench.settings import Settings
from exobench.signals import JointState


class Straps(Settings):
    """A spring and a damper at each joint. The defaults are assumptions, of the size that
    was fitted to an Exo-H3 on a rigid dummy leg: see docs/validation.md."""

    stiffness_nm_per_rad: NonNegativeFloat = 100.0
    """Stiffer straps drag the exoskeleton along, and hide its tracking error."""
    damping_nms_per_rad: NonNegativeFloat = 2.0
    """Set both to 0 for a leg that swings free of the wearer."""
    lever_arms_m: tuple[PositiveFloat, PositiveFloat, PositiveFloat] = (0.25, 0.25, 0.1)
    """From hip, knee and ankle to the cuff below each. They turn strap torque into force."""

    def torque(self, wearer: JointState, exo: JointState) -> list[float]:
        """Torque that the straps put on the exoskeleton, in N·m.

        K (q_h − q_e) + D (q̇_h − q̇_e), after Zha et al. (2021), eq. 21, with damping added.
        The wearer feels the opposite.
        """
        stiffness = self.stiffness_nm_per_rad
        damping = self.damping_nms_per_rad
        torque = []
        for joint, angle in enumerate(exo.angle):
            spring = stiffness * (wearer.angle[joint] - angle)
            torque.append(spring + damping * (wearer.velocity[joint] - exo.velocity[joint]))
        return torque

    def lever_arms(self, joints: tuple[str, ...]) -> list[float]:
        """Each joint's distance to its cuff, in metres."""
        arms = dict(zip(("hip", "knee", "ankle"), self.lever_arms_m, strict=True))
        return [arms[joint.partition("_")[0]] for joint in joints]
