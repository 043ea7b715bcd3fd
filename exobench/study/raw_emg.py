"""Turning a recording's raw EMG into the features that a predictor is given."""

import numpy as np

from exobench.sensors.emg import features
from exobench.signals import Vector

_CROSSINGS_HZ = 30
"""Raw EMG crosses its median far more often than this, and an envelope far less."""
_SLOWEST_HZ = 400


def as_feature(elapsed: Vector, column: Vector, rate_hz: float) -> Vector:
    """The energy kernel as of each row, if the column is raw EMG. Else the column as it is."""
    known = ~np.isnan(column)
    raw_hz = round(1 / float(np.median(np.diff(elapsed))))
    if raw_hz < _SLOWEST_HZ or not known.any():
        return column
    above = column[known] > np.median(column[known])
    if np.count_nonzero(np.diff(above)) < _CROSSINGS_HZ * elapsed[-1]:
        return column
    even = np.arange(int(elapsed[-1] * raw_hz + 1e-6) + 1) / raw_hz
    raw = column[known][np.maximum(np.searchsorted(elapsed[known], even + 1e-7) - 1, 0)]
    times, values = features(raw, raw_hz, min(rate_hz, raw_hz), _mains_hz(raw, raw_hz))
    return values[np.searchsorted(times, elapsed + 1e-7) - 1]


def _mains_hz(raw: Vector, rate_hz: float) -> float:
    """50 or 60, whichever hums louder."""
    power = np.abs(np.fft.rfft(raw - raw.mean())) ** 2
    frequency = np.fft.rfftfreq(len(raw), 1 / rate_hz)
    return max(50.0, 60.0, key=lambda mains: power[abs(frequency - mains) < 0.5].sum())
