"""The scenario's [actuator] table, and its presets."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple, Protocol, Self

import numpy as np
from pydantic import (
    Field,
    NonNegativeFloat,
    PositiveFloat,
    ValidationError,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from exobench.errors import suggestion
from exobench.settings import Settings
from exobench.signals import JOINTS, Vector

PER_JOINT_KEYS = (
    "rotor_inertia_kg_m2",
    "viscous_friction_nms_per_rad",
    "coulomb_friction_nm",
    "torque_scale",
    "delay_ms",
)
"""The keys that take a table of joints as well as a number."""
LONGEST_DELAY_MS = 100.0
_GEAR_NM_PER_RAD = 3000.0
_JOINT_NAMES = (*JOINTS, "hip", "knee", "ankle")

PerJoint = float | dict[str, float]
"""One value for every joint, or a table that holds all of JOINTS."""
_Viscous = Annotated[float, Field(ge=0, le=1e6)]
_Rotor = Annotated[float, Field(ge=0, le=100)]
_Scale = Annotated[float, Field(ge=0.01, le=100)]
_Delay = Annotated[float, Field(ge=0, le=LONGEST_DELAY_MS)]


def at_joints(value: PerJoint, joints: Sequence[str]) -> Vector:
    """The value at each of these joints."""
    return np.array([value[j] if isinstance(value, dict) else value for j in joints], float)


def number_or_vector(value: PerJoint, joints: Sequence[str]) -> float | Vector:
    """`at_joints` for a table. A number stays a number."""
    return at_joints(value, joints) if isinstance(value, dict) else value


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
    coulomb_friction_nm: PerJoint = 0.0
    viscous_friction_nms_per_rad: PerJoint = 0.0
    rotor_inertia_kg_m2: PerJoint = 0.0
    backlash_deg: float = 0.0
    series_stiffness_nm_per_rad: float = 0.0
    series_damping_nms_per_rad: float = 1.0
    rated_torque_nm: float = 0.0
    thermal_time_s: float = 120.0
    ambient_c: float = 25.0
    torque_scale: PerJoint = 1.0
    delay_ms: PerJoint = 0.0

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

    def taps(self, joints: Sequence[str], step: float) -> Vector:
        """Row k weighs the command of k steps ago: the torque scale, at each joint's delay.

        A delay between two steps is shared between them.
        """
        late = (at_joints(self.delay_ms, joints) / 1000 / step).round(9)
        ages = np.arange(math.ceil(late.max()) + 1)[:, None]
        return at_joints(self.torque_scale, joints) * np.maximum(1 - np.abs(ages - late), 0)


# docs/plants.md says which figures have a source.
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
    """The drives. Values hold at the joint, and default to the model's. Where a key takes a
    table, such as { hip = 0.4, knee_r = 0.2 }, a joint that it leaves out has the default."""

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
    coulomb_friction_nm: NonNegativeFloat | dict[str, NonNegativeFloat] | None = None
    """Opposes motion, and holds a drive still against less than this."""
    viscous_friction_nms_per_rad: _Viscous | dict[str, _Viscous] | None = None
    """Friction that grows with speed."""
    rotor_inertia_kg_m2: _Rotor | dict[str, _Rotor] | None = None
    """The rotor's inertia times the square of the gear ratio."""
    torque_scale: _Scale | dict[str, _Scale] | None = None
    """The torque that is delivered, over the command. Controllers do not know it. Default: 1."""
    delay_ms: _Delay | dict[str, _Delay] | None = None
    """Dead time from command to torque, inside the drive. Default: 0."""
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

    @field_validator(*PER_JOINT_KEYS, mode="wrap")
    @classmethod
    def _check_table(cls, value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        """Pydantic alone would only say that a faulty table is no number."""
        for name, number in value.items() if isinstance(value, dict) else ():
            if name not in _JOINT_NAMES:
                raise ValueError(f"{name} is not a joint. {suggestion(name, _JOINT_NAMES)}")
            if isinstance(number, bool | dict):
                raise ValueError(f"{name} should be a number")
            try:
                validate(number)
            except ValidationError as error:
                raise ValueError(error.errors()[0]["msg"].replace("Input", name)) from None
        return validate(value)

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
        preset = _PRESETS[self.model]
        for key, table in given.items():
            if isinstance(table, dict):
                usual = getattr(preset, key)
                filled = {j: table.get(j, table.get(j[:-2], usual)) for j in JOINTS}
                given[key] = filled if len(set(filled.values())) > 1 else filled[JOINTS[0]]
        return preset._replace(**given)
