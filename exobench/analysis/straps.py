"""Strap torque over all driven joints, of a run and of the same run with the drives off."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from exobench.analysis.reader import RunReader, blocks

DRIVES_OFF = "drives_off"
"""The key, in a run's `fitted` attribute, of its drives-off run's StrapFigures."""
IDEAL_LINKS = "ideal_links"
"""The same for its run with ideal links."""
_NO_TORQUE_NM = 1e-3


@dataclass(frozen=True)
class StrapFigures:
    """RMS over all joints and rows, and the peak at any joint: after settling, and from time 0."""

    rms_nm: float | None
    peak_nm: float | None
    whole_rms_nm: float | None
    whole_peak_nm: float | None
    effort_rms_nm: float | None = None
    """The wearer's, with a worn device."""
    whole_effort_rms_nm: float | None = None


class StrapSpan(NamedTuple):
    """The strap torque of some rows, with the time and the joint of its peak."""

    rms_nm: float | None = None
    peak_nm: float | None = None
    peak_time_s: float | None = None
    peak_joint: str | None = None


def strap_span(run: RunReader, first: int) -> StrapSpan:
    """From the row `first` to the end. All is unknown if a torque is not finite."""
    squares = 0.0
    peak = (-1.0, 0, 0)
    for rows in blocks(first, run.rows):
        size = np.abs(run.read("straps/torque", rows))
        squares += float(np.sum(size**2))
        row, column = divmod(int(size.argmax()), len(run.joints))
        if size[row, column] > peak[0]:
            peak = (float(size[row, column]), rows.start + row, column)
    count = (run.rows - first) * len(run.joints)
    if not (count and math.isfinite(squares)):
        return StrapSpan()
    return StrapSpan(math.sqrt(squares / count), peak[0], peak[1] / run.rate, run.joints[peak[2]])


def is_zero(torque: float | None) -> bool:
    """Whether a drives-off torque is too small to divide by."""
    return torque is not None and torque < _NO_TORQUE_NM


def ratio(torque: float | None, drives_off: float | None) -> float | None:
    """One torque over the other, if both are known and the second is not zero."""
    if torque is None or drives_off is None or is_zero(drives_off):
        return None
    return torque / drives_off
