"""Refusing a clock on which no person could make the recorded motion."""

from collections.abc import Mapping

import numpy as np

from exobench.motion.reading.contents import Contents
from exobench.motion.reading.settings import option
from exobench.signals import Vector

_LEAST_SWING_DEG = 10
_INSTANT_S = 0.004
"""A swing of a second, whose seconds are read as milliseconds, takes a quarter of this."""
_QUICKEST_SWING_S = 0.06
"""A sprinter's hip needs three times as long."""
_FEWEST_ROWS = 5
"""In each swing. With fewer it could be noise."""


def check_pace(contents: Contents, times: Vector, degrees: Mapping[str, Vector]) -> None:
    """Raise InputError if the joint that moves most swings impossibly fast."""
    joint = max(degrees, key=lambda each: float(np.nanstd(degrees[each])))
    known = ~np.isnan(degrees[joint])
    angles = degrees[joint][known]
    times = times[known]
    low, high = np.percentile(angles, [2, 98])
    if high - low < _LEAST_SWING_DEG:
        return
    # A swing ends where the angle enters the top or bottom quarter, coming from the other.
    ends = np.flatnonzero(np.abs(angles - (low + high) / 2) > (high - low) / 4)
    ends = ends[1:][np.diff(angles[ends] > (low + high) / 2)]
    duration = times[-1] - times[0]
    if not len(ends):
        return
    each_s = duration / len(ends)
    smooth = len(angles) >= _FEWEST_ROWS * len(ends)
    if each_s < _INSTANT_S or (smooth and len(ends) >= 4 and each_s < _QUICKEST_SWING_S):
        raise contents.error(
            f"{joint} swings through {high - low:.0f}° {len(ends)} times in {duration:.3g} s, which"
            f" no person can. The time unit or the rate is wrong: give {option('time_unit=s')}"
            f" (or ms, us), or {option('rate_hz=N')}."
        )
