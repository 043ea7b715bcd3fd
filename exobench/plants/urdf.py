"""Writing, measuring and changing URDF text."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

import numpy as np

from exobench.signals import Vector

Xyz = tuple[float, float, float]


class Freedom(NamedTuple):
    """How a joint moves: its URDF type, its axis and its limits."""

    kind: str
    axis: Xyz
    lower: float
    upper: float


def robot(name: str, parts: Iterable[str]) -> str:
    """A whole URDF document, from the texts of its links and joints."""
    return f'<?xml version="1.0"?>\n<robot name="{name}">\n{"".join(parts)}</robot>\n'


def link(
    name: str,
    mass: float,
    centre: Xyz,
    inertia: Xyz,
    shapes: str = "",
    rpy: Xyz = (0, 0, 0),
) -> str:
    """`inertia` holds the principal moments, and `rpy` turns their axes."""
    xx, yy, zz = inertia
    return f"""\
  <link name={quoteattr(name)}>
    <inertial>
      <origin xyz="{spaced(centre)}" rpy="{spaced(rpy)}"/>
      <mass value="{mass}"/>
      <inertia ixx="{xx}" iyy="{yy}" izz="{zz}" ixy="0" ixz="0" iyz="0"/>
    </inertial>
{shapes}  </link>
"""


def joint(name: str, parent: str, child: str, origin: Xyz, freedom: Freedom | None) -> str:
    """With no freedom it is a fixed joint."""
    motion = ""
    if freedom:
        # URDF demands an effort and a velocity. The actuator model sets the real limits.
        motion = f"""\
    <axis xyz="{spaced(freedom.axis)}"/>
    <limit lower="{freedom.lower}" upper="{freedom.upper}" effort="1000000" velocity="100"/>
"""
    return f"""\
  <joint name={quoteattr(name)} type="{freedom.kind if freedom else "fixed"}">
    <parent link={quoteattr(parent)}/>
    <child link={quoteattr(child)}/>
    <origin xyz="{spaced(origin)}"/>
{motion}  </joint>
"""


def spaced(values: Iterable[float]) -> str:
    """Numbers as the value of a URDF attribute."""
    return " ".join(str(float(value)) for value in values)


def joint_links(text: str) -> dict[str, tuple[str, str]]:
    """Each joint's parent and child."""
    return {
        each.attrib["name"]: (_link_of(each, "parent"), _link_of(each, "child"))
        for each in ElementTree.fromstring(text).findall("joint")
    }


def comment(text: str) -> str:
    """An XML comment. Double hyphens, which XML forbids there, are split."""
    return f"  <!-- {re.sub('-(?=-)', '- ', text)} -->\n"


def root_link(text: str) -> str:
    """The name of the link that is no joint's child."""
    parents, children = zip(*joint_links(text).values(), strict=True)
    return next(name for name in parents if name not in children)


def frames(text: str) -> dict[str, Vector]:
    """Each joint's 4 × 4 pose in the root link's frame, with all angles zero."""
    origins = {
        each.attrib["name"]: pose(each.find("origin"))
        for each in ElementTree.fromstring(text).findall("joint")
    }
    links = joint_links(text)
    above = {child: name for name, (_, child) in links.items()}

    def placed(name: str) -> Vector:
        parent = links[name][0]
        return placed(above[parent]) @ origins[name] if parent in above else origins[name]

    return {name: placed(name) for name in links}


def total_mass(text: str) -> float:
    """The sum of the links' masses, in kg."""
    masses = ElementTree.fromstring(text).findall("link/inertial/mass")
    return sum(float(mass.attrib["value"]) for mass in masses)


def scale_masses(text: str, scale: float) -> str:
    """The same URDF, with every mass and inertia multiplied by `scale`."""
    root = ElementTree.fromstring(text)
    for element in root.findall("link/inertial/mass") + root.findall("link/inertial/inertia"):
        element.attrib = {key: str(scale * float(value)) for key, value in element.items()}
    return ElementTree.tostring(root, encoding="unicode")


def extend(text: str, parts: Iterable[str]) -> str:
    """The same URDF, with more links and joints at its end."""
    head, _, tail = text.rpartition("</robot>")
    return f"{head}{''.join(parts)}</robot>{tail}"


def _link_of(joint: ElementTree.Element, role: str) -> str:
    return joint.findall(role)[0].attrib["link"]


def pose(origin: ElementTree.Element | None) -> Vector:
    """An <origin> element as a 4 × 4 transform. A missing one is the identity."""
    matrix = np.eye(4)
    if origin is not None:
        matrix[:3, 3] = [float(value) for value in origin.get("xyz", "0 0 0").split()]
        if any(angles := [float(value) for value in origin.get("rpy", "0 0 0").split()]):
            from scipy.spatial.transform import Rotation

            matrix[:3, :3] = Rotation.from_euler("xyz", angles).as_matrix()
    return matrix


def fix_joints(text: str, names: Sequence[str]) -> str:
    """The URDF with these joints held at zero."""
    if not names:
        return text
    root = ElementTree.fromstring(text)
    for each in root.iter("joint"):
        if each.get("name") in names:
            each.set("type", "fixed")
    return ElementTree.tostring(root, encoding="unicode")


def stops(text: str) -> dict[str, tuple[float, float]]:
    """The lower and upper limit of each joint that has them."""
    return {
        each.attrib["name"]: (float(limit.attrib["lower"]), float(limit.attrib["upper"]))
        for each in ElementTree.fromstring(text).findall("joint")
        for limit in each.findall("limit")
    }


def with_stops(text: str, limits: dict[str, tuple[float, float]]) -> str:
    """The URDF with these lower and upper limits."""
    root = ElementTree.fromstring(text)
    for each in root.findall("joint"):
        if given := limits.get(each.attrib["name"]):
            each.findall("limit")[0].attrib |= {"lower": str(given[0]), "upper": str(given[1])}
    return ElementTree.tostring(root, encoding="unicode") + "\n"
