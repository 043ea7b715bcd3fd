"""Rewriting a user's URDF with our joint names, signs and zeros.

Links that move together become one, and every frame is upright when all angles are zero. So the
only joints are the driven ones, in our order.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from exobench.errors import InputError, suggestion
from exobench.plants import urdf
from exobench.plants.plausibility import SEGMENT_BELOW, doubts
from exobench.plants.rods import AXES
from exobench.plants.urdf_file import Joint, Mass, Shape, Tree
from exobench.signals import Vector

_SKEW_DEG = 5.0
_LEAN_DEG = 30.0
_NO_STOP = 1e6
_EMPTY_PELVIS = Mass(1e-4, np.zeros(3), 1e-8 * np.eye(3))


class JointMatch(NamedTuple):
    """The file's joint `name` has the angle `zero` + `sign` × ours, in radians."""

    name: str
    sign: int
    zero: float
    stops_deg: tuple[float, float] | None
    """In our angle. They replace the file's limits."""


class Rewritten(NamedTuple):
    """A user's URDF in our axes and joint names."""

    urdf: str
    places: dict[str, Vector]
    """Where each matched joint is, driven or not."""
    notes: list[str]
    """What the file says, and the simulation does not do."""
    doubts: list[str]
    """What is implausible about the body."""


def rewrite(
    tree: Tree, matches: Mapping[str, JointMatch], driven: Sequence[str], forward: str, up: str
) -> Rewritten:
    """`matches` are by our joint names. `forward` and `up` are axes of the root, such as "-y"."""
    _check_matches(tree, matches, driven)
    ours = {matches[joint].name: joint for joint in driven}
    poses = _standing(tree, matches, forward, up)
    frames = {joint: poses[tree.joints[match.name].child] for joint, match in matches.items()}
    places = {joint: frame[:3, 3] for joint, frame in frames.items()}
    # For each link, the driven joint that it moves with, or "" for the pelvis.
    carrier = {tree.root: ""}
    for name, each in tree.joints.items():
        carrier[each.child] = ours.get(name, carrier[each.parent])
    above = {joint: carrier[tree.joints[name].parent] for name, joint in ours.items()}
    _check_chain(matches, driven, above)
    axes = {joint: _axis(tree, joint, matches[joint], frames[joint]) for joint in driven}
    _check_posture(matches, driven, places)
    notes = _notes(tree, matches, ours) + _massless(tree, carrier, ours) + _undrawn(tree)
    hips = [places[joint] for joint in driven if not above[joint]]
    origins = places | {"": np.mean(hips, axis=0)}
    parts = []
    masses = {}
    limits = {}
    for joint in ("", *driven):
        shift = np.eye(4)
        shift[:3, 3] = -origins[joint]
        members = {link: shift @ poses[link] for link in carrier if carrier[link] == joint}
        mass = _total_mass(tree, members)
        parts.append(_merged(_segment(joint), mass, tree, members))
        if joint:
            masses[joint] = mass
            match = matches[joint]
            parent = above[joint]
            stops = limits[joint] = _stops(joint, match, tree.joints[match.name])
            motion = urdf.Freedom("revolute", _triple(axes[joint]), *stops)
            origin = _triple(origins[joint] - origins[parent])
            parts.append(urdf.joint(joint, _segment(parent), _segment(joint), origin, motion))
    odd = list(doubts(masses, places, limits))
    return Rewritten(urdf.robot("exoskeleton", parts), places, notes, odd)


def _segment(joint: str) -> str:
    return f"{SEGMENT_BELOW[joint[:-2]]}{joint[-2:]}" if joint else "pelvis"


def _triple(vector: Vector) -> urdf.Xyz:
    return vector[0], vector[1], vector[2]


def _check_matches(tree: Tree, matches: Mapping[str, JointMatch], driven: Sequence[str]) -> None:
    taken: dict[str, str] = {}
    for joint, (name, *_) in matches.items():
        if name not in tree.joints:
            movable = [key for key, each in tree.joints.items() if each.kind != "fixed"]
            raise InputError(
                f"it has no joint {name!r}. Set plant.joint_map.{joint} to one that it has."
                f" {suggestion(name, movable)}"
            )
        if taken.setdefault(name, joint) != joint:
            raise InputError(f"joint {name!r} is mapped to both {taken[name]} and {joint}.")
        found = tree.joints[name]
        if found.kind not in ("revolute", "continuous"):
            raise InputError(
                f"joint {name!r} is {found.kind}, but {joint} must be revolute or continuous."
            )
        if not found.axis.any():
            raise InputError(f"joint {name!r} has an axis of zero length.")
    moving = {matches[joint].name for joint in driven}
    for name, found in tree.joints.items():
        if found.mimics and moving & {name, found.mimics}:
            raise InputError(f"joint {name!r} mimics {found.mimics!r}. We cannot couple joints.")


