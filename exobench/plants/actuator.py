"""The scenario's [actuator] table, and its presets."""

import math
from functools import cached_property
from typing import Any, Literal, NamedTuple, Protocol, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from exobench.settings import Settings

_GEAR_NM_PER_RAD = 3000.0


class Drives(Protocol):
    """What turns a torque command into torque on the joints."""

    torque: list[float]
    """What the motors delivered in the last step."""

    def step(self, command: list[float], angle: list[float], velocity: list[float]) -> list[float]:
        """The torque on each joint over one physics step."""

    def drain(self) -> dict[str, Any]:
        """Their own datasets for the steps since the last call: (rows, unit) by name."""


class DriveFigures(NamedTuple):
    """The keys of Actuator with a preset filled in. Zero turns an effect off."""

    max_torque_nm: float = 100.0
    bandwidth_hz: float = 0.0
    no_load_speed_rad_s: float = 0.0
    full_torque_share: float = 0.5
    coulomb_friction_nm: float = 0.0
    viscous_friction_nms_per_rad: float = 0.0
    rotor_inertia_kg_m2: float = 0.0
    backlash_deg: float = 0.0
    series_stiffness_nm_per_rad: float = 0.0
    series_damping_nms_per_rad: float = 1.0
    rated_torque_nm: float = 0.0
    thermal_time_s: float = 120.0
    ambient_c: float = 25.0

    @property
    def dynamic(self) -> bool:
        """Whether the drive does more than limit its torque."""
        return self != DriveFigures(self.max_torque_nm)

    @property
    def rigid(self) -> bool:
        """Whether rotor and joint turn as one."""
        return not self.series_stiffness_nm_per_rad

    def lag_gain(self, step: float) -> float:
        """The fraction of the way to its command that the torque goes in one step."""
        return -math.expm1(-math.tau * self.bandwidth_hz * step) if self.bandwidth_hz else 1.0


# docs/actuators.md says which figures have a source.
_PRESETS = {
    "ideal": DriveFigures(max_torque_nm=math.inf),
    "torque-limited": DriveFigures(),
    "quasi-direct": DriveFigures(
        max_torque_nm=48.0,
        bandwidth_hz=60.0,
        no_load_speed_rad_s=30.0,
        coulomb_friction_nm=0.5,
        viscous_friction_nms_per_rad=0.05,
        rotor_inertia_kg_m2=0.01,
        rated_torque_nm=18.0,
    ),
    "x2": DriveFigures(
        bandwidth_hz=30.0,
        no_load_speed_rad_s=4.5,
        coulomb_friction_nm=4.25,
        viscous_friction_nms_per_rad=4.15,
        rotor_inertia_kg_m2=1.9,
        rated_torque_nm=40.0,
    ),
}
_NEEDS = (
    ("full_torque_share", "no_load_speed_rad_s"),
    ("backlash_deg", "series_stiffness_nm_per_rad"),
    ("backlash_deg", "rotor_inertia_kg_m2"),
    ("series_stiffness_nm_per_rad", "rotor_inertia_kg_m2"),
    ("series_damping_nms_per_rad", "series_stiffness_nm_per_rad"),
    ("thermal_time_s", "rated_torque_nm"),
    ("ambient_c", "rated_torque_nm"),
)


class Actuator(Settings):
    """The drives, alike at every joint. Values hold at the joint, and default to the model's."""

    model: Literal["ideal", "torque-limited", "quasi-direct", "x2"] = "torque-limited"
    """The preset: "torque-limited" (100 N·m and nothing else), "quasi-direct", the geared "x2",
    or "ideal", which turns every effect off whatever the other keys say."""
    enabled: bool = True
    """If false, the drives give no torque. Their friction and rotor inertia remain."""
    max_torque_nm: PositiveFloat | None = None
    """The most that the motor delivers."""
    bandwidth_hz: NonNegativeFloat | None = None
    """Of the first-order lag from command to torque; 0 for no lag."""
    no_load_speed_rad_s: NonNegativeFloat | None = None
    """Where the motor can no longer drive, only brake; 0 for no such limit."""
    full_torque_share: float | None = Field(None, ge=0, lt=1)
    """The fraction of that speed up to which it has its full torque. Default: 0.5."""
    coulomb_friction_nm: NonNegativeFloat | None = None
    """Opposes motion, and holds a drive still against less than this."""
    viscous_friction_nms_per_rad: float | None = Field(None, ge=0, le=1e6)
    """Friction that grows with speed."""
    rotor_inertia_kg_m2: float | None = Field(None, ge=0, le=100)
    """The rotor's inertia times the square of the gear ratio."""
    backlash_deg: float | None = Field(None, ge=0, le=30)
    """The whole free play between rotor and joint. Default: 0."""
    series_stiffness_nm_per_rad: NonNegativeFloat | None = None
    """Of a spring between rotor and joint. Default: rigid (0), or 3000 with backlash."""
    series_damping_nms_per_rad: NonNegativeFloat | None = None
    """Across that spring. Default: 1."""
    rated_torque_nm: NonNegativeFloat | None = None
    """The steady torque that warms the winding by 100 K; 0 for no temperature estimate."""
    thermal_time_s: float | None = Field(None, ge=1)
    """The winding's time constant. Default: 120."""
    ambient_c: float | None = Field(None, ge=-60, le=200)
    """The air's temperature, and the winding's at the start. Default: 25."""

    @model_validator(mode="after")
    def _refuse_idle_keys(self) -> Self:
        for key, needed in _NEEDS:
            if self.model != "ideal" and getattr(self, key) and not getattr(self.figures, needed):
                raise ValueError(f"{key} needs actuator.{needed} above 0")
        return self

    @cached_property
    def figures(self) -> DriveFigures:
        if self.model == "ideal":
            return _PRESETS["ideal"]
        given = self.model_dump(exclude={"model", "enabled"}, exclude_none=True)
        if self.backlash_deg:
            given.setdefault("series_stiffness_nm_per_rad", _GEAR_NM_PER_RAD)
        return _PRESETS[self.model]._replace(**given)
