"""Where a leg's strides begin and end, and how long a stride of steady gait lasts."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from exobench.signals import Motion, Vector

_STEP_S = 0.002
_LEAST_SWING = np.radians(10)
_LONGEST = 1.5
"""Times the median stride. Anything longer holds a pause or a missed event."""


class Strides(NamedTuple):
    """One leg's whole strides, and the landmark that divides them."""

    spans: list[tuple[float, float]]
    """When each whole stride begins and ends."""
    landmark: str
    """What a stride begins with."""


def find_strides(motion: Motion, side: str, stop: float) -> Strides:
    """The strides of leg "r" or "l" up to `stop`, from gait events, or else from the hip."""
    landmark = "initial contact"
    marks = sorted({event.time for event in motion.events(0, stop) if event.name == f"ic_{side}"})
    if len(marks) < 2 and f"hip_{side}" in motion.joints:
        from scipy.signal import find_peaks

        # Flexion often peaks twice around contact. Extension peaks once.
        landmark = "peak hip extension"
        times = np.arange(0, stop, _STEP_S, dtype=np.float64)
        hip = motion.kinematics(times)[0][:, motion.joints.index(f"hip_{side}")]
        prominence = max(_LEAST_SWING, np.ptp(np.percentile(hip, [5, 95])) / 3)
        marks = times[find_peaks(-hip, prominence=prominence)[0]].tolist()
    longest = _LONGEST * np.median(np.diff(marks)) if len(marks) > 1 else 0
    return Strides([(a, b) for a, b in pairwise(marks) if b - a <= longest], landmark)


def stride_time(angle: Callable[[Vector], Vector], start: float, stop: float) -> float | None:
    """The period of one joint's `angle`, to 10 ms. None without two strides of steady gait.

    It is the shortest lag at which the joint repeats itself nearly as well as at any. Unlike
    `find_strides` it needs no landmark, so a knee or an ankle alone will do.
    """
    even = angle(np.arange(start, min(stop, start + 300), 0.01))
    lags = np.arange(50, min(len(even) // 2, 300))
    misses = np.array([np.var(even[lag:] - even[:-lag]) for lag in lags]) / (even.var() + 1e-12)
    if not len(lags) or misses.min() > 0.5 or even.std() < 0.02:
        return None
    first = lags[(misses < misses.min() + 0.15).argmax()]
    return float(lags[misses[lags < 1.3 * first].argmin()] / 100)
