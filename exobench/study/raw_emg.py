"""Turning a recording's raw EMG into the features that a predictor is given."""

import numpy as np

from exobench.sensors.emg import features
from exobench.signals import Vector

_CROSSINGS_HZ = 30
"""Raw EMG crosses its median far more often than this, and an envelope far less."""
_SLOWEST_HZ = 400
_MAINS_HZ = (50, 60)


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
    notched = [features(raw, raw_hz, min(rate_hz, raw_hz), mains) for mains in _MAINS_HZ]
    rows = np.searchsorted(notched[0][0], elapsed + 1e-7) - 1
    louder = np.argmax([_hum(raw, raw_hz, mains) for mains in _MAINS_HZ], axis=0)
    so_far = louder[np.searchsorted(even, elapsed + 1e-7) - 1]
    return np.choose(so_far, [values[rows] for _, values in notched])


def _hum(raw: Vector, rate_hz: float, mains_hz: float) -> Vector:
    """The energy within 0.5 Hz of the mains, from the start up to each sample."""
    from scipy.signal import iirpeak, lfilter

    return np.cumsum(lfilter(*iirpeak(mains_hz, Q=mains_hz, fs=rate_hz), raw - raw[0]) ** 2)