def _standing(
    tree: Tree, matches: Mapping[str, JointMatch], forward: str, up: str
) -> dict[str, Vector]:
    """Each link's pose with our angles at zero, x forward and z up."""
    from scipy.spatial.transform import Rotation

    x, z = (int(f"{axis[0]}1") * np.eye(3)["xyz".index(axis[1])] for axis in (forward, up))
    poses = {tree.root: np.eye(4)}
    poses[tree.root][:3, :3] = x, np.cross(z, x), z
    zeros = {match.name: match.zero for match in matches.values()}
    for name, joint in tree.joints.items():
        turn = np.eye(4)
        if zero := zeros.get(name):
            axis = joint.axis / np.linalg.norm(joint.axis)
            turn[:3, :3] = Rotation.from_rotvec(zero * axis).as_matrix()
        poses[joint.child] = poses[joint.parent] @ joint.pose @ turn
    return poses


def _check_chain(
    matches: Mapping[str, JointMatch], driven: Sequence[str], above: Mapping[str, str]
) -> None:
    for before, joint in zip(("", *driven), driven, strict=False):
        expected = before if before[-1:] == joint[-1] else ""
        apart = before.startswith("hip") and joint.startswith("ankle")
        if above[joint] != expected and not (apart and not above[joint]):
            raise InputError(
                f"joint {matches[joint].name!r}, mapped to {joint}, hangs from"
                f" {above[joint] or 'the root'}, but must hang from {expected or 'the root'}."
            )


def _axis(tree: Tree, joint: str, match: JointMatch, frame: Vector) -> Vector:
    axis = frame[:3, :3] @ tree.joints[match.name].axis
    axis *= match.sign / np.linalg.norm(axis)
    if (skew := math.degrees(math.acos(min(abs(axis[1]), 1)))) > _SKEW_DEG:
        raise InputError(
            f"the axis of joint {match.name!r} is {skew:.1f}° from lateral, so it cannot be"
            f" {joint}. Check plant.joint_map, plant.forward and plant.up."
        )
    if axis[1] * AXES[joint[:-2]] < 0:
        raise InputError(
            f"plant.joint_signs.{joint} is {match.sign}, but the axis of joint {match.name!r} makes"
            f" it {-match.sign}. Change the sign, or plant.forward if the body faces the other way."
        )
    return axis


def _check_posture(
    matches: Mapping[str, JointMatch], driven: Sequence[str], places: Mapping[str, Vector]
) -> None:
    for joint in driven:
        below = joint.replace("knee", "ankle").replace("hip", "knee")
        if below == joint or below not in places:
            continue
        x, _, z = places[below] - places[joint]
        if not 0.05 <= (length := math.hypot(x, z)) <= 2:
            raise InputError(
                f"joint {matches[below].name!r} is {length:g} m from {matches[joint].name!r},"
                " which fits no leg. URDF lengths are in metres."
            )
        if (lean := abs(math.degrees(math.atan2(x, -z)))) > _LEAN_DEG:
            raise InputError(
                f"the segment below joint {matches[joint].name!r} is {lean:.0f}° from hanging"
                f" straight down at zero. Set plant.joint_zeros_deg.{joint}, or plant.up."
            )
    if {"knee_r", "knee_l"} <= places.keys() and places["knee_r"][1] > places["knee_l"][1] + 1e-3:
        raise InputError(
            f"joint {matches['knee_r'].name!r}, mapped to knee_r, is on the left."
            " Swap the legs in plant.joint_map, or reverse plant.forward."
        )


def _stops(joint: str, match: JointMatch, found: Joint) -> tuple[float, float]:
    if match.stops_deg or found.limits is None:
        lower, upper = map(math.radians, match.stops_deg or (-_NO_STOP, _NO_STOP))
        return lower, upper
    if found.limits[0] >= found.limits[1]:
        raise InputError(
            f"joint {match.name!r} has no room between its lower and upper <limit>."
            f" Correct them, or set plant.{joint[:-2]}_stops_deg."
        )
    lower, upper = sorted(match.sign * (limit - match.zero) for limit in found.limits)
    return lower, upper


