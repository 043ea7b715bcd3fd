"""A thigh and a shank that hang from a fixed hip, as a URDF."""

import math
from typing import Literal

from pydantic import Field, field_validator

from exobench.settings import Settings

_ROD_RADIUS = 0.02


class TwoLinkSettings(Settings):
    """The exoskeleton. Masses and lengths default to those of the Fourier X2."""

    model: Literal["two-link"] = "two-link"
    """The body: "two-link" is a thigh and a shank that hang from a fixed hip."""
    side: Literal["right", "left"] = "right"
    """The wearer's leg that it is strapped to."""
    thigh_mass_kg: float = Field(2.84, ge=0.01, le=100)
    """Mass, spread evenly along the thigh."""
    thigh_length_m: float = Field(0.39, ge=0.05, le=2)
    """From hip to knee."""
    shank_mass_kg: float = Field(1.11, ge=0.01, le=100)
    """Mass, spread evenly along the shank."""
    shank_length_m: float = Field(0.40, ge=0.05, le=2)
    """From knee to ankle."""
    hip_stops_deg: tuple[float, float] = (-45.0, 120.0)
    """Lower and upper joint stop."""
    knee_stops_deg: tuple[float, float] = (-15.0, 130.0)
    """Lower and upper joint stop."""

    @field_validator("hip_stops_deg", "knee_stops_deg")
    @classmethod
    def _ordered(cls, stops: tuple[float, float]) -> tuple[float, float]:
        if stops[0] >= stops[1]:
            raise ValueError("the lower stop must come first")
        return stops

    @property
    def joints(self) -> tuple[str, str]:
        return f"hip_{self.side[0]}", f"knee_{self.side[0]}"

    def urdf(self, mass_scale: float = 1.0) -> str:
        """Two solid rods. Flexion swings the thigh forwards (+x) and the shank backwards."""
        hip, knee = self.joints
        return "\n".join(
            [
                '<?xml version="1.0"?>',
                '<robot name="two_link">',
                _link("pelvis", 1.0, 0.06),
                _link("thigh", self.thigh_mass_kg * mass_scale, self.thigh_length_m),
                _link("shank", self.shank_mass_kg * mass_scale, self.shank_length_m),
                _joint(hip, "pelvis", "thigh", 0.0, -1, self.hip_stops_deg),
                _joint(knee, "thigh", "shank", -self.thigh_length_m, 1, self.knee_stops_deg),
                "</robot>\n",
            ]
        )


def _link(name: str, mass: float, length: float) -> str:
    across = mass * (3 * _ROD_RADIUS**2 + length**2) / 12
    along = mass * _ROD_RADIUS**2 / 2
    return f"""\
  <link name="{name}">
    <inertial>
      <origin xyz="0 0 {-length / 2}"/>
      <mass value="{mass}"/>
      <inertia ixx="{across}" iyy="{across}" izz="{along}" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 {-length / 2}"/>
      <geometry><cylinder radius="{_ROD_RADIUS}" length="{length}"/></geometry>
      <material name="{name}"><color rgba="0.85 0.37 0.01 1"/></material>
    </visual>
  </link>"""


def _joint(
    name: str, parent: str, child: str, height: float, axis: int, stops_deg: tuple[float, float]
) -> str:
    lower, upper = map(math.radians, stops_deg)
    # URDF demands an effort and a velocity. The actuator model sets the real limit.
    return f"""\
  <joint name="{name}" type="revolute">
    <parent link="{parent}"/>
    <child link="{child}"/>
    <origin xyz="0 0 {height}"/>
    <axis xyz="0 {axis} 0"/>
    <limit lower="{lower}" upper="{upper}" effort="1000000" velocity="100"/>
  </joint>"""
