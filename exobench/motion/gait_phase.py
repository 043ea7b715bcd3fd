"""Where a motion is in its stride. It looks ahead, so no controller may use it."""

import math
from typing import NamedTuple

import numpy as np

from exobench.signals import Motion, Vector
from exobench.stride_match import RATE_HZ, StrideMatcher

_ROWS_A_MATCH = 5
_CORRELATIONS = (0.35, 0.55)
"""Between these, a match goes from no walk to a sure one."""


class Cycle(NamedTuple):
    """The gait cycle at some times."""

    strides: Vector
    """Its fractional part is the phase: 0 when the right foot lands, 0.5 when the left does."""
    stride_s: Vector
    walking: Vector
    """From 0 to 1: how surely the wearer walks."""

    def phase(self, side: str) -> Vector:
        """Of the leg "r" or "l", from 0 at its initial contact to 1 at the next."""
        return (self.strides + 0.5 * (side == "l")) % 1


class GaitPhase:
    """The gait cycle of a motion, from whichever joint angles it has."""

    def __init__(self, motion: Motion) -> None:
        self._motion = motion
        self._matcher = StrideMatcher(motion.joints, causal=False)

    def at(self, times: Vector) -> Cycle:
        """At rising `times`. A phase does not depend on the other times asked for."""
        step = _ROWS_A_MATCH / RATE_HZ
        knots = np.arange(math.floor(times[0] / step), math.floor(times[-1] / step) + 2)
        width = len(self._matcher.offsets)
        rows = np.arange((len(knots) - 1) * _ROWS_A_MATCH + width) - width // 2
        grid = (knots[0] * _ROWS_A_MATCH + rows) / RATE_HZ
        angles = self._motion.kinematics(grid.clip(0, self._motion.duration))[0].copy()
        angles[(grid < 0) | (grid > self._motion.duration)] = np.nan
        starts = range(0, len(knots) * _ROWS_A_MATCH, _ROWS_A_MATCH)
        matches = [self._matcher.match(angles[start : start + width]) for start in starts]
        phase, stride_s, correlation = np.transpose(matches)
        walking = np.interp(correlation, _CORRELATIONS, (0, 1))
        at_knots = np.unwrap(phase, period=1), stride_s, walking
        return Cycle(*(np.interp(times, knots * step, each) for each in at_knots))
