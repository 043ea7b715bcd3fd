"""Which of x, y and z is flexion. A lab has one convention, so all joints get the same axis."""

import re
from collections.abc import Mapping

import numpy as np

from exobench.motion.reading.contents import Contents
from exobench.motion.reading.names import ANGLE_UNITS, joint_name
from exobench.motion.reading.settings import ReadSettings, option
from exobench.signals import JOINTS

Components = dict[str, str]
"""The columns of one joint, by their axes."""

_AXIS = re.compile(r"(?<![a-z])[xyz](?![a-z])|[xyz](?=(_(r|l|right|left|deg|rad))*$)")
_CLEARLY = 1.5
"""How much more a joint moves in flexion than about another axis."""
_STILL_DEG = 3.0
"""A joint whose standard deviation is less shows nothing."""


def components(contents: Contents, name: str) -> Components:
    """The columns whose names differ from `name` in the axis alone. Empty if it names none."""
    if not (found := [*_AXIS.finditer(name)]):
        return {}
    before = name[: found[-1].start()]
    after = name[found[-1].end() :]
    named = {axis: before + axis + after for axis in "xyz"}
    return {axis: each for axis, each in named.items() if each in contents.columns.names}


def choose_axis(contents: Contents, chosen: dict[str, str], settings: ReadSettings) -> None:
    """Move the joints in `chosen` that the user did not name from x to the axis of flexion."""
    named = {key.lower() for key in settings.columns} & set(JOINTS)
    triples = {joint: components(contents, chosen[joint]) for joint in JOINTS if joint in chosen}
    given = {
        axis
        for joint in named & triples.keys()
        for axis, name in triples[joint].items()
        if name == chosen[joint]
    }
    free = {joint: each for joint, each in triples.items() if joint not in named and each}
    if given - {"x"}:
        taken = {*named, *chosen}
        free |= {j: each for j, each in _without_x(contents).items() if j not in taken}
    if not free:
        return
    if len(given) > 1:
        raise contents.error(
            f"the columns that were named lie on the axes {' and '.join(sorted(given))}, so that"
            f" of {', '.join(free)} is open. Name each, with {option('columns.JOINT=NAME')}."
        )
    axis = given.pop() if given else _by_motion(contents, free)
    if axis == "x":
        return
    for joint, each in free.items():
        if axis not in each:
            raise contents.error(
                f"flexion is about {axis}, but {joint} has no such column. Name its column with"
                f" {option(f'columns.{joint}=NAME')}, or leave it out with an empty name."
            )
        chosen[joint] = each[axis]
    why = "as in the column that was named" if named & triples.keys() else "where they move most"
    contents.note(f"Flexion of {', '.join(free)} is taken from the axis {axis}, {why}.")


def _without_x(contents: Contents) -> dict[str, Components]:
    """The joints of a file that holds only the axis y or z."""
    columns = contents.columns
    found = {}
    for name in columns.names:
        joint = joint_name(_AXIS.sub("x", name))
        if joint and joint.joint in JOINTS and columns.units[name] in ("", *ANGLE_UNITS):
            found[joint.joint] = components(contents, name)
    return {joint: each for joint, each in found.items() if each and "x" not in each}


def _by_motion(contents: Contents, triples: Mapping[str, Components]) -> str:
    """x, unless the knees and a further joint agree on another axis. An ankle turns about all."""
    spreads = {
        joint: {axis: _spread(contents, name) for axis, name in each.items()}
        for joint, each in triples.items()
        if not joint.startswith("ankle")
    }
    largest = max((size for each in spreads.values() for size in each.values()), default=0)
    still = _STILL_DEG if largest > np.pi / 2 else np.radians(_STILL_DEG)
    moving = {joint: each for joint, each in spreads.items() if max(each.values()) > still}
    knees = [joint for joint in moving if joint.startswith("knee")]
    for joint in knees or moving:
        axis = max(moving[joint], key=moving[joint].__getitem__)
        if moving[joint][axis] <= _CLEARLY * moving[joint].get("x", 0):
            continue
        if len(moving) > 1 and all(_stands_out(each, axis) for each in moving.values()):
            return axis
        raise contents.error(
            f"{triples[joint][axis]} moves more than {triples[joint].get('x')}, so x may not be"
            f" flexion. Give {option(f'columns.{joint}={triples[joint][axis]}')}, or the column of"
            " another axis. The other joints follow it."
        )
    return "x"


def _stands_out(spreads: Mapping[str, float], axis: str) -> bool:
    others = (size for other, size in spreads.items() if other != axis)
    return all(spreads.get(axis, 0) > _CLEARLY * size for size in others)


def _spread(contents: Contents, name: str) -> float:
    column = contents.columns.numbers(name)
    with np.errstate(all="ignore"):
        return float(np.nanstd(column)) if np.isfinite(column).any() else 0.0
