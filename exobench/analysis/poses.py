"""Where the legs are at chosen rows of a run, for the report's animation and for videos."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from exobench.analysis.reader import RunReader, blocks
from exobench.legs import Leg, Points
from exobench.plants.exoskeleton import SOLE_RADIUS
from exobench.signals import Vector

RowNumbers = NDArray[np.int64]


class Poses(NamedTuple):
    """A row for each frame. A point is x + iz in metres, and a belt's surface is z = 0."""

    time: Vector
    hip: Points
    wearer: dict[str, Points]
    """By side, left first as it is behind: hip, knee, ankle and, with a foot, heel, toe, ankle."""
    exo: dict[str, Points]
    strap: Vector
    """N·m, a column for each joint."""
    ground: Vector | None
    """Vertical force in N, right and left. None without a belt."""
    travel: Vector | None
    """How far the belt has run since the first frame, in m."""
    reach: float
    """The longest leg's length, in m."""


def read_poses(run: RunReader, rows: RowNumbers) -> Poses:
    """`rows` must not fall. A joint that the plant lacks is drawn at zero."""
    legs = [
        Leg(side, *(complex(*shape[part]) for part in Leg._fields[1:]))
        for side, shape in sorted(run.fitted["legs_m"].items())
    ]
    time = rows / run.rate
    hip = np.zeros(len(rows), complex)
    ground = None
    travel = None
    if run.has("belt/speed") and len(rows):
        hip = _at(run, "pelvis/position", rows) @ np.array([1, 1j]) + 1j * _hip_rise(run, legs)
        ground = _at(run, "ground/force", rows)
        travel = np.cumsum(_at(run, "belt/speed", rows) * np.diff(time, prepend=time[0]))
    if run.has("human/moment"):
        wearer, exo = _worn_outlines(run, legs, rows)
    else:
        wearer, exo = (
            {leg.side: hip[:, None] + _outline(leg, run.joints, angles) for leg in legs}
            for angles in (_at(run, "human/angle", rows), _at(run, "exo/angle", rows))
        )
    reach = max(abs(leg.thigh) + abs(leg.shank) + abs(leg.heel) for leg in legs)
    return Poses(time, hip, wearer, exo, _at(run, "straps/torque", rows), ground, travel, reach)


def _outline(leg: Leg, joints: tuple[str, ...], angles: Vector) -> Points:
    pose = np.zeros((len(angles), 3))
    for column, part in enumerate(("hip", "knee", "ankle")):
        if (joint := f"{part}_{leg.side}") in joints:
            pose[:, column] = angles[:, joints.index(joint)]
    order = [0, 1, 2, 3, 1] if f"ankle_{leg.side}" in joints else [0, 1]
    return np.pad(leg.points(pose)[:, order], ((0, 0), (1, 0)))


def _worn_outlines(
    run: RunReader, legs: list[Leg], rows: RowNumbers
) -> tuple[dict[str, Points], dict[str, Points]]:
    """The wearer's whole legs, and of a worn device only the segments below its joints."""
    joints = run.column_names("human/pose")
    pose = _at(run, "human/pose", rows)
    device = pose.copy()
    device[:, [joints.index(joint) for joint in run.joints]] = _at(run, "exo/angle", rows)
    exo = {}
    for leg in legs:
        parts = [("hip", "knee", "ankle").index(j[:-2]) for j in run.joints if j[-1] == leg.side]
        last = None if max(parts) == 2 else max(parts) + 2
        exo[leg.side] = _outline(leg, joints, device)[:, min(parts) : last]
    return {leg.side: _outline(leg, joints, pose) for leg in legs}, exo


def _hip_rise(run: RunReader, legs: list[Leg]) -> float:
    """The hips' height above the pelvis frame. A run starts with the lowest sole on the belt."""
    first = slice(0, 1)
    angles = run.read("exo/angle", first)
    lowest = min(_outline(leg, run.joints, angles).imag.min() for leg in legs)
    return float(SOLE_RADIUS - lowest - run.read("pelvis/position", first)[0, 1])


def _at(run: RunReader, name: str, rows: RowNumbers) -> Vector:
    found = [run.read(name, slice(0, 0))]
    for block in blocks(int(rows[0]), int(rows[-1]) + 1) if len(rows) else ():
        inside = rows[(rows >= block.start) & (rows < block.stop)]
        found.append(run.read(name, block)[inside - block.start])
    return np.concatenate(found)
