"""The papers' measures of a forecast.

`forecast` and `truth` are aligned: row k of both is for one instant. They have shape (samples,) or
(samples, joints), and give one score or one for each joint. A row without truth is left out. A NaN
forecast gives a NaN score, and so does a measure that is undefined, such as CC of a constant.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from exobench.signals import Vector

Score = Any
"""A float, or an array with one for each joint."""
_CUTOFF_HZ = 5.0
_STILL = 1e-9
"""A signal that varies less is constant but for rounding."""


def rmse(forecast: Vector, truth: Vector) -> Score:
    """Root mean square error, in the unit of its arguments."""
    return np.sqrt(_mean((forecast - truth) ** 2, truth))


def pr(forecast: Vector, truth: Vector) -> Score:
    """Prediction ratio in percent: 100 (1 − RMS(ŷ − y) / RMS(y)). Duan et al. (2017), eq. 13."""
    return 100 * (1 - _ratio(rmse(forecast, truth), np.sqrt(_mean(truth**2, truth))))


def sf(forecast: Vector, truth: Vector, rate_hz: float = 50, rows: Any = slice(None)) -> Score:
    """Smooth factor: mean |f − ŷ| / (max ŷ − min ŷ). Duan et al. (2017), eq. 15.

    f is the truth through a zero-phase 5 Hz filter: a second-order Butterworth, run both ways.
    `rows` picks what is scored after filtering, so that separate segments are never spliced.
    """
    smooth = np.apply_along_axis(_low_pass, 0, truth, rate_hz)[rows]
    forecast = forecast[rows]
    known = ~np.isnan(smooth)
    span = forecast.max(0, where=known, initial=-np.inf) - forecast.min(
        0, where=known, initial=np.inf
    )
    return _ratio(_mean(np.abs(smooth - forecast), smooth), span)


def opi(prs: ArrayLike, sfs: ArrayLike) -> Score:
    """α PR / max PR + (1 − α) min SF / SF, over the methods along axis 0. Duan's eq. 16."""
    alpha = 0.8
    ratios = np.asarray(prs, float)
    factors = np.asarray(sfs, float)
    accuracy = _ratio(ratios, np.fmax.reduce(ratios))
    return alpha * accuracy + (1 - alpha) * _ratio(np.fmin.reduce(factors), factors)


def cc(forecast: Vector, truth: Vector) -> Score:
    """Pearson's correlation coefficient. Zeng et al. (2019), eq. 27."""
    ours = forecast - _mean(forecast, truth)
    true = truth - _mean(truth, truth)
    scaled = _ratio(_mean(ours * true, truth), np.sqrt(_mean(ours**2, truth)))
    return _ratio(scaled, np.sqrt(_mean(true**2, truth)))


def fit(forecast: Vector, truth: Vector) -> Score:
    """1 − ‖y − ŷ‖² / ‖y − mean y‖². Zeng et al. (2019), eq. 29."""
    deviation = np.sqrt(_mean((truth - _mean(truth, truth)) ** 2, truth))
    return 1 - _ratio(rmse(forecast, truth), deviation) ** 2


def coverage(forecast: Vector, truth: Vector, spread: Vector) -> Score:
    """The percentage of the truth within 1.96 spreads. A row without a band is a miss."""
    inside = np.abs(forecast - truth) <= 1.96 * spread
    return 100 * _mean(inside.astype(np.float64), truth)


def dead_time(times: Vector, forecast: Vector) -> float:
    """Seconds from the first sample to the first forecast of every joint, or NaN if none came."""
    made = np.isfinite(forecast).reshape(len(times), -1).all(axis=1)
    return float(times[made.argmax()] - times[0]) if made.any() else np.nan


def fitness(pr: Score, sf: Score) -> Score:
    """0.5 / SF + 0.5 PR, with PR in percent. Zha et al. (2021), eq. 13."""
    return _ratio(0.5, sf) + 0.5 * pr


def _mean(values: Vector, truth: Vector) -> Score:
    known = ~np.isnan(truth)
    return _ratio(values.sum(axis=0, where=known), known.sum(axis=0))


def _ratio(above: Score, below: Score) -> Score:
    return above / np.where(below > _STILL, below, np.nan)


def _low_pass(angle: Vector, rate_hz: float) -> Vector:
    from scipy.signal import butter, filtfilt

    known = np.flatnonzero(~np.isnan(angle))
    if rate_hz <= 2 * _CUTOFF_HZ or len(known) < 2:
        return angle
    bridged = np.interp(np.arange(known[0], known[-1] + 1), known, angle[known])
    padding = min(round(rate_hz), len(bridged) - 1)
    smooth = angle.copy()
    filtered = filtfilt(*butter(2, _CUTOFF_HZ, fs=rate_hz), bridged, padlen=padding)
    smooth[known] = filtered[known - known[0]]
    return smooth
