"""The scenario's [wearer] table."""

from typing import Literal, Self

from pydantic import Field, model_validator

from exobench.settings import Settings


class WearerSettings(Settings):
    """How the wearer answers the straps. Stiffness and damping are assumptions."""

    model: Literal["prescribed", "yielding", "hill", "semi-phenomenological"] = "prescribed"
    """One who moves exactly as [human] says ("prescribed"), or one who intends to, has limbs
    with mass, and is pushed off that motion by the straps ("yielding"). On the "knee" plant, one
    driven by muscle: "hill" or "semi-phenomenological"."""
    stiffness_nm_per_rad: float = Field(300.0, ge=0, le=5000)
    """Pulls each joint of a yielding wearer towards the intended angle."""
    damping_nms_per_rad: float = Field(10.0, ge=0, le=500)
    """Pulls it towards the intended velocity."""
    strength: float = Field(1.0, ge=0, le=1)
    """The fraction of the wanted torque that the wearer musters, unless prescribed. 0 is limp."""
    motor_noise: float = Field(0.05, ge=0, le=1)
    """For one driven by muscle, the standard deviation of excitation over its mean."""

    @model_validator(mode="after")
    def _only_one_who_yields_is_weak(self) -> Self:
        if self.model == "prescribed" and self.strength != 1:
            raise ValueError('a strength below 1 needs model = "yielding"')
        return self

    def channels(self, joints: tuple[str, ...]) -> tuple[str, ...]:
        """The names of this wearer's live channels."""
        return tuple(f"effort_{joint}" for joint in joints) if self.model == "yielding" else ()
