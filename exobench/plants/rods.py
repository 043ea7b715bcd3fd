"""The built-in legs as a URDF: solid rods, and a block for a foot."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from exobench.plants import urdf

_ROD_RADIUS = 0.02
_FOOT_WIDTH = 0.09
_HALF_HIP_WIDTH = 0.1
# Flexion swings the thigh forwards (+x) and the shank backwards, and dorsiflexion lifts the toe.
AXES = {"hip": -1, "knee": 1, "ankle": -1}


class BodySegment(NamedTuple):
    """A rigid part of a leg: its mass, shape and length, in SI units."""

    name: str
    mass: float
    centre: urdf.Xyz
    inertia: urdf.Xyz
    shape: str
    length: float
    stops_deg: tuple[float, float]
    """Of the joint that it hangs from."""
    pitch: float = 0.0
    """How far its shape and inertia are turned about y, in radians."""


def rod(name: str, mass: float, length: float, stops_deg: tuple[float, float]) -> BodySegment:
    """A uniform cylinder that hangs straight down from its joint."""
    across = mass * (3 * _ROD_RADIUS**2 + length**2) / 12
    inertia = (across, across, mass * _ROD_RADIUS**2 / 2)
    shape = f'<cylinder radius="{_ROD_RADIUS}" length="{length}"/>'
    return BodySegment(name, mass, (0, 0, -length / 2), inertia, shape, length, stops_deg)


def foot(
    mass: float, back: float, front: float, height: float, stops_deg: tuple[float, float]
) -> BodySegment:
    """A block below the ankle, from x = `back` to x = `front`."""
    x = front - back
    y = _FOOT_WIDTH
    z = height
    inertia = (mass * (y**2 + z**2) / 12, mass * (x**2 + z**2) / 12, mass * (x**2 + y**2) / 12)
    centre = ((front + back) / 2, 0, -height / 2)
    return BodySegment(
        "foot", mass, centre, inertia, f'<box size="{x} {y} {z}"/>', height, stops_deg
    )


def legs_urdf(segments: Sequence[BodySegment], sides: str) -> str:
    """The same chain of segments under the pelvis for each of `sides` ("r", "l" or "rl")."""
    pelvis = rod("pelvis", 1.0, 0.06, (0, 0))
    parts = [_link("pelvis", pelvis)]
    for side in sides:
        across = 0 if len(sides) == 1 else _HALF_HIP_WIDTH * (1 if side == "l" else -1)
        parent = "pelvis"
        origin = (0.0, across, 0.0)
        for (joint, axis), segment in zip(AXES.items(), segments, strict=False):
            child = segment.name if len(sides) == 1 else f"{segment.name}_{side}"
            lower, upper = map(math.radians, segment.stops_deg)
            motion = urdf.Freedom("revolute", (0, axis, 0), lower, upper)
            parts += (
                _link(child, segment),
                urdf.joint(f"{joint}_{side}", parent, child, origin, motion),
            )
            parent = child
            origin = (0.0, 0.0, -segment.length)
    return urdf.robot("exoskeleton", parts)


def worn_urdf(segments: Sequence[BodySegment], joints: Sequence[str]) -> str:
    """The segment below each of `joints`, out of thigh, shank and foot.

    Where the joint above is not among them, it hangs from the fixed pelvis.
    """
    parts = [_link("pelvis", rod("pelvis", 1.0, 0.06, (0, 0)))]
    for side, across in (("r", -_HALF_HIP_WIDTH), ("l", _HALF_HIP_WIDTH)):
        parent = "pelvis"
        origin = (0.0, across, 0.0)
        depth = 0.0
        for (part, axis), segment in zip(AXES.items(), segments, strict=True):
            depth += segment.length
            if (joint := f"{part}_{side}") in joints:
                child = f"{segment.name}_{side}"
                lower, upper = map(math.radians, segment.stops_deg)
                motion = urdf.Freedom("revolute", (0, axis, 0), lower, upper)
                parts += (_link(child, segment), urdf.joint(joint, parent, child, origin, motion))
                parent = child
                origin = (0.0, 0.0, -segment.length)
            else:
                parent = "pelvis"
                origin = (0.0, across, -depth)
    return urdf.robot("exoskeleton", parts)


def seated_urdf(thigh: float, shank: BodySegment, side: str, tilt: float) -> str:
    """A fixed thigh, `tilt` radians below level, and a rod that is straight on at zero flexion."""

    def along(length: float) -> urdf.Xyz:
        return length * math.cos(tilt), 0, -length * math.sin(tilt) if tilt else 0

    def laid(segment: BodySegment) -> BodySegment:
        width = 2 * _ROD_RADIUS
        return segment._replace(
            centre=along(segment.length / 2),
            pitch=tilt,
            inertia=segment.inertia[::-1],
            shape=f'<box size="{segment.length} {width} {width}"/>',
        )

    lower, upper = map(math.radians, shank.stops_deg)
    motion = urdf.Freedom("revolute", (0, AXES["knee"], 0), lower, upper)
    parts = (
        _link("thigh", laid(rod("thigh", 1.0, thigh, (0, 0)))),
        _link("shank", laid(shank)),
        urdf.joint(f"knee_{side}", "thigh", "shank", along(thigh), motion),
    )
    return urdf.robot("exoskeleton", parts)


def _link(name: str, segment: BodySegment) -> str:
    rpy = (0, segment.pitch, 0)
    turned = f' rpy="{urdf.spaced(rpy)}"' if segment.pitch else ""
    visual = f"""\
    <visual>
      <origin xyz="{urdf.spaced(segment.centre)}"{turned}/>
      <geometry>{segment.shape}</geometry>
      <material name="{name}"><color rgba="0.85 0.37 0.01 1"/></material>
    </visual>
"""
    return urdf.link(name, segment.mass, segment.centre, segment.inertia, visual, rpy)
