"""Derivatives by central differences."""

from collections.abc import Callable

import numpy as np

from exobench.signals import Vector

_NUDGE = 1e-5


def jacobian(function: Callable[[Vector], Vector], point: Vector) -> Vector:
    """The slope of each output, by row, against each input, by column."""
    nudges = _NUDGE * np.eye(len(point))
    return np.column_stack([function(point + h) - function(point - h) for h in nudges]) / 2 / _NUDGE


def motion_slopes(torque: Callable[[Vector, Vector, Vector], Vector], pose: Vector) -> list[Vector]:
    """The slopes of a torque against its three vectors, with the first at `pose` and the rest 0."""
    rest = np.concatenate([pose, np.zeros(2 * len(pose))])
    return np.hsplit(jacobian(lambda state: torque(*np.split(state, 3)), rest), 3)