def _notes(tree: Tree, matches: Mapping[str, JointMatch], ours: Mapping[str, str]) -> list[str]:
    locked = [n for n, joint in tree.joints.items() if joint.kind != "fixed" and n not in ours]
    rubbing = [name for name in ours if tree.joints[name].has_friction]
    endless = [n for n, j in ours.items() if not (tree.joints[n].limits or matches[j].stops_deg)]
    notes = {
        "These joints are continuous, so they have no stops, whatever their <limit>": endless,
        "These joints are not driven, and are locked at zero": locked,
        "Friction is set in [actuator], so <dynamics> is left out for": rubbing,
    }
    return [f"{note}: {', '.join(names)}." for note, names in notes.items() if names]


def _massless(tree: Tree, carrier: Mapping[str, str], ours: Mapping[str, str]) -> list[str]:
    """Any link may go without an inertia, as long as each driven joint moves some mass."""
    weighty = {carrier[name] for name, link in tree.links.items() if link.mass}
    for name, joint in ours.items():
        if joint not in weighty:
            link = tree.joints[name].child
            raise InputError(f"link {link!r} has no inertia. Give it an <inertial> with a mass.")
    bare = [name for name, link in tree.links.items() if link.mass is None and name != "world"]
    note = (
        f"These links have no inertia, so they are only drawn and weigh nothing: {', '.join(bare)}."
    )
    return [note] if bare else []


def _undrawn(tree: Tree) -> list[str]:
    causes = [cause for link in tree.links.values() for cause in link.undrawn]
    more = f" So are {len(causes) - 1} more." if len(causes) > 1 else ""
    return [f"{cause} It is only drawn, and is left out.{more}" for cause in causes[:1]]


def _total_mass(tree: Tree, members: Mapping[str, Vector]) -> Mass:
    """Of several links, each at its pose, by the parallel-axis theorem."""
    links = [(tree.links[member], pose) for member, pose in members.items()]
    masses = [link.mass.moved(pose) for link, pose in links if link.mass] or [_EMPTY_PELVIS]
    kg = sum(mass.kg for mass in masses)
    centre = np.sum([mass.kg * mass.centre for mass in masses], axis=0) / kg
    inertia = np.zeros((3, 3))
    for mass in masses:
        arm = mass.centre - centre
        inertia += mass.inertia + mass.kg * (arm @ arm * np.eye(3) - np.outer(arm, arm))
    return Mass(kg, centre, inertia)


def _merged(name: str, mass: Mass, tree: Tree, members: Mapping[str, Vector]) -> str:
    """One link for several, which have that `mass` together."""
    kg, centre, inertia = mass
    # PyBullet's own search for principal axes stops early, so it is handed them.
    moments, axes = np.linalg.eigh(inertia)
    if name == "pelvis":
        # Inverse dynamics takes gravity in the root's inertial frame. The pelvis never turns.
        moments = inertia.diagonal()
        axes = np.eye(3)
    axes[:, 0] *= np.sign(np.linalg.det(axes))
    shapes = [(each, pose) for link, pose in members.items() for each in tree.links[link].shapes]
    visuals = "".join(_visual(f"{name}_{k}", *each) for k, each in enumerate(shapes))
    return urdf.link(name, kg, _triple(centre), _triple(moments), visuals, _rpy(axes))


def _visual(name: str, shape: Shape, pose: Vector) -> str:
    pose = pose @ shape.pose
    return f"""\
    <visual>
      <origin xyz="{urdf.spaced(pose[:3, 3])}" rpy="{urdf.spaced(_rpy(pose[:3, :3]))}"/>
      <geometry>{ElementTree.tostring(shape.geometry, encoding="unicode")}</geometry>
      <material name="{name}"><color rgba="{urdf.spaced(shape.colour)}"/></material>
    </visual>
"""


def _rpy(turn: Vector) -> urdf.Xyz:
    """Exact at a pitch of 90°, where roll makes up for whichever yaw was taken."""
    yaw = math.atan2(turn[1, 0], turn[0, 0])
    cos = math.cos(yaw)
    sin = math.sin(yaw)
    first = cos * turn[0] + sin * turn[1]
    second = cos * turn[1] - sin * turn[0]
    return math.atan2(-second[2], second[1]), math.atan2(-turn[2, 0], first[0]), yaw
