"""The scenario's [plant] table, and the exoskeleton that it describes."""

import logging
import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from exobench.errors import InputError, suggestion
from exobench.files.text import printable
from exobench.legs import Leg
from exobench.plants import rods, urdf
from exobench.plants.urdf_file import read_tree
from exobench.plants.user_urdf import JointMatch, rewrite
from exobench.plants.worn import Spring
from exobench.settings import InputFile, Settings
from exobench.signals import JOINTS

SOLE_RADIUS = 0.02
_X2_LENGTHS = (0.39, 0.40)
# As fractions of body height. The first three are Winter's, as commonly quoted.
_THIGH = 0.245
_SHANK = 0.246
_ANKLE_HEIGHT = 0.039
_HEEL = -0.025
_TOE = 0.085
_X2_MASSES = (2.84, 1.11, 1.25)
_WORN_MASSES = (0.6, 0.5, 0.5)
_STOPS_DEG = {"hip": (-45.0, 120.0), "knee": (-15.0, 130.0), "ankle": (-55.0, 45.0)}
_BUILT_IN_KEYS = (
    "thigh_mass_kg",
    "thigh_length_m",
    "shank_mass_kg",
    "shank_length_m",
    "foot_mass_kg",
)
_URDF_KEYS = ("xacro_args", "joint_map", "joint_signs", "joint_zeros_deg", "forward", "up")
_WORN_KEYS = ("driven", "passive", "springs")
_NOT_SEATED_KEYS = (
    "thigh_mass_kg",
    "thigh_length_m",
    "foot_mass_kg",
    "hip_stops_deg",
    "ankle_stops_deg",
    "heel_m",
    "toe_m",
)

_Axis = Literal["+x", "-x", "+y", "-y", "+z", "-z"]
_SolePoint = tuple[Annotated[float, Field(ge=-0.5, le=0.5)], Annotated[float, Field(ge=-0.5, lt=0)]]


