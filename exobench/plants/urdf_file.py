"""Reading a user's URDF or xacro file, and refusing one that describes no body."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder

import numpy as np

from exobench.errors import InputError, suggestion
from exobench.files.xml import parse_xml, read_xml_text
from exobench.plants import urdf
from exobench.plants.packages import locate, manifests
from exobench.plants.xacro_file import expand
from exobench.signals import Vector

_JOINT_TYPES = ("revolute", "continuous", "fixed", "prismatic", "planar", "floating")
_MESH_TYPES = (".stl", ".obj", ".dae")
_SIZES = {
    "box": {"size": 3},
    "sphere": {"radius": 1},
    "cylinder": {"radius": 1, "length": 1},
    "capsule": {"radius": 1, "length": 1},
    "mesh": {},
}
# A thin plate lies on the edge of the triangle inequality, and files round their moments.
_ROUNDING = 0.01
_MOST_PARTS = 1000
_TOKEN_KG = 1e-3
_LARGEST = 1e12


class Mass(NamedTuple):
    """A rigid body's mass, centre of mass and inertia."""

    kg: float
    centre: Vector
    inertia: Vector
    """3 × 3, about the centre."""

    def moved(self, pose: Vector) -> "Mass":
        """The same mass, in the frame in which its own has the 4 × 4 `pose`."""
        turn = pose[:3, :3]
        return Mass(self.kg, turn @ self.centre + pose[:3, 3], turn @ self.inertia @ turn.T)


class Shape(NamedTuple):
    """One piece of a link's geometry, with its place in the link and its colour."""

    pose: Vector
    geometry: Element
    colour: Vector


class UrdfLink(NamedTuple):
    """A link of a user's URDF file."""

    mass: Mass | None
    shapes: list[Shape]
    undrawn: list[str]
    """Why each of its other shapes cannot be drawn."""


class Joint(NamedTuple):
    """A joint of a user's URDF file."""

    kind: str
    parent: str
    child: str
    pose: Vector
    axis: Vector
    limits: tuple[float, float] | None
    mimics: str | None
    has_friction: bool


class Tree(NamedTuple):
    """The links and joints of a user's URDF file, and the mesh files that they name."""

    root: str
    links: dict[str, UrdfLink]
    joints: dict[str, Joint]
    """Each after the one that it hangs from."""
    files: set[Path]
    """All that it was made from: itself, what it includes, and its meshes."""


def read_tree(path: Path, arguments: Mapping[str, object] | None = None) -> Tree:
    """Read and check a user's URDF or xacro file, and find its meshes. `arguments` are xacro's."""
    text = read_xml_text(path)
    files = {path}
    try:
        robot = _parse(text)
        if _has_macros(robot):
            given = {name: _as_argument(value) for name, value in (arguments or {}).items()}
            expansion = expand(path, given)
            robot = _parse(expansion.text)
            files |= expansion.files.keys()
        elif arguments:
            raise InputError("it is no xacro file, so plant.xacro_args would have no effect.")
        if max(len(robot.findall(tag)) for tag in ("link", "joint", "material")) > _MOST_PARTS:
            raise InputError(f"it has more than {_MOST_PARTS} links, joints or materials.")
        if robot.find("link[@name='treadmill_wearer']") is not None:
            _dismount(robot)
        links = {
            name: _link(name, each, robot, path) for name, each in _named(robot, "link").items()
        }
        joints = {name: _joint(name, each, links) for name, each in _named(robot, "joint").items()}
        root, order = _walk(links, joints)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    shapes = (shape.geometry for link in links.values() for shape in link.shapes)
    meshes = {Path(each.attrib["filename"]) for each in shapes if each.tag == "mesh"}
    # A plain URDF has only ever depended on its meshes, and stored studies keep their checksums.
    files |= manifests(files | meshes) if len(files) > 1 else set()
    return Tree(root, links, {name: joints[name] for name in order}, files | meshes)


def is_xacro(path: Path) -> bool:
    """Whether reading this file would evaluate expressions."""
    try:
        return _has_macros(_parse(read_xml_text(path)))
    except InputError:  # `read_tree` refuses it in the same way.
        return False


