"""Stride by stride: a worn device's work, and how late its peak torque comes."""

from typing import NamedTuple

import numpy as np

from exobench.analysis.reader import RunReader, blocks
from exobench.analysis.stride_average import wearer_strides
from exobench.signals import Vector

_SMOOTHING_S = 0.025
"""The deviation of a Gaussian, which takes the noise off both peaks and shifts neither."""
_FELT_NM = 0.5
_WEAK = 0.25
"""A stride is missed if its peak is below this fraction of a strong stride's."""


class StrideTiming(NamedTuple):
    """One stride at one joint."""

    length_s: float
    positive_work_j: float
    negative_work_j: float
    error_s: float | None
    """From the peak of the wearer's own moment to that of the assistance. None if it was missed."""


def stride_timings(run: RunReader, column: int, start_s: float) -> list[StrideTiming]:
    """Each whole stride from `start_s` on. Peaks count in the direction of the strongest push."""
    sign = _direction(run, column)
    strides = []
    peaks = []
    for start, stop in wearer_strides(run, run.joints[column][-1], start_s).spans:
        rows = slice(round(start * run.rate), round(stop * run.rate))
        power = -(run.read("straps/torque", rows) * run.read("human/velocity", rows))[:, column]
        gained, lost = (float(np.maximum(way * power, 0).sum()) / run.rate for way in (1, -1))
        own = rows.start + _peak_row(run, sign * run.read("human/moment", rows)[:, column])
        # The window is a stride about the wearer's peak, so a late pulse is still this stride's.
        half = (rows.stop - rows.start) // 2
        near = slice(max(own - half, 0), min(own + half, run.rows))
        given = near.start + _peak_row(run, -sign * run.read("straps/torque", near)[:, column])
        if near.stop - near.start == 2 * half:
            strides.append(StrideTiming(stop - start, gained, lost, (given - own) / run.rate))
            peaks.append((sign * _device_torque(run, near)[:, column]).max())
    least = max(_FELT_NM, _WEAK * np.percentile(peaks, 90)) if peaks else 0
    return [
        s if p >= least else s._replace(error_s=None) for s, p in zip(strides, peaks, strict=True)
    ]


def _device_torque(run: RunReader, rows: slice) -> Vector:
    spring = run.read("exo/spring", rows) if run.has("exo/spring") else 0.0
    return run.read("exo/torque", rows) + spring


def _direction(run: RunReader, column: int) -> int:
    """1 for flexion. A device that pushes both ways alike is timed by its extension."""
    cubes = np.zeros(2)
    for rows in blocks(0, run.rows):
        torque = _device_torque(run, rows)[:, column]
        cubes += np.sum(np.maximum([torque, -torque], 0) ** 3, axis=1)
    return 1 if cubes[0] > 2 * cubes[1] else -1


def _peak_row(run: RunReader, values: Vector) -> int:
    """`values` span one stride, so their ends are smoothed into each other."""
    from scipy.ndimage import gaussian_filter1d

    return int(gaussian_filter1d(values, _SMOOTHING_S * run.rate, mode="wrap").argmax())