class PlantSettings(Settings):
    """The exoskeleton. Masses default to those of the Fourier X2."""

    model: Literal["two-link", "single-leg", "full-leg", "knee", "worn"] = "two-link"
    """A thigh and shank on a fixed hip ("two-link"), the same with a foot ("single-leg"), two
    legs that carry the wearer on a treadmill ("full-leg"), a seated wearer's shank ("knee"), or a
    device that assists any joints of a wearer who walks on their own feet ("worn")."""
    driven: tuple[str, ...] | None = None
    """The joints at which a "worn" device has a drive, such as ["hip_r", "hip_l"]."""
    passive: tuple[str, ...] | None = None
    """Its joints that have no drive. A controller's torque for them is ignored."""
    springs: dict[str, Spring] | None = None
    """Its springs by joint, such as { ankle_r = { stiffness_nm_per_rad = 150, rest_deg = 0,
    resists = "flexion" } }. `resists` may also be "extension", or the default "both"."""
    side: Literal["right", "left"] = "right"
    """The wearer's leg that a one-legged plant is strapped to."""
    thigh_mass_kg: float | None = Field(None, ge=0.01, le=100)
    """Mass, spread evenly along the thigh. Default: 2.84, or 0.6 if "worn"."""
    thigh_length_m: float | None = Field(None, ge=0.05, le=2)
    """From hip to knee. Default: 0.39 for two-link, and otherwise 0.245 of the wearer's height."""
    shank_mass_kg: float | None = Field(None, ge=0.01, le=100)
    """Mass, spread evenly along the shank. Default: 1.11, or 0.5 if "worn"."""
    shank_length_m: float | None = Field(None, ge=0.05, le=2)
    """From knee to ankle. Default: 0.40 for two-link, and otherwise 0.246 of the height."""
    foot_mass_kg: float | None = Field(None, ge=0.01, le=100)
    """Mass, spread evenly through a block between ankle and sole. Default: 1.25, or 0.5 if
    "worn"."""
    thigh_tilt_deg: float = Field(0.0, ge=0, le=90)
    """For "knee": how far the thigh slopes down from hip to knee, as on a tilted bed."""
    hip_stops_deg: tuple[float, float] | None = None
    """Lower and upper joint stop. Default: [-45, 120], or the URDF's limits."""
    knee_stops_deg: tuple[float, float] | None = None
    """Lower and upper joint stop. Default: [-15, 130], or the URDF's limits."""
    ankle_stops_deg: tuple[float, float] | None = None
    """Lower and upper joint stop. Default: [-55, 45], or the URDF's limits."""
    heel_m: _SolePoint | None = None
    """The sole under the heel, [forward, up] from the ankle. Default: [-0.025, -0.039] of the
    wearer's height."""
    toe_m: _SolePoint | None = None
    """The same under the ball of the foot. Default: [0.085, -0.039] of the height."""
    urdf: InputFile | None = None
    """Your own exoskeleton, as URDF or xacro, in place of the masses and lengths above."""
    xacro_args: dict[str, str | bool | int | float] | None = None
    """The arguments of a xacro file, such as { thigh_length = 0.41 }."""
    joint_map: dict[str, str] = Field(default_factory=dict)
    """The URDF's name for each joint, such as { hip_r = "right_hip" }. Default: our name."""
    joint_signs: dict[str, Literal[1, -1]] = Field(default_factory=dict)
    """-1 where the URDF's angle falls with flexion (ankle: dorsiflexion). Default: 1."""
    joint_zeros_deg: dict[str, float] = Field(default_factory=dict)
    """The URDF's angle in upright standing. Default: 0."""
    forward: _Axis = "+x"
    """The axis of the URDF's root link that the wearer faces along."""
    up: _Axis = "+z"
    """The axis of its root link that points up."""

    @field_validator("joint_map", "joint_signs", "joint_zeros_deg", *_WORN_KEYS)
    @classmethod
    def _our_joints(cls, table: Any) -> Any:
        for joint in table or ():
            if joint not in JOINTS:
                raise ValueError(f"{joint} is not one of our joints. {suggestion(joint, JOINTS)}")
        return table

    @model_validator(mode="after")
    def _nothing_ignored(self) -> Self:
        for key in _NOT_SEATED_KEYS if self.seated else ():
            if getattr(self, key) is not None:
                raise ValueError(f'{key} would have no effect with model = "knee". Leave it out')
        for key in _BUILT_IN_KEYS if self.urdf else _URDF_KEYS:
            if getattr(self, key) not in (None, {}, PlantSettings.model_fields[key].default):
                state = "with" if self.urdf else "without"
                raise ValueError(f"{key} would have no effect {state} plant.urdf. Leave it out")
        if self.model == "two-link" and (self.heel_m or self.toe_m):
            raise ValueError('heel_m and toe_m need a foot, which "two-link" does not have')
        if self.forward[1] == self.up[1]:
            raise ValueError("forward and up must be different axes")
        return self

    @model_validator(mode="after")
    def _worn_joints_agree(self) -> Self:
        if not self.worn:
            for key in (key for key in _WORN_KEYS if getattr(self, key)):
                raise ValueError(f'{key} needs model = "worn"')
            return self
        if not self.joints:
            raise ValueError('a "worn" device needs joints, as in driven = ["hip_r", "hip_l"]')
        for joint in set(self.driven or ()) & set(self.passive or ()):
            raise ValueError(f"{joint} cannot be both driven and passive")
        for joint in set(self.springs or ()) - set(self.joints):
            raise ValueError(f"{joint} has a spring, so it must be among driven or passive")
        return self

    @field_validator("hip_stops_deg", "knee_stops_deg", "ankle_stops_deg")
    @classmethod
    def _ordered(cls, stops: tuple[float, float] | None) -> tuple[float, float] | None:
        if stops and stops[0] >= stops[1]:
            raise ValueError("the lower stop must come first")
        return stops

    @property
    def on_treadmill(self) -> bool:
        """Whether the plant is both legs, walking on a belt."""
        return self.model == "full-leg"

    @property
    def seated(self) -> bool:
        """Whether the plant is the knee rig, whose wearer sits."""
        return self.model == "knee"

    @property
    def worn(self) -> bool:
        """Whether the plant is a device that assists a wearer who bears their own weight."""
        return self.model == "worn"

    @property
    def sides(self) -> str:
        """The legs that the plant has: "r", "l" or "rl"."""
        if self.worn:
            return "".join(dict.fromkeys(joint[-1] for joint in self.joints))
        return "rl" if self.on_treadmill else self.side[0]

    @property
    def joints(self) -> tuple[str, ...]:
        if self.worn:
            return tuple(j for j in JOINTS if j in (*(self.driven or ()), *(self.passive or ())))
        if self.seated:
            return (f"knee_{self.sides}",)
        names = ("hip", "knee") if self.model == "two-link" else ("hip", "knee", "ankle")
        return tuple(f"{name}_{side}" for side in self.sides for name in names)


@dataclass(frozen=True)
class Exoskeleton:
    """The machine alone, on a fixed pelvis, with our joint names, signs and zeros."""

    urdf: str
    joints: tuple[str, ...]
    legs: tuple[Leg, ...]
    warnings: tuple[str, ...] = ()
    """What is implausible in a user's URDF."""