def _parse(text: str) -> Element:
    builder = TreeBuilder()
    parse_xml(text, builder.start, builder.end)
    robot = builder.close()
    if robot.tag != "robot":
        raise InputError(f"it starts with <{robot.tag}>, but a URDF starts with <robot>.")
    return robot


def _has_macros(robot: Element) -> bool:
    tags = any(each.tag.startswith("xacro:") for each in robot.iter())
    old = robot.find("include[@filename]") is not None or robot.find("macro") is not None
    used = (each for part in robot if part.tag in ("link", "joint") for each in part.iter())
    return tags or old or any(re.search(r"\$[{(]", " ".join(e.attrib.values())) for e in used)


def _as_argument(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _dismount(robot: Element) -> None:
    """A treadmill run's own plant.urdf holds the wearer and soles, which must not count twice."""
    for part in list(robot):
        if re.match("treadmill_|sole_(heel|toe)_[rl]$|pelvis_[xz]$", part.get("name", "")):
            robot.remove(part)


def _named(robot: Element, tag: str) -> dict[str, Element]:
    found: dict[str, Element] = {}
    for element in robot.findall(tag):
        if not (name := element.get("name")):
            raise InputError(f"<{tag}> number {len(found) + 1} has no name.")
        if name in found:
            raise InputError(f"two {tag}s are named {name!r}.")
        found[name] = element
    return found


def _numbers(owner: str, element: Element, key: str, count: int = 1, default: str = "") -> Vector:
    text = element.get(key, default)
    with suppress(ValueError):
        values = np.array([float(word) for word in text.split()])
        # Converters write the largest float for a limit that is none.
        largest = np.inf if element.tag == "limit" else _LARGEST
        if len(values) == count and (np.abs(values) < largest).all():
            return values
    needed = "a number" if count == 1 else f"{count} numbers"
    raise InputError(
        f'{owner} has <{element.tag} {key}="{text}">, which must be {needed} below 1e12.'
    )


def _only(owner: str, parent: Element, tag: str) -> Element:
    """An empty element if there is none."""
    found = parent.findall(tag)
    if len(found) > 1:
        raise InputError(f"{owner} has more than one <{tag}>.")
    return found[0] if found else Element(tag)


def _pose(owner: str, parent: Element) -> Vector:
    origin = _only(owner, parent, "origin")
    for key in origin.attrib:
        if key not in ("xyz", "rpy"):
            raise InputError(f"{owner} has <origin {key}=...>. Only xyz and rpy are understood.")
        _numbers(owner, origin, key, 3)
    return urdf.pose(origin)


def _link(name: str, link: Element, robot: Element, path: Path) -> UrdfLink:
    """A shape is only drawn, so nothing about it stops a run."""
    owner = f"link {name!r}"
    shapes = []
    undrawn = []
    for visual in link.findall("visual") or link.findall("collision"):
        try:
            shapes.append(_shape(owner, visual, robot, path))
        except InputError as error:
            undrawn.append(str(error))
    return UrdfLink(_mass(owner, link), shapes, undrawn)


def _mass(owner: str, link: Element) -> Mass | None:
    inertial = _only(owner, link, "inertial")
    if not len(inertial):
        return None
    (kg,) = _numbers(owner, _only(owner, inertial, "mass"), "value")
    tensor = _only(owner, inertial, "inertia")
    moments = any(_numbers(owner, tensor, key)[0] for key in tensor.attrib)
    # Exporters give a frame a token mass or a token inertia.
    if kg == 0 or (0 < kg <= _TOKEN_KG and not moments):
        return None
    if kg <= 0:
        raise InputError(f"{owner} has a mass of {kg:g} kg, which must be above zero.")
    if not tensor.attrib:
        raise InputError(f"{owner} has a mass but no <inertia>.")
    keys = ("ixx", "ixy", "ixz", "ixy", "iyy", "iyz", "ixz", "iyz", "izz")
    inertia = np.reshape([_numbers(owner, tensor, key) for key in keys], (3, 3))
    least, middle, most = np.linalg.eigvalsh(inertia)
    if least <= 0 or most > (least + middle) * (1 + _ROUNDING):
        cause = "is not positive definite" if least <= 0 else "breaks the triangle inequality"
        raise InputError(
            f"{owner} has an impossible inertia: it {cause}. Its principal moments are"
            f" {least:g}, {middle:g} and {most:g} kg·m²."
        )
    return Mass(kg, np.zeros(3), inertia).moved(_pose(owner, inertial))


def _shape(owner: str, visual: Element, robot: Element, path: Path) -> Shape:
    for spare in visual.findall("origin")[1:]:  # Other readers draw by the first, too.
        visual.remove(spare)
    geometry = visual.find("geometry/*")
    if geometry is None or geometry.tag not in _SIZES:
        raise InputError(f"{owner} has a <{visual.tag}> that is none of: {', '.join(_SIZES)}.")
    for key, count in _SIZES[geometry.tag].items():
        _numbers(owner, geometry, key, count)
    if geometry.tag == "mesh":
        geometry.set("filename", str(_find_mesh(owner, geometry.get("filename", ""), path)))
    materials = visual.findall("material")
    names = [each.get("name") for each in materials]
    materials += [each for each in robot.findall("material") if each.get("name") in names]
    colours = [colour for each in materials for colour in each.findall("color")]
    colour = _numbers(owner, [*colours, Element("color")][0], "rgba", 4, "0.7 0.7 0.7 1")
    return Shape(_pose(owner, visual), geometry, colour)


def _find_mesh(owner: str, written: str, path: Path) -> Path:
    found = locate(written, path)
    if found is None:
        raise InputError(f"{owner} has the mesh {written!r}, which is missing.")
    if found.suffix.lower() not in _MESH_TYPES:
        raise InputError(
            f"{owner} has the mesh {written!r}, and PyBullet reads {', '.join(_MESH_TYPES)}."
        )
    with suppress(OSError), found.open("rb") as file:
        if (head := file.read(64)) and not head.startswith(b"version https://git-lfs"):
            return found
    raise InputError(f"{owner} has the mesh {written!r}, which is empty or was not downloaded.")


def _joint(name: str, joint: Element, links: dict[str, UrdfLink]) -> Joint:
    owner = f"joint {name!r}"
    kind = joint.get("type", "")
    if kind not in _JOINT_TYPES:
        raise InputError(f"{owner} has the type {kind!r}. {suggestion(kind, _JOINT_TYPES)}")
    parent, child = (_only(owner, joint, role).get("link", "") for role in ("parent", "child"))
    for role, link in (("parent", parent), ("child", child)):
        if link not in links:
            raise InputError(f"{owner} has the unknown {role} {link!r}. {suggestion(link, links)}")
    limits = None
    if kind == "revolute":
        limit = _only(owner, joint, "limit")
        lower, upper = (_numbers(owner, limit, key, 1, "0")[0] for key in ("lower", "upper"))
        limits = lower, upper
    dynamics = _only(owner, joint, "dynamics")
    return Joint(
        kind,
        parent,
        child,
        _pose(owner, joint),
        _numbers(owner, _only(owner, joint, "axis"), "xyz", 3, "1 0 0"),
        limits,
        _only(owner, joint, "mimic").get("joint"),
        any(_numbers(owner, dynamics, key, 1, "0")[0] for key in ("damping", "friction")),
    )


def _walk(links: dict[str, UrdfLink], joints: dict[str, Joint]) -> tuple[str, list[str]]:
    """The root link, and the joints from there outwards."""
    above: dict[str, str] = {}
    for name, joint in joints.items():
        if (first := above.setdefault(joint.child, name)) != name:
            raise InputError(f"link {joint.child!r} is the child of both {first!r} and {name!r}.")
    roots = [name for name in links if name not in above]
    if len(roots) > 1:
        raise InputError(f"no joint connects the links {' and '.join(map(repr, roots))}.")
    reached = roots.copy()
    for link in reached:
        reached += [joint.child for joint in joints.values() if joint.parent == link]
    if loop := [name for name in links if name not in reached]:
        raise InputError(f"the links {', '.join(map(repr, loop))} hang from a loop of joints.")
    if not roots:
        raise InputError("it has no links.")
    return roots[0], [above[link] for link in reached[1:]]
