"""The coupling between wearer and exoskeleton."""

from pydantic import NonNegativeFloat

from exobench.settings import Settings


class Straps(Settings):
    """A spring and a damper at each joint. The defaults are assumptions, not measurements."""

    stiffness_nm_per_rad: NonNegativeFloat = 100.0
    """Stiffer straps drag the exoskeleton along, and hide its tracking error."""
    damping_nms_per_rad: NonNegativeFloat = 2.0
    """Set both to 0 for a leg that swings free of the wearer."""

    def torque(self, angle_gap: float, velocity_gap: float) -> float:
        """Torque on the exoskeleton in N·m, from wearer minus exoskeleton.

        K (q_h − q_e) + D (q̇_h − q̇_e), after Zha et al. (2021), eq. 21, with damping added.
        The wearer feels the opposite.
        """
        return self.stiffness_nm_per_rad * angle_gap + self.damping_nms_per_rad * velocity_gap
