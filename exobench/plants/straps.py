"""The coupling between wearer and exoskeleton."""

from pydantic import NonNegativeFloat, PositiveFloat

from exobench.settings import Settings


class Straps(Settings):
    """A spring and a damper at each joint. The defaults are assumptions, not measurements."""

    stiffness_nm_per_rad: NonNegativeFloat = 100.0
    """Stiffer straps drag the exoskeleton along, and hide its tracking error."""
    damping_nms_per_rad: NonNegativeFloat = 2.0
    """Set both to 0 for a leg that swings free of the wearer."""
    lever_arms_m: tuple[PositiveFloat, PositiveFloat, PositiveFloat] = (0.25, 0.25, 0.1)
    """From hip, knee and ankle to the cuff below each. They turn strap torque into force."""

    def lever_arms(self, joints: tuple[str, ...]) -> list[float]:
        arms = dict(zip(("hip", "knee", "ankle"), self.lever_arms_m, strict=True))
        return [arms[joint.partition("_")[0]] for joint in joints]
