"""The power that the treadmill's belt puts into the legs, and what the soles lose of it."""

import numpy as np

from exobench.analysis.reader import RunReader
from exobench.legs import Leg
from exobench.plants.exoskeleton import SOLE_RADIUS
from exobench.signals import Vector

_SIGNS = np.array([1, -1, 1])


def belt_powers(
    run: RunReader, rows: slice, joint_speed: Vector, pelvis: Vector
) -> dict[str, Vector]:
    """In W, for heel and toe of each foot. The speeds are those during the steps of `rows`.

    The belt's friction F on a sole that moves at v gives F v = F v_belt + F (v − v_belt): what
    the belt supplies, and what slipping takes. The normal force works as the sole is squeezed.
    """
    angle = run.read("exo/angle", rows)
    speeds = []
    for side, own in (("r", slice(0, 3)), ("l", slice(3, 6))):
        shape = run.fitted["legs_m"][side]
        leg = Leg(side, *(complex(*shape[part]) for part in Leg._fields[1:]))
        knee, ankle, *soles = leg.points(angle[:, own]).T
        turning = 1j * _SIGNS * joint_speed[:, own]
        for centre in soles:
            point = centre - 1j * SOLE_RADIUS
            levers = np.column_stack([point, point - knee, point - ankle])
            speeds.append(pelvis @ (1, 1j) + (turning * levers).sum(axis=1))
    speed = np.column_stack(speeds)
    friction = run.read("ground/friction", rows)
    belt = -run.read("belt/speed", rows)[:, None]
    return {
        "belt": friction * belt,
        "slip": friction * (speed.real - belt),
        "soles": run.read("ground/pressure", rows) * speed.imag,
    }
