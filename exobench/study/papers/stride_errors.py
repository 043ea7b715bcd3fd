"""How well `ppca-mhe` predicts one person's joints and gait events, as Tanghe et al. measure it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from exobench.errors import InputError
from exobench.predictors.ppca_mhe import PpcaMhe
from exobench.signals import Sample, Vector
from exobench.study.scoring.event_scores import EVENTS, event_queries
from exobench.study.scoring.forecasting import make_predictor
from exobench.study.series import Series
from exobench.study.strides import find_contacts

PARTS = ("hip", "knee", "ankle")
POINTS = (0.1, 0.5, 1.0)
"""A, B and C: strides ahead."""
SETTLE_S = 5.0
CUT_OFF_HZ = 6.0
_EVERY = 3


class StrideErrors(NamedTuple):
    """The errors of one walk's forecast joints and gait events."""

    bias: Vector
    """In % of range, of shape (parts, angle to jerk, points). NaN for a part that is absent."""
    deviation: Vector
    timing_ms: dict[str, list[float]]
    """By kind of event, predicted less true time. Infinite if it was not predicted."""
    stride_s: float


def stride_errors(series: Series, settings: Mapping[str, Any], legs: str = "rl") -> StrideErrors:
    """Play a walk to `ppca-mhe`, and measure its errors on `legs` up to a stride ahead."""
    sides = sorted({joint[-1] for joint in series.joints} & set(legs))
    strides = np.concatenate([np.diff(find_contacts(series, side).ic) for side in sides])
    if not len(strides):
        raise InputError(f"No whole stride was found in {series.name}.")
    stride = float(np.median(strides))
    elapsed = series.elapsed
    due: dict[int, list[tuple[str, float]]] = {}
    for row, name, time in event_queries(series, SETTLE_S):
        if name[-1] in sides:
            due.setdefault(row, []).append((name, time))
    predictor = make_predictor("ppca-mhe", settings, series)
    assert isinstance(predictor, PpcaMhe)
    timing: dict[str, list[float]] = {kind: [] for kind in EVENTS}
    targets = []
    forecasts = []
    for row, now in enumerate(elapsed.tolist()):
        predictor.observe(
            Sample(now, {joint: series.values[joint][row] for joint in series.joints})
        )
        for name, time in due.get(row, ()):
            told = predictor.forecast(now)
            timing[name[:2]].append(
                1000 * ((told and told.events) or {}).get(name, np.inf) - 1000 * time
            )
        if now >= SETTLE_S and row % _EVERY == 0 and now + stride <= elapsed[-1]:
            for target in (now + share * stride for share in POINTS):
                forecast = predictor.forecast(target)
                assert forecast is not None
                targets.append(target)
                forecasts.append([*forecast[:3], predictor.jerk(target)])
    truth = _derivatives(series)
    true = np.apply_along_axis(lambda column: np.interp(targets, elapsed, column), 0, truth)
    span = np.ptp(truth[elapsed >= SETTLE_S], axis=0)
    errors = (100 * (np.array(forecasts) - true) / span).reshape(-1, len(POINTS), *span.shape)
    bias, deviation = np.full((2, len(PARTS), 4, len(POINTS)), np.nan)
    for index, part in enumerate(PARTS):
        names = [f"{part}_{side}" for side in sides]
        if columns := [k for k, joint in enumerate(series.joints) if joint in names]:
            bias[index] = errors[..., columns].mean(axis=(0, 3)).T
            deviation[index] = errors[..., columns].std(axis=0).mean(axis=-1).T
    return StrideErrors(bias, deviation, timing, stride)


def _derivatives(series: Series) -> Vector:
    """Of shape (samples, angle to jerk, joints). Only the derivatives are of filtered angles."""
    from scipy.signal import butter, sosfiltfilt

    smooth = sosfiltfilt(butter(4, CUT_OFF_HZ, fs=series.rate_hz, output="sos"), series.angles, 0)
    orders = [series.angles]
    for _ in range(3):
        smooth = np.gradient(smooth, 1 / series.rate_hz, axis=0)
        orders.append(smooth)
    return np.stack(orders, axis=1)
