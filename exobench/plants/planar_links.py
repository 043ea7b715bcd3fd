"""A leg's links as they act in the sagittal plane: read from a URDF of ours, and written to it.

In such a URDF every frame is upright when all angles are zero. A point is x + iz, in metres.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from exobench.plants import urdf

_MOMENTS = (("ixx", "ixy", "ixz"), ("ixy", "iyy", "iyz"), ("ixz", "iyz", "izz"))


class PlanarLink(NamedTuple):
    """The link that a joint turns, in SI units."""

    mass: float
    centre: complex
    """From its joint."""
    inertia: float
    """About the lateral axis through the centre."""
    origin: complex
    """Its joint, from the joint above."""


def read_links(text: str) -> dict[str, PlanarLink]:
    """The link below each joint, by the joint's name."""
    return {
        name: PlanarLink(
            float(inertial.findall("mass")[0].attrib["value"]),
            _point(inertial),
            _lateral_inertia(inertial),
            _point(joint),
        )
        for name, joint, inertial in _joints(ElementTree.fromstring(text))
    }


def with_links(text: str, links: Mapping[str, PlanarLink]) -> str:
    """The URDF with these links. An inertia is scaled as a whole, so it stays a possible one."""
    root = ElementTree.fromstring(text)
    for name, joint, inertial in _joints(root):
        if link := links.get(name):
            factor = link.inertia / _lateral_inertia(inertial)
            tensor = inertial.findall("inertia")[0]
            tensor.attrib = {key: str(factor * float(value)) for key, value in tensor.items()}
            inertial.findall("mass")[0].set("value", str(link.mass))
            _move(inertial, link.centre)
            _move(joint, link.origin)
    return ElementTree.tostring(root, encoding="unicode") + "\n"


def _joints(root: Element) -> Iterator[tuple[str, Element, Element]]:
    """Each revolute joint's name and element, and the <inertial> of its child."""
    links = {link.get("name"): link for link in root.findall("link")}
    for joint in root.findall("joint[@type='revolute']"):
        child = links[joint.findall("child")[0].get("link")]
        yield joint.attrib["name"], joint, child.findall("inertial")[0]


def _point(owner: Element) -> complex:
    x, _, z = map(float, owner.findall("origin")[0].attrib["xyz"].split())
    return complex(x, z)


def _move(owner: Element, point: complex) -> None:
    origin = owner.findall("origin")[0]
    lateral = float(origin.attrib["xyz"].split()[1])
    origin.set("xyz", urdf.spaced((point.real, lateral, point.imag)))


def _lateral_inertia(inertial: Element) -> float:
    moments = inertial.findall("inertia")[0].attrib
    tensor = np.array([[float(moments[key]) for key in row] for row in _MOMENTS])
    axis = urdf.pose(inertial.find("origin"))[1, :3]
    return float(axis @ tensor @ axis)