def build_exoskeleton(settings: PlantSettings, height: float) -> Exoskeleton:
    """`height` is the wearer's, in metres."""
    if settings.seated:
        return _seated(settings, height)
    heel = complex(*settings.heel_m or (_HEEL * height, -_ANKLE_HEIGHT * height))
    toe = complex(*settings.toe_m or (_TOE * height, -_ANKLE_HEIGHT * height))
    if heel.real >= toe.real:
        raise InputError("plant.heel_m must lie behind plant.toe_m.")
    warnings: tuple[str, ...] = ()
    if settings.urdf:
        text, shank, warnings = _from_file(settings, settings.urdf)
    else:
        text, shank = _built_in(settings, height, heel, toe)
    places = {name: complex(pose[0, 3], pose[2, 3]) for name, pose in urdf.frames(text).items()}
    legs = []
    lift = 1j * SOLE_RADIUS
    for side in settings.sides:
        hip, knee, ankle = (places.get(f"{part}_{side}") for part in rods.AXES)
        # What the device does not span is as long as the wearer's own.
        upper = -1j * _THIGH * height if hip is None or knee is None else knee - hip
        lower = -1j * _SHANK * height
        if knee is not None:
            lower = (knee + shank if ankle is None else ankle) - knee
        legs.append(Leg(side, upper, lower, heel + lift, toe + lift))
    return Exoskeleton(text, settings.joints, tuple(legs), warnings)


def _seated(settings: PlantSettings, height: float) -> Exoskeleton:
    thigh = _THIGH * height
    length = settings.shank_length_m or _SHANK * height
    stops = settings.knee_stops_deg or _STOPS_DEG["knee"]
    shank = rods.rod("shank", settings.shank_mass_kg or _X2_MASSES[1], length, stops)
    tilt = math.radians(settings.thigh_tilt_deg)
    along = complex(math.cos(tilt), -math.sin(tilt))
    if settings.urdf:
        text, reach, warnings = _from_file(settings, settings.urdf)
        own = Leg(settings.sides, thigh * along, abs(reach) * along, 0j, 0j)
        return Exoskeleton(text, settings.joints, (own,), warnings)
    leg = Leg(settings.sides, thigh * along, length * along, 0j, 0j)
    return Exoskeleton(rods.seated_urdf(thigh, shank, leg.side, tilt), settings.joints, (leg,))


def _built_in(
    settings: PlantSettings, height: float, heel: complex, toe: complex
) -> tuple[str, complex]:
    """The URDF, and the way from knee to ankle, which a two-link URDF does not show."""
    lengths = _X2_LENGTHS if settings.model == "two-link" else (_THIGH * height, _SHANK * height)
    thigh = settings.thigh_length_m or lengths[0]
    shank = settings.shank_length_m or lengths[1]
    hip, knee, ankle = (_stops(settings, joint) or usual for joint, usual in _STOPS_DEG.items())
    masses = _WORN_MASSES if settings.worn else _X2_MASSES
    segments = [
        rods.rod("thigh", settings.thigh_mass_kg or masses[0], thigh, hip),
        rods.rod("shank", settings.shank_mass_kg or masses[1], shank, knee),
    ]
    if settings.model != "two-link":
        size = (heel.real - SOLE_RADIUS, toe.real + SOLE_RADIUS, -heel.imag)
        segments.append(rods.foot(settings.foot_mass_kg or masses[2], *size, ankle))
    if settings.worn:
        return rods.worn_urdf(segments, settings.joints), -1j * shank
    return rods.legs_urdf(segments, settings.sides), -1j * shank


def _from_file(settings: PlantSettings, path: Path) -> tuple[str, complex, tuple[str, ...]]:
    """As `_built_in`, and the warnings about the body."""
    given = {
        *settings.joints,
        *settings.joint_map,
        *settings.joint_signs,
        *settings.joint_zeros_deg,
    }
    matches = {
        joint: JointMatch(
            settings.joint_map.get(joint, joint),
            settings.joint_signs.get(joint, 1),
            math.radians(settings.joint_zeros_deg.get(joint, 0)),
            _stops(settings, joint[:-2]),
        )
        for joint in JOINTS
        if joint in given
    }
    tree = read_tree(path, settings.xacro_args)
    try:
        text, places, notes, doubts = rewrite(
            tree, matches, settings.joints, settings.forward, settings.up
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    side = settings.sides[0]
    shank = -1j * _X2_LENGTHS[1]
    if {f"knee_{side}", f"ankle_{side}"} <= places.keys():
        shank = complex(*(places[f"ankle_{side}"] - places[f"knee_{side}"])[::2])
    elif not settings.worn:
        notes.append(f"No ankle is mapped, so the shank is taken to be {abs(shank):g} m long.")
    if settings.on_treadmill and not (settings.heel_m and settings.toe_m):
        notes.append("Without plant.heel_m and plant.toe_m, soles follow the wearer's height.")
    notes += [f"Warning: {doubt}" for doubt in doubts]
    for note in notes:
        _say_once(f"{path.name}: {note}")
    warnings = tuple(f"In {path.name}, {doubt}" for doubt in doubts)
    return urdf.extend(text, map(urdf.comment, notes)), shank, warnings


def _stops(settings: PlantSettings, joint: str) -> tuple[float, float] | None:
    stops: tuple[float, float] | None = getattr(settings, f"{joint}_stops_deg")
    return stops


@cache
def _say_once(note: str) -> None:
    logging.getLogger("exobench").warning(printable(note))
